"""Fit demand curves by maximum likelihood to the Poisson counts of arrivals at each price."""

from collections.abc import Callable
from typing import Literal, NamedTuple, Self

import numpy as np
import scipy

from solver.fields import LARGEST, SMALLEST, Floats
from solver.problem.demand import Curve, DemandPoint, ExponentialDemand, LinearDemand, TableDemand

Kind = Literal["linear", "exponential", "table"]
# Demand at some prices as a share of that at price 0, for a curve of a given width.
Shape = Callable[[Floats, float], Floats]

_FLAT = 1000  # a curve this many times as wide as the prices is as good as flat
_MEANS_TO_NOTHING = 30  # at this many mean prices, exponential demand is as good as 0


class Scatter(NamedTuple):
    """The result of testing whether repeated measurements at the same price agree.

    `p_value` is the chance of so much disagreement if demand is steady, and `worst_price` is the
    price whose measurements disagree most.
    """

    p_value: float
    dispersion: float  # the variance of their counts over a Poisson count's
    worst_price: float


class Counts(NamedTuple):
    """For each price tried, in rising order: how long it was offered, and how many callers paid it.

    `scatter` is the result of a statistical test, of whether repeated measurements at one price
    show the same arrival rate. It is None if there are too few repeats to test.
    """

    prices: Floats
    durations: Floats
    arrivals: Floats
    scatter: Scatter | None

    @classmethod
    def pooled(cls, prices: Floats, durations: Floats, arrivals: Floats) -> Self:
        """Build `Counts` by adding up the measurements that were made at the same price.

        This also fills in `scatter`, a test of whether those measurements show the same arrival
        rate.
        """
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
                float(scipy.special.chdtrc(means.sum() / scale, pearson.sum() / scale)),
                float(pearson.sum() / means.sum()),
                float(distinct[np.argmax(pearson - means)]),
            )
        return cls(distinct, times, calls, scatter)

    @property
    def last_seen(self) -> float:
        """The highest price at which anyone arrived, or 0 if no one did."""
        return float(self.prices[self.arrivals > 0].max(initial=0.0))

    def falling_rates(self) -> Floats:
        """Estimate the arrival rate at each price, on condition that rates never rise with it."""
        rates = self.arrivals / self.durations
        return scipy.optimize.isotonic_regression(rates, weights=self.durations, increasing=False).x

    def deviance(self, rates: Floats) -> float:
        """Return the Poisson deviance of `rates`, one for each price: 0 is a perfect fit.

        It is twice the log-likelihood by which `rates` fall short of the observed rates.
        """
        # The floor keeps a curve that rules out a seen arrival comparable, and finite.
        expected = np.maximum(rates * self.durations, 1e-300)
        return max(0.0, 2 * float(scipy.special.kl_div(self.arrivals, expected).sum()))


class Candidate(NamedTuple):
    """The best-fitting demand curve of one kind, with its deviance and number of parameters."""

    kind: Kind
    demand: Curve
    deviance: float
    parameters: int

    @property
    def aic(self) -> float:
        return self.deviance + 2 * self.parameters


def line(prices: Floats, zero: float) -> Floats:
    return (1 - prices / zero).clip(0)


def decay(prices: Floats, mean: float) -> Floats:
    return np.exp(-prices / mean)


def linear(counts: Counts, max_price: float) -> Candidate:
    """Fit a straight demand line to `counts`, by maximum likelihood.

    `max_price` is the most that the user would charge. The result's demand is usually a
    `LinearDemand`, which falls to 0 at or before that price. If the counts clearly show demand left
    at `max_price`, it is a `TableDemand` with two points: at price 0 and at `max_price`.
    """
    narrowest = counts.last_seen or _lowest_price_tried(counts)
    zero = _likeliest_width(counts, line, narrowest, max_price)
    beyond = _likeliest_width(counts, line, max_price, _FLAT * max_price)
    # Within a standard error, the line is taken to end where the user's prices do.
    if deviance(counts, line, beyond) + 1 < deviance(counts, line, zero):
        ends = np.array([0, max_price])
        demand = _table(ends, _height(counts, line, beyond) * line(ends, beyond))
        return Candidate("linear", demand, deviance(counts, line, beyond), 2)
    whole = LinearDemand(kind="linear", max_rate=_height(counts, line, zero), max_price=zero)
    return Candidate("linear", whole, deviance(counts, line, zero), 2)


