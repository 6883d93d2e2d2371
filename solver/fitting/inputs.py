"""Build a fit's problem from the caller's fields, replacing those that the logs determine."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import ValidationError

from solver.errors import SolverError
from solver.estimates.demand.sales import Secondaries, learn
from solver.fields import LARGEST, SECONDS, SMALLEST
from solver.models.solving import solve
from solver.policy import Policy
from solver.problem import TO_BE_FITTED, Problem
from solver.problem.options import Daily
from solver.problem.stored_fit import Fitted
from solver.records import CallLog, SalesLog
from solver.records.stretches import Stretch, call_count, mean_call_seconds
from solver.schedule import Schedule

Fields = Mapping[str, Any]


def fields_of(problem: Problem | Fields) -> Fields:
    """Return a problem's fields as the caller wrote them, with no defaults filled in."""
    if not isinstance(problem, Problem):
        return problem
    fields = problem.model_dump(exclude_unset=True)
    if "secondary_service_rate" in problem.model_fields_set:
        # The problem drops one that equals service_rate, which the log is about to replace.
        fields.setdefault("secondary_service_rate", problem.service_rate)
    return fields


def fitting_timezone(problem: Problem | Fields, *, with_sales: bool = False) -> str | None:
    """Return the time zone that a problem states, or None, and check that it can be fitted.

    A fit uses that zone unless the log was read in another. Raises `ValidationError` for a problem
    that cannot be fitted, so that no log need be read first. `with_sales` says that a sales log
    will be given, in which case `demand` may be missing.
    """
    fields = fields_of(problem)
    parts = (part for part in map(fields.get, ("fitted", "daily")) if isinstance(part, Mapping))
    zone = next((part["timezone"] for part in parts if part.get("timezone")), None)
    _draft(fields, with_sales)
    return None if zone is None else Daily(timezone=zone).timezone


def _draft(fields: Fields, with_sales: bool) -> Problem:
    if with_sales and fields.get("demand") is None:
        fields = {**fields, "demand": {"kind": "linear", "max_rate": 0, "max_price": SMALLEST}}
    return Problem.model_validate(_with_stand_ins(fields, "UTC"), context=TO_BE_FITTED)


def _with_stand_ins(fields: Fields, timezone: str | None) -> dict[str, Any]:
    """Copy the fields, with placeholders for those that the call log will determine."""
    kept = {**fields, "primary_rate": 0, "service_rate": LARGEST, "fitted": None}
    if isinstance(daily := kept.get("daily"), Mapping):
        kept["daily"] = {"timezone": timezone, **daily, "primary": [1]}
    return kept


def with_learned(fields: Fields, sales: SalesLog, timezone: str) -> tuple[Fields, Secondaries]:
    """Learn the secondaries from `sales`; return the updated fields and what was learned.

    The learned demand, call length and daily cycle replace the caller's guesses. A stated call
    length is kept if few calls have ended.
    """
    draft = _draft(fields, with_sales=True)
    step = None if fields.get("price_step") is None else draft.price_step
    secondaries = learn(sales, timezone, draft.time_unit, step)
    learned, stated = secondaries.learned, draft.secondary_service_rate
    trusted = stated if secondaries.lengths.are_few else None
    return {
        **fields,
        "demand": learned.demand,
        "secondary_service_rate": trusted or learned.secondary_service_rate or stated,
        "daily": {"timezone": timezone, "secondary": learned.daily_factors},
    }, secondaries


def problem_of(fields: Fields, log: CallLog) -> Problem:
    """Build a `Problem` from `fields`, with `service_rate` taken from the log's mean call.

    `primary_rate` is left at 0, for `with_primary_rate` to set.
    """
    kept = _with_stand_ins(fields, log.timezone)
    draft = Problem.model_validate(kept, context=TO_BE_FITTED)
    if draft.daily and set(draft.daily.secondary) == {1}:
        kept["daily"] = None
    if (mean := mean_call_seconds(log)) < 1e-6:
        message = "The calls have length 0. Check end_column or duration_column."
        raise SolverError("invalid_log", message)
    kept["service_rate"] = _rounded(SECONDS[draft.time_unit] / mean)
    return Problem.model_validate(kept, context=TO_BE_FITTED)


def with_primary_rate(problem: Problem, log: CallLog, stretches: list[Stretch]) -> Problem:
    time = sum(stretch.end - stretch.begin for stretch in stretches) / SECONDS[problem.time_unit]
    return problem.model_copy(update={"primary_rate": _rounded(call_count(log) / time)})


def earlier_fit(fields: Fields) -> Policy | None:
    """Return the policy of the earlier fit that a problem's `fields` hold under `fitted`.

    Returns None if there is none, or if the fields have been edited so that it is no longer valid.
    """
    with suppress(ValidationError):
        if fields.get("fitted"):
            return solve(Problem.model_validate(fields))
    return None


def last_fitted(fields: Fields, current: Policy, new: Problem) -> Problem | None:
    """Return the problem as it was last fitted, or None if it never was.

    The result has the earlier `fitted`, `primary_rate` and `service_rate`, to compare the new log
    with. They come from `current`, the policy in use, or else from `fields`, the user's problem. In
    that second case its other fields are copied from `new`, the problem just fitted.
    """
    if current.problem.fitted:
        return current.problem
    # Read the fields one by one, as an edit may have made them invalid as a whole problem.
    with suppress(KeyError, TypeError, ValueError):
        rates = {name: float(fields[name]) for name in ("primary_rate", "service_rate")}
        fitted = Fitted.model_validate(fields["fitted"])
        same_unit = new.fitted and fitted.basis.get("time_unit") == new.fitted.basis.get(
            "time_unit"
        )
        if same_unit and min(rates.values()) > 0:
            return new.model_copy(update={"fitted": fitted, **rates})
    return None


def model_prices(fields: Fields, log: CallLog, stretches: list[Stretch]) -> Policy:
    """Return the policy that the Markov model gives at the log's mean rates, to compare a fit with.

    If the model cannot solve the problem as it is, `daily` is dropped, and then
    `secondary_service_rate`.
    """
    problem = with_primary_rate(problem_of(fields, log), log, stretches)
    model = problem.model_dump()
    if fields.get("daily") is not None:
        zone = problem.daily.timezone if problem.daily else log.timezone or "UTC"
        slots = len(problem.daily.secondary) if problem.daily else 24
        factors = _daily_factors(log, stretches, Schedule.daily(zone, slots))
        model["daily"] = model.get("daily", {}) | {"timezone": zone, "primary": factors}
    for option in ("daily", "secondary_service_rate"):
        with suppress(ValidationError):
            return solve(Problem.model_validate(model))
        model.pop(option, None)
    return solve(Problem.model_validate(model))


def _daily_factors(log: CallLog, stretches: list[Stretch], day: Schedule) -> list[float]:
    time = day.seconds_by_row((stretch.begin, stretch.end) for stretch in stretches)
    rates = np.bincount(day.rows_at(log.starts), minlength=time.size) / time.clip(1)
    return [float(factor) for factor in rates / rates.mean()]


def _rounded(value: float) -> float:
    return float(f"{value:.7g}")
