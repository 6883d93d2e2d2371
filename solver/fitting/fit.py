"""Fit prices to a call log."""

from collections.abc import Callable, Mapping
from typing import Any

from solver.errors import SolverError
from solver.fitting import inputs
from solver.fitting.results import Fit
from solver.policy import Policy
from solver.problem import Problem
from solver.records import CallLog
from solver.records.stretches import in_zone

_STALE = "The earlier fit no longer suits the problem, so the current prices are the model's."


def fit(
    problem: Problem | Mapping[str, Any],
    log: CallLog,
    progress: Callable[[float], None] = lambda done: None,
    *,
    current: Policy | None = None,
) -> Fit:
    """The prices that would have earned most on `log`, scored on periods that they did not see.

    `problem` gives the economics; as plain fields, it may leave out `primary_rate`. They are
    compared with `current`, or else the problem's own fit, or else the model's prices for the
    log's rates. `progress` is told the share that is done.
    """
    log.require_calls("A fit")
    fields = inputs.fields_of(problem)
    timezone = log.timezone if log.clock == "zone" else inputs.fitting_timezone(fields)
    if not timezone:
        message = "A fit needs the cell's time zone. Set timezone, such as Europe/Rome."
        raise SolverError("invalid_input", message)
    log = in_zone(log, timezone)
    draft = inputs.problem_of(fields, log)
    if current and current.problem.channels != draft.channels:
        raise SolverError("invalid_input", "The current prices are for another count of channels.")

    from solver.fitting.backtest import (
        Backtester,  # loads the compiler, which nothing else should wait for
    )

    backtester = Backtester(draft, log, timezone)
    current = current or inputs.earlier_fit(fields)
    notes = [_STALE] if fields.get("fitted") and not current else []
    return backtester.fit(
        current or inputs.model_prices(fields, backtester.problem, log), notes, progress
    )
