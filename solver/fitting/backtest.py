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
from solver.fitting.timeline import Path, Pieces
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


class Study:
    def __init__(self, cell: Problem, log: CallLog, timezone: str) -> None:
        self._call_seconds = secondary_seconds(cell)
        self._log, self._timezone = log, timezone
        self._stretches = stretches_of(log, self._call_seconds)
        self.cell = with_primary_rate(cell, log, self._stretches)
        self._menu = menu_of(cell.demand, cell.price_step)
        self._schedules = [Schedule.weekly(timezone)]
        if cell.daily:
            self._schedules.append(Schedule.daily(cell.daily.timezone, len(cell.daily.secondary)))
        pieces = Pieces.of(self._stretches, timezone, self._schedules)
        self._path = Path.of(log, self.cell, pieces, timezone)

    def fit(self, current: Policy, notes: list[str], progress: Callable[[float], None]) -> Fit:
        path = self._path
        found = Search(path, self._menu).run(progress)
        ours, theirs = found.trial.score, self.score(current)
        foresight, durations = passes.foresight(path, self._menu), path.durations
        periods = [
            BacktestPeriod(start=self._local(start), fitted=fitted, current=held, foresight=most)
            for start, (fitted, held, most) in zip(
                path.pieces.period_starts,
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
        compared = comparison_warnings(path, fitted, ours, current, theirs)
        policy = solve(Problem.model_validate(dict(self.cell) | {"fitted": fitted}))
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

    def table(self, policy: Policy) -> tuple[Path, Table]:
        path, schedule = self._path, schedule_of(policy)
        if schedule:
            # On a path of its own if need be, so that the fit never depends on the current prices.
            pieces = Pieces.of(self._stretches, self._timezone, [*self._schedules, schedule])
            if pieces.cuts.size > path.pieces.cuts.size:
                path = Path.of(self._log, self.cell, pieces, self._timezone)
        rows: Sequence[Row | Policy] = policy.rows or [policy]
        stride = int(policy.indexed_by == "state")
        prices, admit = np.zeros((2, len(rows) + 1, self.cell.channels))
        for number, row in enumerate(rows):
            prices[number, number * stride :] = row.prices
            admit[number, number * stride :] = row.admit
        offers = self._menu.listed(prices, admit > 0)
        return path, Table(offers.prices, offers.rates, path.pieces.rows(schedule), stride)

    def metrics(self, score: Score) -> SimulatedMetrics:
        path, channels = self._path, self.cell.channels
        return metrics_over(
            time=path.durations,
            revenue=score.revenue,
            penalty=self.cell.preemption_cost * score.evictions,
            admitted=score.admissions,
            evicted=score.evictions,
            primaries=path.primaries,
            blocked=path.blocked,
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
                *log_warnings(self._path, held_out.profit_rate),
            ),
            basis={},
            occupancy_distribution=written(time[None] / time.sum(), decimals=9)[0],
            opportunity_costs=found.costs,
            preemption_risks=found.risks,
        )
        return fitted.beside(meaning(self.cell))

    def _local(self, time: float) -> datetime:
        return datetime.fromtimestamp(time, ZoneInfo(self._timezone))
