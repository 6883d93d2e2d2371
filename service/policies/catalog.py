"""Where a policy comes from: this process's memory, then the store, then the solver."""

import asyncio
import re
from contextlib import suppress
from time import monotonic

from service.errors import ServiceError, StoreUnavailable
from service.metrics import Metrics
from service.policies.memory import Memory
from service.policies.solved import Solved, is_quick, solve
from service.pool import Pool
from service.store.interface import Store
from service.store.records import seal, unseal
from service.tasks import Tasks
from solver import SOLVER_VERSION, Problem

_RETRY_SECONDS = 5
_BACKGROUND_CALLS = 4
_LARGE_BYTES = 200_000  # unpacking more than this would hold up quotes


class Catalog:
    def __init__(
        self,
        store: Store,
        tasks: Tasks,
        metrics: Metrics,
        memory: Memory,
        *,
        solving: Pool,
        restoring: Pool,
        ttl: float,
    ) -> None:
        self._store, self._tasks, self._memory = store, tasks, memory
        # A quote waits for a lost solution, so those do not queue behind other work.
        self._solving, self._restoring = solving, restoring
        self._loads = metrics.policy_loads
        self._ttl = ttl
        self._renewal_interval = min(3600, ttl / 10)
        # Thousands of renewals can fall due together, and must not crowd out requests.
        self._background = asyncio.Semaphore(_BACKGROUND_CALLS)

    def warm(self, policy_id: str, *, lasting: bool = False) -> Solved | None:
        """The policy, if it needs no waiting. A market's policy is `lasting`: it never expires."""
        solved = self._memory.get(policy_id)
        if solved and (now := monotonic()) >= solved.renew_at:
            if not lasting and now > solved.renew_at + self._ttl:
                return None  # idle for so long that only the store knows whether it has expired
            self._renew_soon(solved)
        return solved

    async def get(self, policy_id: str, *, lasting: bool = False) -> Solved:
        if solved := self.warm(policy_id, lasting=lasting):
            return solved
        if re.fullmatch("[0-9a-f]{32}", policy_id):
            solved = await self._tasks.share(("get", policy_id), lambda: self._restore(policy_id))
        if not solved:
            detail = "No policy has this id, or it has expired. Post its problem again."
            raise ServiceError(404, "policy_not_found", detail)
        return solved

    async def solve(self, problem: Problem) -> tuple[Solved, bool]:
        """The policy, and whether the store already had it. This works with the store down."""
        policy_id = problem.id  # hashes the whole problem, so it is passed on from here
        return await self._tasks.share(
            ("post", policy_id), lambda: self._find_or_solve(policy_id, problem)
        )

    def preload(self, policy_id: str, replacing: str) -> None:
        """Fetch a policy in the background, if the one that it replaces is in use here."""

        async def load() -> None:
            async with self._background:
                await self.get(policy_id, lasting=True)

        if replacing in self._memory:
            self._tasks.start(("preload", policy_id), load)

    async def _find_or_solve(self, policy_id: str, problem: Problem) -> tuple[Solved, bool]:
        try:
            solved = self._memory.get(policy_id) or await self._load(policy_id)
        except StoreUnavailable:
            return await self._solve(policy_id, problem, self._solving), False
        solved = solved or await self._solve(policy_id, problem, self._solving)
        known = solved.stored
        # Checked on every post, since the caller may use this id on any replica next.
        await self._keep(solved)
        return solved, known and solved.stored

    async def _restore(self, policy_id: str) -> Solved | None:
        solved = await self._load(policy_id)
        if not solved and (text := unseal(await self._store.problem(policy_id))):
            problem = Problem.model_validate_json(text)
            if problem.id == policy_id:
                solved = await self._solve(policy_id, problem, self._restoring)
        if solved:
            self._renew_soon(solved)
        return solved

    async def _load(self, policy_id: str) -> Solved | None:
        body = unseal(await self._store.solution(policy_id, SOLVER_VERSION))
        if body is None:
            return None
        if len(body) > _LARGE_BYTES:
            solved = await asyncio.to_thread(Solved.from_json, body)
        else:
            solved = Solved.from_json(body)
        if solved.id != policy_id:
            return None
        solved.stored = True
        return self._remember(solved, "store")

    async def _solve(self, policy_id: str, problem: Problem, pool: Pool) -> Solved:
        async def compute() -> Solved:
            solved = solve(problem) if is_quick(problem) else await pool.run(solve, problem)
            return self._remember(solved, "solver")

        return await self._tasks.share(("solve", policy_id), compute)

    def _remember(self, solved: Solved, source: str) -> Solved:
        self._loads.labels(source).inc()
        solved.renew_at = monotonic()
        self._memory.add(solved)
        return solved

    def _renew_soon(self, solved: Solved) -> None:
        async def renew() -> None:
            async with self._background:
                await self._keep(solved)

        solved.renew_at = monotonic() + self._renewal_interval
        self._tasks.start(("renew", solved.id), renew)

    async def _keep(self, solved: Solved) -> None:
        """Start the policy's time in the store afresh, putting it back if it is gone."""
        wait = min(_RETRY_SECONDS, self._renewal_interval)
        with suppress(StoreUnavailable):
            if not (
                solved.stored and await self._store.renew(solved.id, SOLVER_VERSION, self._ttl)
            ):
                solved.stored = False
                records = seal(solved.problem), seal(solved.body, solved.checksum)
                await self._store.save(solved.id, SOLVER_VERSION, *records, self._ttl)
                solved.stored = True
            wait = self._renewal_interval
        solved.renew_at = monotonic() + wait
