"""Measure what a fit earns on real traffic: python -m benchmarks.real_logs FOLDER

Each log is fitted on eight weeks and judged on the next four. The logs record no prices, so the
demand is synthetic. docs/fits.md names the sources of the files.
"""

import sys
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np

import solver
from benchmarks.measure import Fields, Report, linear, solve
from solver.fitting import passes
from solver.fitting.backtest import Backtester
from solver.policy.menu import menu_of

# The zone, the first Monday, the channels and the demand at price 0.
LOGS = {
    "ev_charging": ("America/Los_Angeles", "2019-09-02", 52, 4),
    "ev_dundee": ("Europe/London", "2018-04-02", 44, 5.5),
    "ev_perth": ("Europe/London", "2019-04-01", 14, 5),
    "bike_sf": ("America/Los_Angeles", "2014-04-07", 36, 70),
}
_OF = "as a share of foresight"


@dataclass(frozen=True)
class Site:
    """A real log that runs at least twelve weeks from `monday`, and a made-up cell to carry it."""

    log: solver.CallLog
    zone: str
    monday: datetime
    cell: Fields

    @classmethod
    def read(cls, folder: Path, name: str) -> Self:
        zone, first_day, channels, max_rate = LOGS[name]
        data = (folder / f"{name}.csv").read_bytes()
        monday = datetime.fromisoformat(first_day).replace(tzinfo=ZoneInfo(zone))
        cell = {"channels": channels, "preemption_cost": 30, "demand": linear(max_rate, 10)}
        return cls(solver.read_log(data, solver.LogOptions(timezone=zone)), zone, monday, cell)

    def start_of(self, week: int) -> float:
        return (self.monday + timedelta(weeks=week)).timestamp()

    def weeks(self, first: int, last: int) -> solver.CallLog:
        calls = slice(
            *np.searchsorted(self.log.starts, [self.start_of(first), self.start_of(last)])
        )
        arrays = "starts", "durations", "utc_offsets"
        return replace(self.log, **{name: getattr(self.log, name)[calls] for name in arrays})

    def backtester(self, problem: solver.Problem) -> Backtester:
        """Return a `Backtester` on the fitted weeks and the four judged weeks, as one log.

        The judged weeks therefore begin with calls in progress, and not with an empty cell.
        """
        return Backtester(problem, self.weeks(0, 13), self.zone)


def judged(policy: solver.Policy, backtester: Backtester) -> tuple[float, float, float, float]:
    """Score a policy on weeks 9 to 12 of the backtester's log.

    Return its profit rate, the profit rate with foresight (knowing every primary call in advance),
    the mean risk quoted to admitted secondaries, and the share of them evicted.
    """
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
    site = Site.read(folder, name)
    cell, zone, past, future = site.cell, site.zone, site.weeks(0, 8), site.weeks(8, 12)

    traffic, fit = solver.estimate_traffic(past), solver.fit(cell, past)
    rates = {"primary_rate": traffic.arrival_rate, "service_rate": traffic.service_rate}
    daily = solve(cell | rates | {"daily": {"timezone": zone, "primary": traffic.daily_factors}})
    backtester = site.backtester(fit.policy.problem)
    earned, foresight, quoted, evicted = judged(fit.policy, backtester)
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
        f"| `{name}` | {daily.metrics.profit_rate:.2f} | {judged(daily, backtester)[0]:.2f} "
        f"| {predicted:.2f} | {earned:.2f} | {foresight:.2f} | {quoted:.1%} | {evicted:.1%} "
        f"| `{fit.calendar}` |"
    )


if __name__ == "__main__":
    report = Report()
    rows = [_judge(report, Path(sys.argv[1]), name) for name in LOGS]
    print(
        "| Log | Daily model predicts | It earns | Fit predicts | It earns | Foresight "
        "| Risk quoted | Evicted | Calendar |",
        "|---" * 9 + "|",
        *rows,
        sep="\n",
    )
    sys.exit(bool(report.missed))
