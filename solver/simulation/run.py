"""Drive a simulation: draw callers as time advances, and feed them to a cell under a policy."""

from collections.abc import Callable
from itertools import pairwise
from math import ceil

import numpy as np

from solver.fields import SECONDS, Floats, Indices
from solver.policy import Policy, schedule_of
from solver.schedule import Schedule
from solver.simulation.arrivals import Arrivals, Callers, CallLengths, draw, thinned
from solver.simulation.report import Tally
from solver.simulation.tariff import Tariff

_CALLERS_AT_A_TIME = 50_000


class Run:
    """One simulation of a cell under `policy`, with Poisson primaries and secondaries.

    Time 0 is midnight.
    """

    def __init__(self, policy: Policy, seed: int, call_lengths: CallLengths) -> None:
        self.problem = policy.problem
        self._rng = np.random.default_rng(seed)
        self._call_lengths = call_lengths
        self._unit = SECONDS[self.problem.time_unit]
        self._tariff, self._schedule = Tariff(policy), schedule_of(policy)
        daily = self.problem.daily
        self._day = Schedule.daily(daily.timezone, len(daily.primary)) if daily else None
        self._primary_factors = np.array(daily.primary if daily else [1.0])
        self._secondary_factors = np.array(daily.secondary if daily else [1.0])
        self.restart()

    def restart(self) -> None:
        """Empty the cell. The random generator is not reset, so the next run has new callers."""
        # Imported here because it loads the compiler, which a solve can do without.
        from solver.simulation.engine import Cell

        self._cell = Cell(self.problem, self._tariff.offered)

    @property
    def caller_rate(self) -> float:
        """The number of callers drawn per time unit, which sets a run's computing cost."""
        secondary_rate = self._tariff.offered.rates.max() * self._secondary_factors.max()
        return self._primary_rate() + float(secondary_rate)

    def advance(
        self, start: float, end: float, reached: Callable[[float], None], tally: Tally | None = None
    ) -> Tally:
        """Simulate from time `start` to `end`, add the counts to `tally`, and return it.

        A new tally is made if none is given. `reached` is called now and then with the simulated
        time.
        """
        tally = tally or Tally.empty(self.problem.channels)
        pieces = max(1, ceil((end - start) * self.caller_rate / _CALLERS_AT_A_TIME))
        for span in pairwise(np.linspace(start, end, pieces + 1).tolist()):
            primaries, secondaries = self._primaries(span), self._secondaries(span)
            rows = self._rows(self._schedule, secondaries.starts) * self._tariff.width
            patience = self._patience(rows.size)
            self._cell.serve(
                span, Arrivals(primaries, secondaries, rows, 0 * rows, patience), tally
            )
            reached(span[1])
        return tally

    def _primary_rate(self) -> float:
        return float(self._tariff.offered.primary_rates.max() * self._primary_factors.max())

    def _primaries(self, span: tuple[float, float]) -> Callers:
        rates = self._tariff.offered.primary_rates
        return self._draw(span, rates, self._primary_factors, self.problem.service_rate)

    def _secondaries(self, span: tuple[float, float]) -> Callers:
        service_rate = self.problem.secondary_service_rate or self.problem.service_rate
        return self._draw(span, self._tariff.offered.rates, self._secondary_factors, service_rate)

    def _draw(
        self, span: tuple[float, float], rates: Floats, factors: Floats, service_rate: float
    ) -> Callers:
        peak = factors.max()
        callers = draw(self._rng, span, rates.max(), peak, service_rate, self._call_lengths)
        if factors.size == 1 or peak == 0:
            return callers
        return thinned(self._rng, callers, factors[self._rows(self._day, callers.starts)] / peak)

    def _patience(self, callers: int) -> Floats:
        """Draw how long each of `callers` secondaries will wait in all before giving up.

        Patience is exponential, so one draw per caller is equivalent to a new draw for each wait.
        It is infinite if the problem sets no `mean_patience`.
        """
        room = self.problem.waiting_room
        if room and room.mean_patience:
            return self._rng.exponential(room.mean_patience, callers)
        return np.full(callers, np.inf)

    def _rows(self, schedule: Schedule | None, times: Floats) -> Indices:
        return self._rows_in(schedule, times) if schedule else np.zeros(times.size, np.intp)

    def _rows_in(self, schedule: Schedule, times: Floats) -> Indices:
        return schedule.rows_on_clock(times * self._unit)
