"""A promised figure, which may be known only within a range, and the test of one against a log."""

from typing import NamedTuple, Self, SupportsFloat

import numpy as np

from solver.audits.results import Comparison

GAP = 0.1  # a smaller one is not worth an operator's time


class Range(NamedTuple):
    """A promised figure, and the least and the most that it may be."""

    value: float
    least: float
    most: float

    @classmethod
    def around(cls, *values: SupportsFloat) -> Self:
        """The first value, in a range that holds them all."""
        numbers = list(map(float, values))
        return cls(numbers[0], min(numbers), max(numbers))

    def times(self, factor: Self) -> Self:
        ends = np.outer(self[1:], factor[1:]).ravel()
        return self.around(self.value * factor.value, *ends)

    def nearest(self, value: float) -> float:
        return min(max(value, self.least), self.most)

    def towards(self, value: float) -> Self:
        """The part of the range that lies between its own value and this one."""
        return self.around(self.value, self.nearest(value))


class Measure(NamedTuple):
    """A promised figure, and the observed one with its interval: NaN if the log has no case."""

    promised: Range
    observed: float = np.nan
    low: float = np.nan
    high: float = np.nan
    gap: float = GAP

    def against(self, promised: float) -> int:
        """1 if the log is over `gap` above that figure, beyond chance; −1 if below; else 0."""
        gap = self.observed - promised
        clear = abs(gap) > self.gap * abs(promised) and (
            promised < self.low or promised > self.high
        )
        return int(np.sign(gap)) if clear else 0

    @property
    def off(self) -> int:
        """As `against`, whatever in its range the promise is."""
        return self.against(self.promised.nearest(self.observed))

    @property
    def sure_share(self) -> float:
        """The part of the gap that lies between the promise and the interval."""
        promised = self.promised.nearest(self.observed)
        return (min(max(promised, self.low), self.high) - promised) / (self.observed - promised)

    def comparison(self, least: float = 0, most: float = np.inf) -> Comparison:
        promised = self.promised
        if np.isnan(self.observed):
            return Comparison(promised=promised.value, observed=None, low=None, high=None)
        low = max(self.low - (promised.most - promised.value), least)
        high = min(self.high + (promised.value - promised.least), most)
        return Comparison(promised=promised.value, observed=self.observed, low=low, high=high)
