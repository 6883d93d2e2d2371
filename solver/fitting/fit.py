"""Fit prices to a call log."""

from collections.abc import Callable, Mapping
from typing import Any

from solver.errors import SolverError
from solver.estimates.demand.sales import Learned
from solver.fitting import inputs
from solver.fitting.advice import FitComparison
from solver.fitting.assumptions import callers_assumed, length_assumed, length_may_be_unmeant
from solver.fitting.results import Fit
from solver.models.solving import solve
from solver.policy import Policy
from solver.problem import Problem
from solver.problem.stored_fit import FROM_COUNTERS, FROM_SALES
from solver.records import CallLog, SalesLog
from solver.records.counter_calls import with_calls
from solver.records.stretches import in_zone

_STALE = "The earlier fit no longer suits the problem, so the current prices are the model's."
_SAID_ELSEWHERE = FROM_SALES, FROM_COUNTERS  # by `learned`, and by the log's own warning


def fit(
    problem: Problem | Mapping[str, Any],
    log: CallLog,
    progress: Callable[[float], None] = lambda done: None,
    *,
    current: Policy | None = None,
    sales: SalesLog | None = None,
) -> Fit:
    """Find the prices that would have earned most on `log`, and score them on held-out periods.

    `problem` gives the channels, costs and secondaries; as a mapping, it may leave out
    `primary_rate`. With `sales`, the secondaries are learned from that log, and a mapping may leave
    out `demand` too. The prices are compared with `current`, or else the problem's own fit, or else
    the model's prices for the log's rates. `progress` is called with the share that is done.
    """
    given = inputs.fields_of(problem)
    own_zone = inputs.fitting_timezone(given, with_sales=sales is not None)
    if not (timezone := log.timezone if log.clock == "zone" else own_zone):
        message = "A fit needs the cell's time zone. Set timezone, such as Europe/Rome."
        raise SolverError("invalid_input", message)
    as_read, log = log, with_calls(in_zone(log, timezone))
    fields, secondaries = inputs.with_learned(given, sales, timezone) if sales else (given, None)
    draft = inputs.problem_of(fields, log)
    if current and current.problem.channels != draft.channels:
        raise SolverError("invalid_input", "The current prices are for another count of channels.")

    from solver.fitting.backtest import Backtester  # loads the compiler, which is slow

    backtester = Backtester(draft, log, timezone, secondaries)
    current = current or inputs.earlier_fit(given)
    notes = [_STALE] if given.get("fitted") and not current else []
    guess = given if given.get("demand") else fields
    current = current or inputs.model_prices(guess, log, backtester.stretches)
    fitted, backtest, gain, forecast = backtester.run(current, progress)
    policy = solve(Problem.model_validate(dict(backtester.problem) | {"fitted": fitted}))

    comparison = FitComparison(policy.problem, fitted, current, backtest, gain)
    advice, reason = comparison.advice(inputs.last_fitted(given, current, policy.problem))
    length, replay = length_assumed(fields, draft), backtester.replay
    if length_may_be_unmeant(fields, draft):
        notes.append(length)
    progress(1.0)
    return Fit(
        policy=policy,
        calendar=fitted.calendar,
        backtest=backtest,
        columns=log.columns,
        log_timezone=log.log_timezone,
        skipped=log.skipped,
        warnings=[
            *([reason] if advice == "hold" else []),
            *log.warnings,
            *as_read.load_warnings(draft.channels),
            *(f"In the sales log: {warning}" for warning in (sales.warnings if sales else ())),
            *(warning for warning in fitted.warnings if not warning.startswith(_SAID_ELSEWHERE)),
            *notes,
            *comparison.warnings(),
        ],
        forecast=forecast,
        learned=secondaries and _as_used(secondaries.learned, draft),
        assumptions=[length, callers_assumed(replay.overlap if replay else None)],
        gain=gain,
        advice=advice,
        advice_reason=reason,
    )


def _as_used(learned: Learned, problem: Problem) -> Learned:
    """Return a copy of `learned` with the secondary service rate that the fit used in `problem`.

    That differs from the learned rate if the sales log showed too few call lengths to trust.
    """
    rate = problem.secondary_service_rate or problem.service_rate
    return learned.model_copy(update={"secondary_service_rate": rate})
