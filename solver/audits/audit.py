"""Judge a policy on a sales log."""

from datetime import date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from solver.audits.coverage import Coverage, whole_weeks
from solver.audits.figures import GAP
from solver.audits.measures import Measures
from solver.audits.promise import attempt_rates, from_sales, require_testable
from solver.audits.results import MAX_LISTED_DAYS, Audit, AuditDay, Comparison
from solver.audits.verdict import judge
from solver.audits.warnings import audit_warnings
from solver.errors import SolverError
from solver.estimates.demand.sales import Learned, learn
from solver.fields import DAY_SECONDS, SECONDS
from solver.policy import Policy
from solver.problem import secondary_seconds
from solver.records import SalesLog
from solver.records.log import MAX_LOG_DAYS
from solver.schedule import utc_offsets


def audit(
    policy: Policy, sales: SalesLog, *, revision: int | None = None, since: datetime | None = None
) -> Audit:
    """Compare what `policy` promised for the time that `sales` covers with what happened.

    When auditing a market, pass its `revision` to leave out rows quoted by other revisions. `since`
    is when that revision was published: older rows that name no revision get a warning.

    Raises `SolverError` if the policy's profit includes something that a sales log does not show,
    such as the cost of waiting.
    """
    problem, cycle = policy.problem, policy.schedule or policy.problem.daily
    require_testable(problem)
    timezone = cycle.timezone if cycle else sales.timezone or "UTC"
    log = sales.in_zone(timezone) if cycle else sales
    judged = np.isin(log.revisions, [0, revision]) if revision else np.ones(log.times.size, bool)
    sales = log if judged.all() else log.take(judged)
    warnings = [*log.warnings, *_of_revisions(log, sales, since)]
    learned = _learned(policy, sales, timezone)
    if sales.times.size and sales.times[-1] > sales.times[0]:
        judgement = _judgement(
            Measures(policy, sales, _coverage(policy, log, judged, timezone), learned)
        )
    else:
        judgement = _no_judgement(policy, sales)
    start, end = [
        datetime.fromtimestamp(time, ZoneInfo(timezone))
        for time in (*sales.times[:1], *sales.times[-1:])
    ] or (None, None)
    return Audit(
        **judgement | {"warnings": [*warnings, *judgement["warnings"]]},
        policy_id=policy.id,
        time_unit=problem.time_unit,
        currency=problem.currency,
        start=start,
        end=end,
        attempts=sales.times.size,
        sales=np.count_nonzero(sales.accepted),
        evictions=np.count_nonzero(sales.evicted),
        days=_days(sales, timezone, problem.preemption_cost),
        learned=learned,
        log_timezone=sales.log_timezone,
        columns=sales.columns,
        skipped=sales.skipped,
    )


def _of_revisions(log: SalesLog, audited: SalesLog, since: datetime | None) -> list[str]:
    warnings = []
    if others := log.times.size - audited.times.size:
        warnings.append(f"{others:,} attempts were quoted by other revisions, and were left out.")
    if since and (
        older := np.sum((audited.revisions == 0) & (audited.times < since.timestamp() - 1))
    ):
        warnings.append(
            f"{older:,} attempts are older than this revision, and may have been another's. "
            "They count: add a revision column to leave such rows out."
        )
    return warnings


def _learned(policy: Policy, sales: SalesLog, timezone: str) -> Learned | None:
    try:
        return (
            learn(sales, timezone, policy.problem.time_unit).learned if sales.times.size else None
        )
    except ValueError:  # too little to learn from, or rates that no problem could hold
        return None


def _coverage(policy: Policy, log: SalesLog, judged: NDArray[np.bool_], timezone: str) -> Coverage:
    """Work out the spans of time during which the sales log was being recorded.

    `judged` marks the attempts being audited. Silences in the log are normally left out, as gaps in
    the recording. But if the log has about as many attempts as were promised for its whole length,
    none were lost, and the silences count as recorded time.
    """
    first, last = np.flatnonzero(judged)[[0, -1]]
    times, judged = log.times[first : last + 1], judged[first : last + 1]
    span = times[-1] - times[0] + 0.01
    if span > MAX_LOG_DAYS * DAY_SECONDS:
        message = f"The limit for an audit is a log of {MAX_LOG_DAYS:,} days."
        raise SolverError("limit_exceeded", message)
    end = times[0] + (whole_weeks(span) if from_sales(policy) else span)
    recorded = Coverage.of(policy.problem, timezone, times, judged, end)
    rate = attempt_rates(policy).most / SECONDS[policy.problem.time_unit]
    fewer, more = (rate * float(each.demand.sum()) for each in (recorded, recorded.with_silences()))
    # A silence is real if nobody called: at night, say, when the promise is a mean over the day.
    real = max((fewer + more) / 2, (1 - GAP) * more) < judged.sum() < (1 + GAP) * more
    return recorded.with_silences() if real else recorded


def _judgement(measures: Measures) -> dict[str, Any]:
    verdict, summary, profit, findings = judge(measures)
    warnings = list(audit_warnings(measures))
    if verdict == "too_early":
        findings, warnings = [], [*warnings, *(each.detail for each in findings)]
    return {
        "verdict": verdict,
        "summary": summary,
        "causes": [each.cause for each in findings],
        "findings": findings,
        "profit_rate": profit.comparison(least=-np.inf),
        "attempt_rate": measures.attempts.comparison(),
        "acceptance": measures.acceptance.comparison(most=1),
        "preemption_probability": measures.evictions.comparison(most=1),
        "mean_duration": measures.lengths.comparison(),
        "duration": measures.duration,
        "warnings": warnings,
    }


def _no_judgement(policy: Policy, sales: SalesLog) -> dict[str, Any]:
    """Return the fields of a `too_early` audit, for a log that covers no time.

    They have the policy's overall promised figures, and no observed ones.
    """
    problem, metrics = policy.problem, policy.metrics
    attempts = attempt_rates(policy).value * np.mean(
        problem.daily.secondary if problem.daily else 1
    )
    promised = {
        "profit_rate": metrics.profit_rate,
        "attempt_rate": attempts,
        "acceptance": metrics.secondary_admission_rate / (attempts or np.inf),
        "preemption_probability": metrics.preemption_probability,
        "mean_duration": secondary_seconds(problem) / SECONDS[problem.time_unit],
    }
    reason = "the log covers no time" if sales.times.size else "the log has no attempts to judge"
    return {
        "verdict": "too_early",
        "summary": f"Too early to tell: {reason}.",
        "causes": [],
        "findings": [],
        **{
            n: Comparison(promised=v, observed=None, low=None, high=None)
            for n, v in promised.items()
        },
        "duration": 0,
        "warnings": [],
    }


def _days(sales: SalesLog, timezone: str, cost: float) -> list[AuditDay]:
    local = (sales.times + utc_offsets(sales.times, timezone)) // DAY_SECONDS
    days, numbers = np.unique(local, return_inverse=True)
    earned = np.where(sales.accepted, sales.prices, 0) - cost * sales.evicted
    totals = (np.bincount(numbers, each) for each in (None, sales.accepted, sales.evicted, earned))
    latest = list(zip(days, *totals, strict=True))[-MAX_LISTED_DAYS:]
    return [
        AuditDay(
            date=date(1970, 1, 1) + timedelta(day),
            attempts=attempts,
            sales=sold,
            evictions=evicted,
            profit=profit,
        )
        for day, attempts, sold, evicted, profit in latest
    ]
