"""One cell on one log: the search for its prices, and their backtest."""

from collections.abc import Callable, Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from solver.fields import Floats
from solver.fitting import passes
from solver.fitting.inputs import with_primary_rate
from solver.fitting.loops import Table
from solver.fitting.passes import Score
from solver.fitting.results import Backtest, BacktestPeriod, Fit
from solver.fitting.search import Found, Search
from solver.fitting.timeline import Pieces, Timeline
from solver.fitting.warnings import comparison_warnings, log_warnings
from solver.metrics import Metrics, SimulatedMetrics, metrics_over
from solver.models.solving import solve
from solver.policy import Policy, Row, schedule_of
from solver.policy.menu import menu_of
from solver.problem import Problem, meaning, secondary_seconds
from solver.problem.stored_fit import VERSION, Fitted, written
from solver.records import CallLog
from solver.records.stretches import stretch_warnings, stretches_of
from solver.schedule import Schedule


class Backtester:
    def __init__(self, problem: Problem, log: CallLog, timezone: str) -> None:
        self._call_seconds = secondary_seconds(problem)
        self._log, self._timezone = log, timezone
        self._stretches = stretches_of(log, self._call_seconds)
        self.problem = with_primary_rate(problem, log, self._stretches)
        self._menu = menu_of(problem.demand, problem.price_step)
        self._schedules = [Schedule.weekly(timezone)]
        if problem.daily:
            self._schedules.append(
                Schedule.daily(problem.daily.timezone, len(problem.daily.secondary))
            )
        pieces = Pieces.of(self._stretches, timezone, self._schedules)
        self._timeline = Timeline.of(log, self.problem, pieces, timezone)

    def fit(self, current: Policy, notes: list[str], progress: Callable[[float], None]) -> Fit:
        timeline = self._timeline
        found = Search(timeline, self._menu).run(progress)
        ours, theirs = found.trial.score, self.score(current)
        foresight, durations = passes.foresight(timeline, self._menu), timeline.durations
        periods = [
            BacktestPeriod(start=self._local(start), fitted=fitted, current=held, foresight=most)
            for start, (fitted, held, most) in zip(
                timeline.pieces.period_starts,
                (np.array([ours.profit, theirs.profit, foresight]) / durations).T,
                strict=True,
            )
        ]
        backtest = Backtest(
            fitted=self.metrics(ours),
            current=self.metrics(theirs),
            foresight=foresight.sum() / durations.sum(),
            periods=periods,
        )
        fitted = self._fitted(found, backtest.fitted)
        compared = comparison_warnings(timeline, fitted, ours, current, theirs)
        policy = solve(Problem.model_validate(dict(self.problem) | {"fitted": fitted}))
        progress(1.0)
        return Fit(
            policy=policy,
            calendar=fitted.calendar,
            backtest=backtest,
            columns=self._log.columns,
            skipped=self._log.skipped,
            warnings=[*self._log.warnings, *fitted.warnings, *notes, *compared],
        )

    def score(self, policy: Policy) -> Score:
        """What any policy's prices earn here."""
        return passes.score(*self.table(policy))

    def table(self, policy: Policy) -> tuple[Timeline, Table]:
        timeline, schedule = self._timeline, schedule_of(policy)
        if schedule:
            # On its own timeline if need be, so that the fit never depends on the current prices.
            pieces = Pieces.of(self._stretches, self._timezone, [*self._schedules, schedule])
            if pieces.cuts.size > timeline.pieces.cuts.size:
                timeline = Timeline.of(self._log, self.problem, pieces, self._timezone)
        rows: Sequence[Row | Policy] = policy.rows or [policy]
        stride = int(policy.indexed_by == "state")
        prices, admit = np.zeros((2, len(rows) + 1, self.problem.channels))
        for number, row in enumerate(rows):
            prices[number, number * stride :] = row.prices
            admit[number, number * stride :] = row.admit
        offers = self._menu.listed(prices, admit > 0)
        return timeline, Table(offers.prices, offers.rates, timeline.pieces.rows(schedule), stride)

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

    def _fitted(self, found: Found, held_out: SimulatedMetrics) -> Fitted:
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
                *found.warnings,
                *stretch_warnings(self._log, self._stretches, self._call_seconds),
                *log_warnings(self._timeline, held_out.profit_rate),
            ),
            basis={},
            occupancy_distribution=written(time[None] / time.sum(), decimals=9)[0],
            opportunity_costs=found.costs,
            preemption_risks=found.risks,
        )
        return fitted.beside(meaning(self.problem))

    def _local(self, time: float) -> datetime:
        return datetime.fromtimestamp(time, ZoneInfo(self._timezone))
