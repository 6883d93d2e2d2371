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
from solver.fitting.backtest import Backtester
from solver.policy.menu import menu_of

# The zone, the first Monday, the channels and the demand at price 0.
_LOGS = {
    "ev_charging": ("America/Los_Angeles", "2019-09-02", 52, 4),
    "ev_dundee": ("Europe/London", "2018-04-02", 44, 5.5),
    "ev_perth": ("Europe/London", "2019-04-01", 14, 5),
    "bike_sf": ("America/Los_Angeles", "2014-04-07", 36, 70),
}
_OF = "as a share of foresight"


def _weeks(log: solver.CallLog, monday: datetime, first: int, last: int) -> solver.CallLog:
    edges = [(monday + timedelta(weeks=week)).timestamp() for week in (first, last)]
    calls = slice(*np.searchsorted(log.starts, edges))
    arrays = {name: getattr(log, name)[calls] for name in ("starts", "durations", "utc_offsets")}
    return replace(log, **arrays)


def _judged(policy: solver.Policy, backtester: Backtester) -> tuple[float, float, float, float]:
    """Profit, foresight, the mean risk quoted and the share evicted in the last four weeks."""
    timeline, table = backtester.table(policy)
    risks = np.zeros_like(table.prices)
    risks[:-1] = [row.preemption_risks for row in policy.rows or ()]
    score, at_risk = (
        passes.score(timeline, table._replace(prices=p)) for p in (table.prices, risks)
    )
    foresight = passes.foresight(
        timeline, menu_of(backtester.problem.demand, backtester.problem.price_step)
    )
    totals = score.profit, foresight, at_risk.revenue, score.evictions, score.admissions
    profit, most, quoted, evicted, admitted, time = (
        float(each[8:12].sum()) for each in (*totals, timeline.durations)
    )
    return profit / time, most / time, quoted / admitted, evicted / admitted


def _judge(report: Report, folder: Path, name: str) -> str:
    zone, first_day, channels, max_rate = _LOGS[name]
    log = solver.read_log((folder / f"{name}.csv").read_bytes(), solver.LogOptions(timezone=zone))
    monday = datetime.fromisoformat(first_day).replace(tzinfo=ZoneInfo(zone))
    past, future = _weeks(log, monday, 0, 8), _weeks(log, monday, 8, 12)
    cell = {"channels": channels, "preemption_cost": 30, "demand": linear(max_rate, 10)}

    traffic, fit = solver.estimate_traffic(past), solver.fit(cell, past)
    rates = {"primary_rate": traffic.arrival_rate, "service_rate": traffic.service_rate}
    daily = solve(cell | rates | {"daily": {"timezone": zone, "primary": traffic.daily_factors}})
    # On the unbroken log, so that the four weeks begin with the calls then in progress.
    backtester = Backtester(fit.policy.problem, _weeks(log, monday, 0, 13), zone)
    earned, foresight, quoted, evicted = _judged(fit.policy, backtester)
    predicted = fit.policy.metrics.profit_rate
    report.check(f"{name}, prediction's error", abs(predicted - earned) / foresight, _OF, most=0.05)
    apart = max(quoted / evicted, evicted / quoted)
    report.check(f"{name}, quoted risk against evictions", apart, "as a factor", most=1.5)

    # A replay has only the four weeks, and leaves out their start: so must the pass beside it.
    alone = Backtester(fit.policy.problem, future, zone)
    passed = alone.metrics(alone.score(fit.policy)).profit_rate.mean
    replayed = solver.replay(fit.policy, future).metrics.profit_rate
    detail = f"{replayed.mean:.2f} ({replayed.low:.2f} to {replayed.high:.2f}) against {passed:.2f}"
    apart = abs(replayed.mean - passed) / foresight
    report.check(f"{name}, replay against the forward pass", apart, f"{_OF}: {detail}", most=0.02)
    return (
        f"| `{name}` | {daily.metrics.profit_rate:.2f} | {_judged(daily, backtester)[0]:.2f} "
        f"| {predicted:.2f} | {earned:.2f} | {foresight:.2f} | {quoted:.1%} | {evicted:.1%} "
        f"| `{fit.calendar}` |"
    )


if __name__ == "__main__":
    report = Report()
    rows = [_judge(report, Path(sys.argv[1]), name) for name in _LOGS]
    print(
        "| Log | Daily model predicts | It earns | Fit predicts | It earns | Foresight "
        "| Risk quoted | Evicted | Calendar |",
        "|---" * 9 + "|",
        *rows,
        sep="\n",
    )
    sys.exit(bool(report.missed))
