"""Replay a log's calls as the primaries, with secondaries drawn from the demand curve."""

from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np

from solver.errors import SolverError
from solver.fields import SECONDS, Floats, Indices
from solver.policy import Policy, schedule_of
from solver.problem import Problem, secondary_seconds
from solver.records import CallLog
from solver.records.counter_calls import with_calls
from solver.records.stretches import in_zone, mean_call_seconds, stretch_warnings, stretches_of
from solver.schedule import Schedule
from solver.simulation.arrivals import Callers
from solver.simulation.report import Simulation, Tally, report
from solver.simulation.run import Run
from solver.simulation.synthetic import Progress, ReplaySettings, max_callers

_MIN_RUNS, _USUAL_RUNS, _MAX_RUNS = 3, 20, 200
_CHEAP_CALLERS = 2_000_000  # a small log is run more often, which narrows its intervals
_LENGTHS_APART = 1.25  # the factor by which the log's mean call length may differ with no warning


class _LoggedRun(Run):
    """A run whose primaries are a log's calls. Time 0 is the log's first call."""

    def __init__(self, policy: Policy, log: CallLog, settings: ReplaySettings) -> None:
        super().__init__(policy, settings.seed, settings.call_lengths)
        self._origin = log.starts[0]
        self._starts = (log.starts - self._origin) / self._unit
        # From the times themselves, so that a call which ends as another starts still does.
        self._ends = (log.starts - self._origin + log.durations) / self._unit
        self.stretches = stretches_of(log, secondary_seconds(self.problem))
        self.spans = (np.array(self.stretches) - self._origin) / self._unit
        self.duration = float(np.sum(self.spans[:, 2] - self.spans[:, 0]))

    def once(self, progress: Progress) -> Tally:
        """Replay the log once with newly drawn secondaries, and return the counts.

        The warm-up at the start of each unbroken stretch of the log is not counted.
        """

        def reached(now: float) -> None:
            progress(now / self.spans[-1, 2])

        self.restart()
        tally = Tally.empty(self.problem.channels)
        for begin, settled, end in self.spans:
            self.advance(begin, settled, reached)
            self.advance(settled, end, reached, tally)
        return tally

    def _primary_rate(self) -> float:
        return len(self._starts) / self.duration

    def _primaries(self, span: tuple[float, float]) -> Callers:
        calls = slice(*np.searchsorted(self._starts, span))
        starts = self._starts[calls]
        return Callers(starts, self._ends[calls], np.full(starts.size, -1.0))

    def _rows_in(self, schedule: Schedule, times: Floats) -> Indices:
        return schedule.rows_at(self._origin + times * self._unit)


def replay(
    policy: Policy,
    log: CallLog,
    settings: ReplaySettings | None = None,
    progress: Progress = lambda done: None,
) -> Simulation:
    """Simulate `policy` with the calls in `log` as primaries, and return what it would earn.

    Gaps in the log, and the cell's warm-up after each, are not measured. The log is run several
    times with new random secondaries, and the confidence intervals cover only that randomness.
    """
    if policy.problem.primary_pricing:
        message = "A replay cannot be combined with primary_pricing: a log does not show who pays."
        raise SolverError("unsupported_combination", message)
    overload = list(log.load_warnings(policy.problem.channels))
    schedule = schedule_of(policy)
    log = with_calls(in_zone(log, schedule.timezone) if schedule else log)
    if log.starts[0] == log.starts[-1]:
        raise SolverError("invalid_log", "A replay needs calls that start at different times.")
    run = _LoggedRun(policy, log, settings or ReplaySettings())
    callers, limit = run.duration * run.caller_rate, max_callers(policy)
    runs = int(min(_MAX_RUNS, max(_USUAL_RUNS, _CHEAP_CALLERS / callers), limit / callers))
    if runs < _MIN_RUNS:
        raise SolverError(
            "limit_exceeded",
            f"The limit is {limit // _MIN_RUNS:,} callers a replay, and this one has "
            f"{callers:,.0f}. Use a log of a shorter period.",
        )
    tallies: list[Tally] = []
    for _ in range(runs):
        tallies.append(run.once(lambda done: progress((len(tallies) + done) / runs)))
    warnings = [
        *log.warnings,
        *overload,
        *stretch_warnings(log, run.stretches, secondary_seconds(policy.problem)),
        *_mismatch_warnings(policy.problem, log),
    ]
    return report(policy, tallies, tallies[0].time, warnings, log)


def _mismatch_warnings(problem: Problem, log: CallLog) -> Iterator[str]:
    """Yield warnings that replaying `log` is not a fair test of `problem`'s prices.

    Either its mean call length is far from the problem's, or the prices were fitted to its dates.
    """
    lengths, assumed = log.durations / SECONDS[problem.time_unit], 1 / problem.service_rate
    mean, noise = (
        mean_call_seconds(log) / SECONDS[problem.time_unit],
        2 * lengths.std() / lengths.size**0.5,
    )
    if not assumed / _LENGTHS_APART - noise <= mean <= assumed * _LENGTHS_APART + noise:
        yield (
            f"The log's call lengths are far from the problem's: their mean is {mean:.3g} "
            f"{problem.time_unit}s, and service_rate says {assumed:.3g}. Secondaries were drawn as "
            "the problem says. Check time_unit and duration_unit, or fit prices to this log."
        )
    if fitted := problem.fitted:
        local = np.median(log.starts + log.utc_offsets)
        if fitted.first_day <= datetime.fromtimestamp(local, UTC).date() <= fitted.last_day:
            yield (
                f"These prices were fitted to {fitted.first_day} … {fitted.last_day}, which this "
                "log overlaps, so the replay flatters them. Replay later weeks."
            )
