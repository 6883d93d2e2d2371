"""A cell under a policy, fed with callers as time advances."""

from collections.abc import Callable
from itertools import pairwise
from math import ceil

import numpy as np

from solver.fields import Floats, Indices
from solver.policy import Policy
from solver.problem import day_length
from solver.simulation.arrivals import Callers, CallLengths, draw, merged, thinned
from solver.simulation.cell import Cell, Tally
from solver.simulation.tariff import Tariff

_CALLERS_AT_A_TIME = 50_000


class Run:
    """Poisson callers of both classes, from midnight at time 0."""

    def __init__(self, policy: Policy, seed: int, call_lengths: CallLengths) -> None:
        self.problem = problem = policy.problem
        self._rng = np.random.default_rng(seed)
        self._call_lengths = call_lengths
        self._tariff = Tariff(policy)
        self._primary_factors = np.array(problem.daily.primary if problem.daily else [1.0])
        self._secondary_factors = np.array(problem.daily.secondary if problem.daily else [1.0])
        self.restart()

    def restart(self) -> None:
        self._cell = Cell(self._tariff, self.problem.preemptive)

    @property
    def caller_rate(self) -> float:
        """How many callers are drawn per time unit, which is what a run costs."""
        secondary_rate = self._tariff.rates.max() * self._secondary_factors.max()
        return self._primary_rate() + float(secondary_rate)

    def advance(self, start: float, end: float, reached: Callable[[float], None]) -> Tally:
        tally = self._cell.tally()
        pieces = max(1, ceil((end - start) * self.caller_rate / _CALLERS_AT_A_TIME))
        for span in pairwise(np.linspace(start, end, pieces + 1).tolist()):
            callers, streams = merged([self._primaries(span), self._secondaries(span)])
            self._cell.serve(span, callers, streams == 0, self._slots(callers.starts), tally)
            reached(span[1])
        return tally

    def _primary_rate(self) -> float:
        return float(self._tariff.primary_rates.max() * self._primary_factors.max())

    def _primaries(self, span: tuple[float, float]) -> Callers:
        rates = self._tariff.primary_rates
        return self._draw(span, rates, self._primary_factors, self.problem.service_rate)

    def _secondaries(self, span: tuple[float, float]) -> Callers:
        service_rate = self.problem.secondary_service_rate or self.problem.service_rate
        return self._draw(span, self._tariff.rates, self._secondary_factors, service_rate)

    def _draw(
        self, span: tuple[float, float], rates: Floats, factors: Floats, service_rate: float
    ) -> Callers:
        peak = factors.max()
        callers = draw(self._rng, span, rates.max(), peak, service_rate, self._call_lengths)
        if factors.size == 1 or peak == 0:
            return callers
        return thinned(self._rng, callers, factors[self._slots(callers.starts)] / peak)

    def _slots(self, times: Floats) -> Indices:
        slots = self._primary_factors.size
        if slots == 1:
            return np.zeros(times.size, np.intp)
        return (self._days(times) * slots).astype(np.intp) % slots

    def _days(self, times: Floats) -> Floats:
        """Times as days since a local midnight."""
        return times / day_length(self.problem)
