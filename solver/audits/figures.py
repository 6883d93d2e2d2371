"""Define `Range`, an uncertain figure, and `Measure`, a promised figure beside an observed one."""

from typing import NamedTuple, Self, SupportsFloat

import numpy as np

from solver.audits.results import Comparison

GAP = 0.1  # a smaller relative gap from the promise is not worth an operator's time


class Range(NamedTuple):
    """A figure's best estimate, with the least and the most that the figure may be."""

    value: float
    least: float
    most: float

    @classmethod
    def around(cls, *values: SupportsFloat) -> Self:
        """Build the smallest range that holds all `values`, with the first as its estimate."""
        numbers = list(map(float, values))
        return cls(numbers[0], min(numbers), max(numbers))

    def scaled(self, factor: Self) -> Self:
        """Multiply two ranges: the result holds every product of a value from each."""
        ends = np.outer(self[1:], factor[1:]).ravel()
        return self.around(self.value * factor.value, *ends)

    def nearest(self, value: float) -> float:
        return min(max(value, self.least), self.most)

    def towards(self, value: float) -> Self:
        """Return the part of this range that lies between its estimate and the given `value`."""
        return self.around(self.value, self.nearest(value))


class Measure(NamedTuple):
    """A promised figure, and the observed one with its confidence interval.

    The observed values are NaN if the log has nothing to measure them on.
    """

    promised: Range
    observed: float = np.nan
    low: float = np.nan
    high: float = np.nan
    gap: float = GAP

    def against(self, promised: float) -> int:
        """Return 1 if the observed value is clearly above `promised`, −1 if clearly below, else 0.

        Clearly means that the relative difference exceeds `self.gap`, and that `promised` is
        outside the confidence interval.
        """
        gap = self.observed - promised
        clear = abs(gap) > self.gap * abs(promised) and (
            promised < self.low or promised > self.high
        )
        return int(np.sign(gap)) if clear else 0

    @property
    def off(self) -> int:
        """1 or −1 if the observed value is clearly above or below the promised range, else 0."""
        return self.against(self.promised.nearest(self.observed))

    @property
    def sure_share(self) -> float:
        """The fraction of the gap between promised and observed that chance cannot explain.

        Say that 100 was promised and 60 observed, with a confidence interval of 50 to 70. Then 30
        of the gap of 40 is certain, and the result is 0.75.
        """
        promised = self.promised.nearest(self.observed)
        return (min(max(promised, self.low), self.high) - promised) / (self.observed - promised)

    def comparison(self, least: float = 0, most: float = np.inf) -> Comparison:
        """Convert to the public `Comparison` of the promised value and the observed one.

        The observed value's confidence interval is widened by the uncertainty in the promise, and
        then clipped to `least` and `most`.
        """
        promised = self.promised
        if np.isnan(self.observed):
            return Comparison(promised=promised.value, observed=None, low=None, high=None)
        low = max(self.low - (promised.most - promised.value), least)
        high = min(self.high + (promised.value - promised.least), most)
        return Comparison(promised=promised.value, observed=self.observed, low=low, high=high)
