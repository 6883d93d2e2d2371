"""Find a policy in this process's memory, or else in the store, or else by solving its problem.

After an upgrade of the solver, quotes use the earlier version's solution until the problem has been
solved again in the background. All other requests wait for the new solution.
"""

import asyncio
import logging
import re
from contextlib import suppress
from functools import partial
from time import monotonic

from service.errors import ServiceError, StoreUnavailable
from service.jobs.pool import Pool
from service.jobs.tasks import Tasks
from service.policies.memory import Memory
from service.policies.repository import Repository
from service.policies.solved import Solved, is_quick, solve, solve_in_place
from service.telemetry.metrics import ServiceMetrics
from solver import Problem, SolverError

log = logging.getLogger(__name__)

_RENEWALS_AT_ONCE = 4
_UPDATE_RETRY_SECONDS = 60


class Catalog:
    def __init__(
        self,
        repository: Repository,
        tasks: Tasks,
        metrics: ServiceMetrics,
        memory: Memory,
        *,
        solving: Pool,
        reloading: Pool,
    ) -> None:
        self._repository, self._tasks, self._memory = repository, tasks, memory
        # Quotes wait while a lost solution is solved again, so such solves have their own pool.
        # They queue on a lock rather than in that pool, which would turn some away.
        self._solving, self._reloading, self._reloading_turn = solving, reloading, asyncio.Lock()
        self._loads = metrics.policy_loads
        # Thousands of renewals or updates can fall due together, and must not crowd out requests.
        self._renewing, self._updating = asyncio.Semaphore(_RENEWALS_AT_ONCE), asyncio.Lock()

    def holds(self, policy_id: str) -> bool:
        return policy_id in self._memory

    def warm(self, policy_id: str, *, lasting: bool = False) -> Solved | None:
        """Return the policy if it is in this process's memory, or else None.

        An unused policy expires, so one that has long been idle also gives None, and the caller
        must ask the store. Pass `lasting` for a market's policy, which never expires. Using a
        policy puts off its expiry in the store, by a background task.
        """
        solved = self._memory.get(policy_id)
        if solved and (now := monotonic()) >= solved.renew_at:
            if not lasting and now > solved.renew_at + self._repository.ttl:
                return None  # idle for so long that only the store knows whether it has expired
            self._renew_soon(solved)
        return solved

    async def for_quotes(self, policy_id: str, *, lasting: bool = False) -> Solved:
        """Return a policy to quote from, loading or solving it if need be.

        To avoid waiting for a solve, this may return an earlier solver version's solution. Pass
        `lasting` for a market's policy, which never expires.
        """
        solved = self.warm(policy_id, lasting=lasting)
        return solved or await self._fetch(policy_id, outdated_will_do=True)

    async def get(self, policy_id: str, *, lasting: bool = False) -> Solved:
        """Return a policy from the current solver version, loading or solving it if need be.

        Raises a 404 if the id is unknown or expired. Pass `lasting` for a market's policy, which
        never expires.
        """
        solved = _current(self.warm(policy_id, lasting=lasting))
        return solved or await self._fetch(policy_id, outdated_will_do=False)

    async def solve(self, problem: Problem) -> tuple[Solved, bool]:
        """Find or solve a problem's policy. Returns it, and whether the store already had it.

        This works even while the store is down.
        """
        policy_id = problem.id  # hashes the whole problem, so it is passed on from here
        work = partial(self._find_or_solve, policy_id, problem)
        return await self._tasks.share_while_wanted(("post", policy_id), work)

    async def _find_or_solve(self, policy_id: str, problem: Problem) -> tuple[Solved, bool]:
        async def compute() -> Solved:
            if is_quick(problem):
                return self._remember(await solve_in_place(problem))
            # Once it has started it is finished and stored, so that a retry finds it.
            keep = partial(self._tasks.keep, ("post", policy_id))
            return self._remember(await self._solving.run(solve, problem, started=keep))

        try:
            solved = _current(self._memory.get(policy_id)) or await self._load(policy_id)
        except StoreUnavailable:
            return await compute(), False
        solved = solved or await compute()
        known = solved.stored
        # Checked on every post, since the caller may use this id on any replica next.
        await self._repository.keep(solved)
        return solved, known and solved.stored

    async def _fetch(self, policy_id: str, outdated_will_do: bool) -> Solved:
        if re.fullmatch("[0-9a-f]{32}", policy_id):
            work = partial(self._reload, policy_id, outdated_will_do)
            if solved := await self._tasks.share(("get", policy_id, outdated_will_do), work):
                return solved
        detail = "No policy has this id, or it has expired. Post its problem again."
        raise ServiceError(404, "policy_not_found", detail)

    async def _reload(self, policy_id: str, outdated_will_do: bool) -> Solved | None:
        """Load a policy from the store, or else solve its stored problem; None if it has neither.

        With `outdated_will_do`, an earlier solver version's solution may stand in for a slow solve.
        """
        solved = await self._load(policy_id)
        if not solved and (problem := await self._repository.problem(policy_id)):
            if is_quick(problem):
                solved = self._remember(await solve_in_place(problem))
            elif outdated_will_do and (
                earlier := await self._repository.earlier_solution(policy_id)
            ):
                solved = _current(self._memory.get(policy_id)) or self._remember(earlier)
            else:
                work = partial(self._solve_again, policy_id, problem)
                solved = await self._tasks.share(("solve", policy_id), work)
        if solved:
            self._renew_soon(solved)
        return solved

    async def _solve_again(self, policy_id: str, problem: Problem) -> Solved:
        async with self._reloading_turn:
            with suppress(StoreUnavailable):  # another worker may have solved it by now
                if solved := await self._load(policy_id):
                    return solved
            return self._remember(await self._reloading.run(solve, problem))

    async def _load(self, policy_id: str) -> Solved | None:
        solved = await self._repository.solution(policy_id)
        return solved and self._remember(solved)

    def _remember(self, solved: Solved) -> Solved:
        source = "earlier_release" if solved.outdated else "store" if solved.stored else "solver"
        self._loads.labels(source).inc()
        solved.renew_at = monotonic()
        self._memory.add(solved)
        return solved

    def _renew_soon(self, solved: Solved) -> None:
        """In the background, put off the policy's expiry, or solve it again if it is outdated."""

        async def renew() -> None:
            async with self._renewing:
                await self._repository.keep(solved)

        async def update() -> None:
            async with self._updating:
                try:
                    await self.get(solved.id, lasting=True)
                except (ServiceError, SolverError) as error:
                    fields = {"policy_id": solved.id, "cause": str(error)}
                    log.warning("Quoting an earlier release's solution", extra={"fields": fields})

        wait = _UPDATE_RETRY_SECONDS if solved.outdated else self._repository.renewal_interval
        solved.renew_at = monotonic() + wait
        self._tasks.start(
            ("renew", solved.id, solved.outdated), update if solved.outdated else renew
        )


def _current(solved: Solved | None) -> Solved | None:
    return None if solved is None or solved.outdated else solved
