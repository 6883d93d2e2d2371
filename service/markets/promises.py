"""Store and read each policy's "promise": its predicted profit, evictions and a few other facts.

The record is small enough for the overview to read one for every market. Publishing a market stores
it. A market that an earlier release published, or that was restored from a backup, has none, so its
promise is computed from the policy on first use, and then stored.
"""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from time import monotonic
from typing import Literal, Self

import msgspec
from pydantic import ValidationError

from service.errors import ServiceError, StoreUnavailable
from service.jobs.tasks import Tasks
from service.policies.catalog import Catalog
from service.policies.repository import Repository
from service.policies.solved import Solved
from service.store.interface import Store
from service.store.records import decode, seal
from solver import SOLVER_VERSION, Problem, SolverError
from solver.fields import TimeUnit

log = logging.getLogger(__name__)

_LOADS_AT_ONCE = 4
_RETRY_SECONDS = 60
_MAX_KNOWN = 50_000

Basis = Literal["model", "fit", "sales"]
Missing = Literal["loading", "unavailable"]


class PromiseBrief(msgspec.Struct, frozen=True, gc=False):
    """A policy's predicted results, and the other facts about it that the overview needs."""

    solver_version: str
    profit_rate: float
    preemption_probability: float
    max_preemption_probability: float | None
    refuses_all: bool
    time_unit: TimeUnit
    currency: str | None
    basis: Basis
    fitted_until: date | None

    @classmethod
    def of(cls, solved: Solved) -> Self:
        policy = msgspec.json.decode(solved.body)
        problem = Problem.model_validate_json(solved.problem)
        fitted = problem.fitted
        return cls(
            solver_version=policy["solver_version"],
            profit_rate=policy["metrics"]["profit_rate"],
            preemption_probability=policy["metrics"]["preemption_probability"],
            max_preemption_probability=problem.max_preemption_probability,
            refuses_all=not any(True in row["admit"] for row in policy["rows"] or [policy]),
            time_unit=problem.time_unit,
            currency=problem.currency,
            basis="model" if not fitted else "sales" if fitted.from_sales else "fit",
            fitted_until=fitted.last_day if fitted else None,
        )

    def record(self) -> bytes:
        return seal(msgspec.json.encode(self))


def _read(record: bytes | None) -> PromiseBrief | None:
    promise = decode(record, PromiseBrief)
    return promise if promise and promise.solver_version == SOLVER_VERSION else None


class Promises:
    def __init__(
        self, store: Store, repository: Repository, catalog: Catalog, tasks: Tasks
    ) -> None:
        self._store, self._repository = store, repository
        self._catalog, self._tasks = catalog, tasks
        # One solve at a time, since a quote whose solution is lost waits in the same queue.
        self._loading, self._solving = asyncio.Semaphore(_LOADS_AT_ONCE), asyncio.Lock()
        self._known: dict[str, PromiseBrief] = {}  # a policy's promise never changes
        self._retry_at: dict[str, float] = {}

    async def of(self, policy_ids: Sequence[str], deadline: float) -> list[PromiseBrief | Missing]:
        """Return each policy's promise, computing any that the store lacks.

        An entry is `loading` if it is not ready by the monotonic `deadline`, and `unavailable` if
        its policy cannot be loaded.
        """
        found: dict[str, PromiseBrief | Missing | None] = {
            each: self._known.get(each) for each in policy_ids
        }
        if unknown := [each for each, promise in found.items() if not promise]:
            records = await self._store.attachments("promises", unknown)
            stored = {each: p for each, p in zip(unknown, map(_read, records), strict=True) if p}
            if len(self._known) > _MAX_KNOWN:
                self._known.clear()
            self._known |= stored
            found |= stored
        if making := {
            each: self._tasks.start(("promise", each), partial(self._make, each))
            for each in unknown
            if not found[each]
        }:
            await asyncio.wait(making.values(), timeout=max(0, deadline - monotonic()))
            found |= {each: task.result() for each, task in making.items() if task.done()}
        return [found[each] or "loading" for each in policy_ids]

    async def _make(self, policy_id: str) -> PromiseBrief | Missing:
        if monotonic() < self._retry_at.get(policy_id, 0):
            return "unavailable"
        try:
            promise = await self._work_out(policy_id)
        except StoreUnavailable:
            return "loading"
        except (ServiceError, SolverError, ValidationError) as error:
            fields = {"policy_id": policy_id, "cause": str(error)}
            log.error("A market's policy cannot be loaded", extra={"fields": fields})
            self._retry_at[policy_id] = monotonic() + _RETRY_SECONDS
            return "unavailable"
        with suppress(StoreUnavailable):
            await self._store.attach(policy_id, {"promises": promise.record()})
        return promise

    async def _work_out(self, policy_id: str) -> PromiseBrief:
        # Bypass the catalog if possible, so as not to push quoted policies out of its memory.
        async with self._loading:
            solved = await self._repository.solution(policy_id)
        if not solved:
            async with self._solving:
                solved = await self._catalog.get(policy_id, lasting=True)
        return PromiseBrief.of(solved)
