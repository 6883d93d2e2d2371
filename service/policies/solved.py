"""Solve a problem into a `Solved`, which holds the policy's JSON, checksum and quote table."""

import asyncio
from dataclasses import dataclass
from importlib import import_module
from typing import Self

import msgspec

import solver
from service.policies.quote_table import QuoteTable
from service.store.records import checksum

_OBJECT_BYTES = 1500
_BASE_FIELDS = {
    *("channels", "primary_rate", "service_rate", "preemption_cost"),
    *("demand", "price_step", "time_unit", "currency"),
}


@dataclass(slots=True)
class Solved:
    """A policy as the service holds it: its JSON (`body`), its problem's JSON and its quote table.

    `stored` says whether it has been saved to, or was read from, the store.
    """

    id: str
    body: bytes
    checksum: str
    problem: bytes
    table: QuoteTable
    stored: bool = False
    outdated: bool = False  # an earlier release solved it
    renew_at: float = 0.0  # when to next put off its expiry, on the monotonic clock

    @classmethod
    def from_json(cls, body: bytes) -> Self:
        policy = msgspec.json.decode(body)
        policy.setdefault("schedule", None)  # version 1 of the solver has no such field
        problem = msgspec.json.encode(policy["problem"])
        return cls(policy["id"], body, checksum(body), problem, QuoteTable(policy))

    @property
    def size(self) -> int:
        return len(self.body) + len(self.problem) + self.table.size + _OBJECT_BYTES


def solve(problem: solver.Problem) -> Solved:
    return Solved.from_json(solver.solve(problem).model_dump_json().encode())


async def solve_in_place(problem: solver.Problem) -> Solved:
    """Solve a problem directly on the event loop. Use this only for one that passes `is_quick`."""
    if problem.demand.kind == "table":  # its solve needs a module whose import would delay quotes
        await asyncio.to_thread(import_module, "scipy.optimize")
    return solve(problem)


def is_quick(problem: solver.Problem) -> bool:
    """Whether a problem solves in about a millisecond, and so need not queue for a process."""
    demand = problem.demand
    prices = demand.points[-1].price / (problem.price_step or 1) if demand.kind == "table" else 0
    fields = problem.model_dump(exclude_defaults=True).keys()
    return fields <= _BASE_FIELDS and problem.channels <= 500 and prices <= 10_000
