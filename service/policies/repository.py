"""Read and save problems and their solutions in the store, and keep them from expiring."""

import asyncio
from contextlib import suppress
from time import monotonic

from service.errors import StoreUnavailable
from service.policies.solved import Solved
from service.store.interface import Store
from service.store.records import seal, unseal
from solver import SOLVER_VERSION, Problem

_RETRY_SECONDS = 5
_LARGE_BYTES = 200_000  # unpacking more than this would hold up quotes
QUOTABLE_VERSIONS = ("2", "1")  # of the solver, newest first, whose solutions `Solved` can read


class Repository:
    def __init__(self, store: Store, ttl: float) -> None:
        self._store, self.ttl = store, ttl
        self.renewal_interval = min(3600, ttl / 10)

    async def problem(self, policy_id: str) -> Problem | None:
        text = unseal(await self._store.problem(policy_id))
        problem = Problem.model_validate_json(text) if text else None
        return problem if problem and problem.id == policy_id else None

    async def solution(self, policy_id: str, version: str = SOLVER_VERSION) -> Solved | None:
        body = unseal(await self._store.solution(policy_id, version))
        if body is None:
            return None
        if len(body) > _LARGE_BYTES:
            solved = await asyncio.to_thread(Solved.from_json, body)
        else:
            solved = Solved.from_json(body)
        solved.stored, solved.outdated = True, version != SOLVER_VERSION
        return solved if solved.id == policy_id else None

    async def earlier_solution(self, policy_id: str) -> Solved | None:
        for version in QUOTABLE_VERSIONS:
            if version != SOLVER_VERSION and (solved := await self.solution(policy_id, version)):
                return solved
        return None

    async def keep(self, solved: Solved) -> None:
        """Reset the policy's expiry time in the store, or save the policy if it is not there."""
        wait = min(_RETRY_SECONDS, self.renewal_interval)
        with suppress(StoreUnavailable):
            if not (solved.stored and await self._store.renew(solved.id, SOLVER_VERSION, self.ttl)):
                solved.stored = False
                records = seal(solved.problem), seal(solved.body, solved.checksum)
                await self._store.save(solved.id, SOLVER_VERSION, *records, self.ttl)
                solved.stored = True
            wait = self.renewal_interval
        solved.renew_at = monotonic() + wait
