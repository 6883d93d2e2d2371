"""Replay a log's calls as the primaries, with secondaries drawn from the demand curve."""

import numpy as np

from solver.clock import seconds_of_day
from solver.errors import SolverError
from solver.fields import DAY_SECONDS, SECONDS, Floats
from solver.logs import CallLog
from solver.policy import Policy
from solver.simulation.arrivals import Callers
from solver.simulation.cell import Tally
from solver.simulation.report import Simulation, report
from solver.simulation.run import Run
from solver.simulation.synthetic import Progress, ReplaySettings, most_callers

_MOST_RUNS, _FEWEST_RUNS = 20, 3


class _LoggedRun(Run):
    """Time 0 is the log's first call."""

    def __init__(self, policy: Policy, log: CallLog, settings: ReplaySettings) -> None:
        super().__init__(policy, settings.seed, settings.call_lengths)
        self._origin, self._unit = log.starts[0], SECONDS[policy.problem.time_unit]
        self._starts = (log.starts - self._origin) / self._unit
        self._ends = self._starts + log.durations / self._unit
        self.duration = float(np.nextafter(self._starts[-1], np.inf))

    def _primary_rate(self) -> float:
        return len(self._starts) / self.duration

    def _primaries(self, span: tuple[float, float]) -> Callers:
        calls = slice(*np.searchsorted(self._starts, span))
        starts = self._starts[calls]
        return Callers(starts, self._ends[calls], np.full(starts.size, -1.0))

    def _days(self, times: Floats) -> Floats:
        timezone = self.problem.daily.timezone if self.problem.daily else "UTC"
        return seconds_of_day(self._origin + times * self._unit, timezone) / DAY_SECONDS


def replay(
    policy: Policy,
    log: CallLog,
    settings: ReplaySettings | None = None,
    progress: Progress = lambda done: None,
) -> Simulation:
    """What `policy` would have earned from the log's first call to its last.

    The log is run several times with fresh secondaries, and the intervals cover that chance alone.
    """
    if policy.problem.primary_pricing:
        message = "A replay cannot be combined with primary_pricing: a log does not show who pays."
        raise SolverError("unsupported_combination", message)
    if log.starts[0] == log.starts[-1]:
        raise SolverError("invalid_log", "A replay needs calls that start at different times.")
    run = _LoggedRun(policy, log, settings or ReplaySettings())
    callers, limit = run.duration * run.caller_rate, most_callers(policy)
    runs = min(_MOST_RUNS, int(limit / callers))
    if runs < _FEWEST_RUNS:
        raise SolverError(
            "limit_exceeded",
            f"The limit is {limit // _FEWEST_RUNS:,} callers a replay, and this one has "
            f"{callers:,.0f}. Use a log of a shorter period.",
        )
    tallies: list[Tally] = []

    def reached(now: float) -> None:
        progress((len(tallies) + now / run.duration) / runs)

    for _ in range(runs):
        run.restart()
        tallies.append(run.advance(0.0, run.duration, reached))
    return report(policy, tallies, run.duration, log.warnings)
