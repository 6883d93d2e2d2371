"""A fit in a problem file."""

from typing import Any

from pydantic import ValidationError

from solver import Fit, Problem

Fields = dict[str, Any]

NO_ZONE = "A fit needs the cell's time zone. Set --timezone, such as Europe/Rome."
_FROM_THE_LOG = ("primary_rate", "service_rate", "daily", "fitted")


def with_fit(fields: Fields, fitted: Problem) -> Fields:
    """The user's fields, in their order and spelling, but for those that the log replaces."""
    new = fitted.model_dump(mode="json")
    if "daily" in new:
        del new["daily"]["primary"]  # all ones
    kept = {
        name: value for name, value in fields.items() if name in new or name not in _FROM_THE_LOG
    }
    return kept | {name: new[name] for name in _FROM_THE_LOG if name in new}


def has_live_fit(fields: Fields) -> bool:
    """A fit is void once the fields beside it have changed."""
    try:
        return Problem.model_validate(fields).fitted is not None
    except ValidationError:
        return False


def beats_current(fit: Fit, fields: Fields) -> bool:
    """Prices that break the cap on evictions lose, whatever they earn."""
    if fit.policy.id == Problem.model_validate(fields).id:
        return False
    new, old = fit.backtest.fitted, fit.backtest.current
    cap = fit.policy.problem.max_preemption_probability
    over_cap = cap is not None and old.preemption_probability.mean > cap
    return over_cap or new.profit_rate.mean > old.profit_rate.mean
