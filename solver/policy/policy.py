"""Define `Policy`, the solver's answer, and the functions that build one from a model's arrays."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field

from solver.fields import Floats, Result, optional
from solver.metrics import Metrics, flushed
from solver.policy.menu import Offers
from solver.problem import Problem
from solver.schedule import Schedule

# Raise this whenever a release can change an answer: cached solutions are keyed by it.
SOLVER_VERSION = "2"

Index = Literal["occupancy", "state", "time", "week"]

_PRICES = "The price to quote. A refused entry shows the top price."
_ADMIT = "Whether a secondary is admitted."
_COSTS = "The future profit given up by filling one more channel."
_RISKS = "The chance that a call admitted now is evicted, if the newest is evicted first."
_BY_OCCUPANCY = " By occupancy 0 … C−1; null where `rows` is used."


class Row(Result):
    """The offers for one count of primaries x, by y; or for one time slot, by occupancy."""

    prices: list[float] = Field(description=_PRICES)
    admit: list[bool] = Field(description=_ADMIT)
    opportunity_costs: list[float] = Field(description=_COSTS)
    preemption_risks: list[float] = Field(description=_RISKS)
    primary_prices: list[float] | None = optional("The primaries' price, for y = 0 … C−x.")
    primary_admit: list[bool] | None = optional("Whether a primary is admitted, for y = 0 … C−x.")


class WeekSchedule(Result):
    """Which row of a fitted policy applies when."""

    timezone: str = Field(description="The IANA zone whose wall clock the hours follow.")
    hours: list[int] = Field(description="The row for each of 168 hours, from Monday 00:00.")


class Policy(Result):
    """What to charge in every state of a cell, and what that earns."""

    id: str = Field(description="A hash of the problem, the same however it is spelled.")
    problem: Problem = Field(description="The problem, with its defaults filled in.")
    solver_version: str = Field(description="Changes when a release can change an answer.")
    indexed_by: Index = Field(
        description="What the price depends on: x + y; x and y; the time slot and x + y; or the "
        "hour of the week and x + y."
    )
    prices: list[float] | None = Field(description=_PRICES + _BY_OCCUPANCY)
    admit: list[bool] | None = Field(description=_ADMIT + _BY_OCCUPANCY)
    opportunity_costs: list[float] | None = Field(description=_COSTS + _BY_OCCUPANCY)
    preemption_risks: list[float] | None = Field(description=_RISKS + _BY_OCCUPANCY)
    threshold: int | None = Field(
        description="The first occupancy that refuses, or C; null where `rows` is used."
    )
    rows: list[Row] | None = Field(
        description="By x, by time slot, or as `schedule` says; otherwise null."
    )
    schedule: WeekSchedule | None = Field(
        default=None, description="The row for each hour of the week; null unless fitted."
    )
    occupancy_distribution: list[float] = Field(
        description="The long-run share of time at each occupancy 0 … C."
    )
    metrics: Metrics = Field(
        description="Long-run averages under these prices; if fitted, on held-out periods."
    )
    discounted_value: float | None = Field(description="With `discount`: V(0, 0).")
    optimality_gap: float | None = Field(
        description="An upper bound on what the best answer earns on top, in the units of "
        "`profit_rate` (with `discount`, of `discounted_value`); null where none is known."
    )
    warnings: list[str] = Field(description="What to know before using these prices.")


def schedule_of(policy: Policy) -> Schedule | None:
    """Return the `Schedule` that maps times to `policy`'s rows; None if prices ignore the time."""
    return Schedule.of(policy.model_dump(include={"schedule": True, "problem": {"daily"}}))


def row_of(offers: Offers, costs: Floats, risks: Floats, primary: Offers | None = None) -> Row:
    """Build a `Row` from each state's offer, opportunity cost and risk of eviction.

    `primary` has the offers to primaries, if they are priced too.
    """
    # Not validated: checking each number again would cost as much as solving did.
    return Row.model_construct(
        prices=offers.prices.tolist(),
        admit=(offers.rates > 0).tolist(),
        opportunity_costs=_listed(costs),
        preemption_risks=_listed(np.minimum(np.maximum(risks, 0.0), 1.0)),
        primary_prices=None if primary is None else primary.prices.tolist(),
        primary_admit=None if primary is None else (primary.rates > 0).tolist(),
    )


def policy_of(
    problem: Problem,
    rows: list[Row],
    distribution: Floats,
    metrics: Metrics,
    *,
    indexed_by: Index,
    gap: float | None,
    warnings: Sequence[str] = (),
    discounted_value: float | None = None,
    schedule: WeekSchedule | None = None,
) -> Policy:
    """Assemble the `Policy` for `problem` from its price `rows`, `metrics` and other results.

    `distribution` is the share of time at each occupancy, and `gap` bounds how much more the best
    policy could earn. If `indexed_by` is "occupancy" there is one row, and its prices, costs and
    risks go at the policy's top level, as `policy.prices` and so on. Otherwise they go in
    `policy.rows`.
    """
    arrays = ("prices", "admit", "opportunity_costs", "preemption_risks")
    table: dict[str, Any] = dict.fromkeys((*arrays, "threshold")) | {"rows": rows}
    if indexed_by == "occupancy":
        table = {name: getattr(rows[0], name) for name in arrays}
        table |= {"threshold": [*rows[0].admit, False].index(False), "rows": None}
    if not warnings and not any(True in row.admit for row in rows):
        warnings = ["no price is profitable"]
    return Policy.model_construct(
        id=problem.id,
        problem=problem,
        solver_version=SOLVER_VERSION,
        indexed_by=indexed_by,
        schedule=schedule,
        occupancy_distribution=_listed(distribution),
        metrics=metrics,
        discounted_value=None if discounted_value is None else float(discounted_value),
        optimality_gap=None if gap is None else float(gap),
        warnings=list(warnings),
        **table,
    )


def _listed(values: Floats) -> list[float]:
    listed: list[float] = flushed(values).tolist()
    return listed
