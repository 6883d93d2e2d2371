"""Maximum-likelihood demand curves for Poisson counts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression, minimize_scalar
from scipy.special import kl_div

from solver.demand import (
    Curve,
    DemandPoint,
    ExponentialDemand,
    LinearDemand,
    TableDemand,
    arrival_rates,
)
from solver.fields import LARGEST, SMALLEST, Floats


class Counts(NamedTuple):
    """Totals for each distinct price, by rising price."""

    prices: Floats
    durations: Floats
    arrivals: Floats

    def deviance(self, rates: Floats) -> float:
        """Twice the log-likelihood that `rates` lose against a perfect fit."""
        # The floor keeps a curve that rules out a seen arrival comparable, and finite.
        expected = np.maximum(rates * self.durations, 1e-300)
        return max(0.0, 2 * float(kl_div(self.arrivals, expected).sum()))


class Fit(NamedTuple):
    demand: Curve
    deviance: float
    parameters: int


def linear(counts: Counts, max_price: float) -> Fit:
    """A line that reaches 0 at or below `max_price`, since that becomes the top price."""
    last_seen = counts.prices[counts.arrivals > 0].max(initial=0.0)

    def shape(zero: float) -> Floats:
        return (1 - counts.prices / zero).clip(0)

    zero = _likeliest(counts, shape, max(last_seen, 1e-3 * max_price), max_price)
    demand = LinearDemand(kind="linear", max_rate=_height(counts, shape(zero)), max_price=zero)
    return Fit(demand, counts.deviance(demand.max_rate * shape(zero)), 2)


def exponential(counts: Counts, max_price: float) -> Fit:
    def shape(mean: float) -> Floats:
        return np.exp(-counts.prices / mean)

    mean = _likeliest(counts, shape, max_price / 100, max_price * 1000)
    demand = ExponentialDemand(
        kind="exponential",
        max_rate=_height(counts, shape(mean)),
        mean_price=mean,
        max_price=max_price,
    )
    return Fit(demand, counts.deviance(arrival_rates(demand, counts.prices)), 2)


def table(counts: Counts, max_price: float) -> Fit:
    """The likeliest non-rising rates. It ends at the highest price tried."""
    pooled = isotonic_regression(
        counts.arrivals / counts.durations, weights=counts.durations, increasing=False
    )
    points = tuple(
        DemandPoint(price=price, rate=_valid(rate) if rate else 0.0)
        for price, rate in zip(counts.prices.tolist(), pooled.x, strict=True)
    )
    if not points[-1].price:  # only 0 was tried, and a top price must be above it
        points += (DemandPoint(price=max_price, rate=0),)
    demand = TableDemand(kind="table", points=points)
    return Fit(demand, counts.deviance(pooled.x), pooled.blocks.size - 1)


def _height(counts: Counts, shape: Floats) -> float:
    """For a given shape, the likeliest scale makes the expected total match the seen one."""
    exposure = shape @ counts.durations
    return _valid(counts.arrivals.sum() / exposure) if exposure and counts.arrivals.any() else 0.0


def _likeliest(counts: Counts, shape: Callable[[float], Floats], low: float, high: float) -> float:
    def deviance(logarithm: float) -> float:
        rates = shape(float(np.exp(logarithm)))
        return counts.deviance(rates * _height(counts, rates))

    # A coarse scan first, since a line's likelihood has a kink at every price tried.
    scan = np.linspace(np.log(low), np.log(high), 41)
    best = int(np.argmin([deviance(each) for each in scan]))
    bounds = scan[max(best - 1, 0)], scan[min(best + 1, scan.size - 1)]
    found = minimize_scalar(deviance, bounds=bounds, options={"xatol": 1e-9})
    return _valid(min(float(f"{np.exp(found.x):.7g}"), high))


def _valid(number: float) -> float:
    return min(max(float(number), SMALLEST), LARGEST)
