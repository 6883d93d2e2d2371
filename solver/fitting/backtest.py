"""Find a cell's prices on a call log, and score them against the current prices.

Both are also compared with *foresight*: prices that know every primary call in advance.
"""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from solver.estimates.demand.sales import Secondaries
from solver.fields import Floats
from solver.fitting import passes
from solver.fitting.attempts import AttemptReplay
from solver.fitting.forecast import forecast
from solver.fitting.inputs import with_primary_rate
from solver.fitting.loops import PriceTable
from solver.fitting.passes import Score
from solver.fitting.results import Backtest, BacktestPeriod, Forecast
from solver.fitting.search import Search, SearchResult, Trial
from solver.fitting.timeline import Pieces, Timeline
from solver.fitting.warnings import log_warnings, sales_warnings
from solver.metrics import Metrics, SimulatedMetrics, SimulatedValue, metrics_over, ratio
from solver.policy import Policy, Row, schedule_of
from solver.policy.menu import Offers, menu_of
from solver.problem import Problem, canonical_fields, secondary_seconds
from solver.problem.stored_fit import FROM_COUNTERS, VERSION, Fitted, written
from solver.records import CallLog
from solver.records.stretches import stretch_warnings, stretches_of
from solver.schedule import Schedule


class Backtested(NamedTuple):
    """A backtest's outcome: the new prices in stored form, their scores and a week's forecast.

    `gain` is the new prices' profit rate less that of the current prices.
    """

    fitted: Fitted
    backtest: Backtest
    gain: SimulatedValue
    forecast: Forecast


class Backtester:
    """Fits and scores prices for one cell on one call log.

    If `secondaries` is given, prices are scored by replaying the real attempts in its sales log.
    """

    def __init__(
        self, problem: Problem, log: CallLog, timezone: str, secondaries: Secondaries | None = None
    ) -> None:
        self._call_seconds = secondary_seconds(problem)
        self._log, self._timezone = log, timezone
        self.stretches = stretches_of(log, self._call_seconds)
        self.problem = with_primary_rate(problem, log, self.stretches)
        self._menu = menu_of(problem.demand, problem.price_step)
        self._schedules = [Schedule.weekly(timezone)]
        if daily := problem.daily:
            self._schedules.append(Schedule.daily(daily.timezone, len(daily.secondary)))
        pieces = Pieces.of(self.stretches, timezone, self._schedules)
        self._timeline = Timeline.of(log, self.problem, pieces, timezone)
        self.replay = secondaries and AttemptReplay(secondaries, log, self._timeline)
        self._judge = self.replay.score if self.replay else passes.score

    def run(self, current: Policy, progress: Callable[[float], None]) -> Backtested:
        timeline, durations = self._timeline, self._timeline.durations
        found = Search(timeline, self._menu, self._judge).run(progress)
        ours, theirs = found.trial.score, self.score(current)
        foresight = passes.foresight(timeline, self._menu)
        profits = [np.atleast_2d(each).mean(axis=0) for each in (ours.profit, theirs.profit)]
        rates = (np.array([*profits, foresight]) / durations).T
        backtest = Backtest(
            fitted=self.metrics(ours),
            current=self.metrics(theirs),
            foresight=foresight.sum() / durations.sum(),
            periods=[
                BacktestPeriod(start=self._local(start), fitted=new, current=old, foresight=most)
                for start, (new, old, most) in zip(
                    timeline.pieces.period_starts, rates, strict=True
                )
            ],
        )
        gain = ratio(ours.profit - theirs.profit, durations, least=-np.inf)
        fitted = self._fitted(found, backtest.fitted)
        return Backtested(fitted, backtest, gain, forecast(timeline, ours, self._log.counters))

    def score(self, policy: Policy) -> Score:
        """Return what `policy`'s prices would have earned in each week or day of the call log."""
        return self._judge(*self.table(policy))

    def table(self, policy: Policy) -> tuple[Timeline, PriceTable]:
        """Return the timeline and the table of prices that are needed to score `policy` on the log.

        The timeline is cut at every time at which the policy's prices change.
        """
        timeline, schedule = self._timeline, schedule_of(policy)
        if schedule:
            # On its own timeline if need be, so that the fit never depends on the current prices.
            pieces = Pieces.of(self.stretches, self._timezone, [*self._schedules, schedule])
            if pieces.cuts.size > timeline.pieces.cuts.size:
                timeline = Timeline.of(self._log, self.problem, pieces, self._timezone)
        rows: Sequence[Row | Policy] = policy.rows or [policy]
        stride = int(policy.indexed_by == "state")
        prices, admit = np.zeros((2, len(rows) + 1, self.problem.channels))
        for number, row in enumerate(rows):
            prices[number, number * stride :] = row.prices
            admit[number, number * stride :] = row.admit
        # The learned demand stops at a cautious top price, but replayed callers can pay more.
        offers = Offers(prices, admit) if self.replay else self._menu.listed(prices, admit > 0)
        return timeline, PriceTable(
            offers.prices, offers.rates, timeline.pieces.rows(schedule), stride
        )

    def metrics(self, score: Score) -> SimulatedMetrics:
        timeline, channels = self._timeline, self.problem.channels
        return metrics_over(
            time=timeline.durations,
            revenue=score.revenue,
            penalty=self.problem.preemption_cost * score.evictions,
            admitted=score.admissions,
            evicted=score.evictions,
            primaries=timeline.primaries,
            blocked=timeline.blocked,
            busy_time=score.time_by_occupancy @ np.arange(channels + 1.0) / channels,
        )

    def _fitted(self, found: SearchResult, held_out: SimulatedMetrics) -> Fitted:
        time: Floats = found.trial.score.time_by_occupancy.sum(axis=0)
        fitted = Fitted(
            version=VERSION,
            timezone=self._timezone,
            calendar=found.trial.calendar,
            first_day=self._local(self._log.starts[0]).date(),
            last_day=self._local(self._log.starts[-1]).date(),
            # Rounded, so that the id does not hang on a processor's last digits.
            metrics=Metrics(**{name: float(f"{value.mean:.8g}") for name, value in held_out}),
            warnings=(
                *self._sales_warnings(found.trial),
                *found.warnings,
                *([FROM_COUNTERS] if self._log.counters else []),
                *stretch_warnings(self._log, self.stretches, self._call_seconds),
                *log_warnings(self._timeline, held_out.profit_rate),
            ),
            basis={},
            occupancy_distribution=written(time[None] / time.sum(), decimals=9)[0],
            opportunity_costs=found.costs,
            preemption_risks=found.risks,
        )
        return fitted.with_checksums(canonical_fields(self.problem))

    def _sales_warnings(self, trial: Trial) -> Iterable[str]:
        if not (replay := self.replay):
            return ()
        return sales_warnings(self.problem, replay.secondaries, replay.overlap, trial.median_sale)

    def _local(self, time: float) -> datetime:
        return datetime.fromtimestamp(time, ZoneInfo(self._timezone))
