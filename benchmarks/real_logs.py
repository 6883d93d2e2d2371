"""What a fit earns on real traffic: python -m benchmarks.real_logs FOLDER

Each log is fitted on eight weeks and judged on the next four. None records prices, so the demand
is synthetic. docs/fits.md names the sources of the files.
"""

import sys
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

import solver
from benchmarks.measure import Report, linear, solve
from solver.fitting import passes
from solver.fitting.study import Study

# The zone, the first Monday, the channels and the demand at price 0.
_LOGS = {
    "ev_charging": ("America/Los_Angeles", "2019-09-02", 52, 4),
    "ev_dundee": ("Europe/London", "2018-04-02", 44, 5.5),
    "ev_perth": ("Europe/London", "2019-04-01", 14, 5),
    "bike_sf": ("America/Los_Angeles", "2014-04-07", 36, 70),
}


def _weeks(log: solver.CallLog, monday: datetime, first: int, last: int) -> solver.CallLog:
    edges = [(monday + timedelta(weeks=week)).timestamp() for week in (first, last)]
    calls = slice(*np.searchsorted(log.starts, edges))
    arrays = {name: getattr(log, name)[calls] for name in ("starts", "durations", "utc_offsets")}
    return replace(log, **arrays)


def _quoted_risk(policy: solver.Policy, log: solver.CallLog, zone: str) -> float:
    """The mean over the calls admitted: the revenue a call, were each to pay its risk."""
    path, table = Study(policy.problem, log, zone).table(policy)
    risks = np.zeros_like(table.prices)
    risks[:-1] = [row.preemption_risks for row in policy.rows or ()]
    score = passes.score(path, table._replace(prices=risks))
    return float(score.revenue.sum() / score.admissions.sum())


def _judge(report: Report, folder: Path, name: str) -> str:
    zone, first_day, channels, max_rate = _LOGS[name]
    log = solver.read_log((folder / f"{name}.csv").read_bytes(), solver.LogOptions(timezone=zone))
    monday = datetime.fromisoformat(first_day).replace(tzinfo=ZoneInfo(zone))
    past, future = _weeks(log, monday, 0, 8), _weeks(log, monday, 8, 12)
    cell = {"channels": channels, "preemption_cost": 30, "demand": linear(max_rate, 10)}

    traffic, fit = solver.estimate_traffic(past), solver.fit(cell, past)
    rates = {"primary_rate": traffic.arrival_rate, "service_rate": traffic.service_rate}
    daily = solve(cell | rates | {"daily": {"timezone": zone, "primary": traffic.daily_factors}})
    same_secondaries = cell | {"secondary_service_rate": traffic.service_rate}
    by_model, later = (
        solver.fit(same_secondaries, future, current=each).backtest for each in (daily, fit.policy)
    )
    predicted, earned = fit.policy.metrics.profit_rate, later.current.profit_rate.mean
    replayed = solver.replay(fit.policy, future).metrics.profit_rate
    quoted, evicted = _quoted_risk(fit.policy, future, zone), later.current.preemption_probability

    report.check(f"{name}, prediction's error", abs(predicted / earned - 1), "", most=0.05)
    reach = abs(replayed.mean - earned) / (replayed.high - replayed.mean)
    report.check(f"{name}, replay apart, in its own half-intervals", reach, "", most=2)
    apart = max(quoted / evicted.mean, evicted.mean / quoted)
    report.check(f"{name}, factor between risk quoted and evicted", apart, "", most=1.5)
    return (
        f"| `{name}` | {daily.metrics.profit_rate:.2f} | {by_model.current.profit_rate.mean:.2f} "
        f"| {predicted:.2f} | {earned:.2f} | {replayed.mean:.2f} | {later.foresight:.2f} "
        f"| {quoted:.1%} | {evicted.mean:.1%} | `{fit.calendar}` |"
    )


if __name__ == "__main__":
    report = Report()
    rows = [_judge(report, Path(sys.argv[1]), name) for name in _LOGS]
    print(
        "| Log | Daily model predicts | It earns | Fit predicts | It earns | Replayed | Foresight "
        "| Risk quoted | Evicted | Calendar |",
        "|---" * 10 + "|",
        *rows,
        sep="\n",
    )
    sys.exit(bool(report.missed))