def exponential(counts: Counts, max_price: float) -> Candidate:
    """Fit an exponential demand curve to the counts by maximum likelihood."""
    narrowest = (counts.last_seen or _lowest_price_tried(counts)) / _MEANS_TO_NOTHING
    mean = _likeliest_width(counts, decay, narrowest, _FLAT * max_price)
    # A top price far beyond all demand would only make the default price step coarse.
    demand = ExponentialDemand(
        kind="exponential",
        max_rate=_height(counts, decay, mean),
        mean_price=mean,
        max_price=min(max_price, _MEANS_TO_NOTHING * mean),
    )
    return Candidate("exponential", demand, deviance(counts, decay, mean), 2)


def table(counts: Counts, max_price: float) -> Candidate:
    """Fit a demand table whose rates never rise with the price, by maximum likelihood.

    The table ends at the first price above 0 whose fitted rate is 0, or else at the highest price
    tried.
    """
    rates = counts.falling_rates()
    drawing = int(np.count_nonzero((rates > 0) | (counts.prices == 0)))
    prices = counts.prices[: drawing + 1]
    if prices[-1]:
        demand = _table(prices, rates[: prices.size])
    else:  # only 0 was tried, and a top price must be above it
        demand = _table(np.array([0, max_price]), np.append(rates, 0))
    return Candidate("table", demand, counts.deviance(rates), np.unique(rates).size)


def deviance(counts: Counts, shape: Shape, width: float) -> float:
    """Return how badly a demand curve of this `shape` fits `counts`: its Poisson deviance.

    The shape is either 1 − price / `width`, or exp(−price / `width`). It is first scaled to fit
    best.
    """
    return counts.deviance(_height(counts, shape, width) * shape(counts.prices, width))


def _table(prices: Floats, rates: Floats) -> TableDemand:
    points = tuple(
        DemandPoint(price=price, rate=_within_limits(rate) if rate else 0.0)
        for price, rate in zip(prices.tolist(), rates.tolist(), strict=True)
    )
    return TableDemand(kind="table", points=points)


def _lowest_price_tried(counts: Counts) -> float:
    return float(counts.prices[counts.prices > 0][0])


def _height(counts: Counts, shape: Shape, width: float) -> float:
    """Return the factor by which to multiply a demand curve's shape so that it best fits `counts`.

    `shape(prices, width)` falls from 1 at price 0, more slowly for a larger `width`. So the factor
    is the demand at price 0. With it, the curve predicts as many arrivals in all as were seen.
    """
    exposure, seen = float(shape(counts.prices, width) @ counts.durations), counts.arrivals.sum()
    return _within_limits(float(seen) / exposure) if exposure and seen else 0.0


def _likeliest_width(counts: Counts, shape: Shape, low: float, high: float) -> float:
    def at(logarithm: float) -> float:
        return deviance(counts, shape, float(np.exp(logarithm)))

    # A coarse scan first, since a line's likelihood has a kink at every price tried.
    scan = np.linspace(np.log(low), np.log(high), 41)
    best = int(np.argmin([at(each) for each in scan]))
    left, right = sorted((scan[max(best - 1, 0)], scan[min(best + 1, scan.size - 1)]))
    found = scipy.optimize.minimize_scalar(at, bounds=(left, right), options={"xatol": 1e-9})
    return _within_limits(min(float(f"{np.exp(found.x):.7g}"), high))


def _within_limits(number: float) -> float:
    return min(max(float(number), SMALLEST), LARGEST)
