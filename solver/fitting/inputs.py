"""What a fit takes from the caller's problem, and what the log replaces."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import ValidationError

from solver.errors import SolverError
from solver.fields import LARGEST, SECONDS
from solver.models.solving import solve
from solver.policy import Policy
from solver.problem import TO_BE_FITTED, Problem
from solver.problem.options import Daily
from solver.records import CallLog
from solver.records.stretches import Stretch
from solver.schedule import Schedule

Fields = Mapping[str, Any]


def fields_of(problem: Problem | Fields) -> Fields:
    """As the caller wrote them, with no defaults filled in."""
    return problem.model_dump(exclude_unset=True) if isinstance(problem, Problem) else problem


def fitting_timezone(problem: Problem | Fields) -> str | None:
    """The zone that a problem spells out, which a fit uses unless the log was read in another.

    Raises `ValidationError` for a problem that cannot be fitted, before any log need be read.
    """
    fields = fields_of(problem)
    parts = (part for part in map(fields.get, ("fitted", "daily")) if isinstance(part, Mapping))
    zone = next((part["timezone"] for part in parts if part.get("timezone")), None)
    Problem.model_validate(_economics(fields, "UTC"), context=TO_BE_FITTED)
    return None if zone is None else Daily(timezone=zone).timezone


def _economics(fields: Fields, timezone: str | None) -> dict[str, Any]:
    """With stand-ins for what the log replaces."""
    kept = {**fields, "primary_rate": 0, "service_rate": LARGEST, "fitted": None}
    if isinstance(daily := kept.get("daily"), Mapping):
        kept["daily"] = {"timezone": timezone, **daily, "primary": [1]}
    return kept


def problem_of(fields: Fields, log: CallLog) -> Problem:
    """The economics of `fields` and the log's call length. `primary_rate` is still to come."""
    kept = _economics(fields, log.timezone)
    draft = Problem.model_validate(kept, context=TO_BE_FITTED)
    if draft.daily and set(draft.daily.secondary) == {1}:
        kept["daily"] = None
    if (mean := float(log.durations.mean())) < 1e-6:
        message = "The calls have length 0. Check end_column or duration_column."
        raise SolverError("invalid_log", message)
    kept["service_rate"] = _rounded(SECONDS[draft.time_unit] / mean)
    return Problem.model_validate(kept, context=TO_BE_FITTED)


def with_primary_rate(problem: Problem, log: CallLog, stretches: list[Stretch]) -> Problem:
    time = sum(stretch.end - stretch.begin for stretch in stretches) / SECONDS[problem.time_unit]
    return problem.model_copy(update={"primary_rate": _rounded(log.starts.size / time)})


def earlier_fit(fields: Fields) -> Policy | None:
    """None too if the problem has changed since, so that those prices no longer apply."""
    with suppress(ValidationError):
        if fields.get("fitted"):
            return solve(Problem.model_validate(fields))
    return None


def model_prices(fields: Fields, problem: Problem, log: CallLog) -> Policy:
    """For the log's rates. Options that a fit can combine and the model cannot are left out."""
    model = problem.model_dump()
    if fields.get("daily") is not None:
        zone = problem.daily.timezone if problem.daily else log.timezone or "UTC"
        slots = len(problem.daily.secondary) if problem.daily else 24
        factors = _daily_factors(log, Schedule.daily(zone, slots))
        model["daily"] = model.get("daily", {}) | {"timezone": zone, "primary": factors}
    for option in ("daily", "secondary_service_rate"):
        with suppress(ValidationError):
            return solve(Problem.model_validate(model))
        model.pop(option, None)
    return solve(Problem.model_validate(model))


def _daily_factors(log: CallLog, day: Schedule) -> list[float]:
    cuts = np.union1d(log.starts[[0, -1]], day.boundaries(log.starts[0], log.starts[-1]))
    slots = len(day.rows)
    time = np.bincount(day.rows_at((cuts[:-1] + cuts[1:]) / 2), np.diff(cuts), slots)
    rates = np.bincount(day.rows_at(log.starts), minlength=slots) / time.clip(1)
    return [float(factor) for factor in rates / rates.mean()]


def _rounded(value: float) -> float:
    return float(f"{value:.7g}")
