"""Measurements pooled by price, and what the pooling would hide."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import chdtrc, kl_div

from solver.fields import Floats


class Scatter(NamedTuple):
    """How repeated measurements at one price disagree."""

    p_value: float
    dispersion: float  # the variance of their counts over a Poisson count's
    worst_price: float


class Counts(NamedTuple):
    """Totals for each distinct price, by rising price. `scatter` is None with no repeats."""

    prices: Floats
    durations: Floats
    arrivals: Floats
    scatter: Scatter | None

    @classmethod
    def pooled(cls, prices: Floats, durations: Floats, arrivals: Floats) -> Self:
        distinct, groups = np.unique(prices, return_inverse=True)

        def totals(values: Floats) -> Floats:
            return np.bincount(groups, values).astype(float)

        # Whatever the rate, a price's arrivals fall on its measurements in proportion to their
        # durations. Pearson's statistic then has a known mean and variance, even for tiny counts.
        times, calls, repeats = totals(durations), totals(arrivals), totals(np.ones(groups.size))
        shares, some = durations / times[groups], np.maximum(calls, 1)
        expected = shares * some[groups]
        telling = (repeats > 1) & (calls > 1)
        pearson = totals((arrivals - expected) ** 2 / expected) * telling
        means = (repeats - 1) * telling
        variances = 2 * means + telling * (totals(1 / shares) - repeats**2 - 2 * means) / some
        scatter = None
        if telling.any():
            scale = variances.sum() / (2 * means.sum())
            scatter = Scatter(
                float(chdtrc(means.sum() / scale, pearson.sum() / scale)),
                float(pearson.sum() / means.sum()),
                float(distinct[np.argmax(pearson - means)]),
            )
        return cls(distinct, times, calls, scatter)

    @property
    def last_seen(self) -> float:
        """The highest price that drew anyone."""
        return float(self.prices[self.arrivals > 0].max(initial=0.0))

    def falling_rates(self) -> Floats:
        """The likeliest rates that never rise with the price."""
        from scipy.optimize import isotonic_regression  # slow to import, so not at start-up

        rates = self.arrivals / self.durations
        return isotonic_regression(rates, weights=self.durations, increasing=False).x

    def deviance(self, rates: Floats) -> float:
        """Twice the log-likelihood that `rates` lose against a perfect fit."""
        # The floor keeps a curve that rules out a seen arrival comparable, and finite.
        expected = np.maximum(rates * self.durations, 1e-300)
        return max(0.0, 2 * float(kl_div(self.arrivals, expected).sum()))
