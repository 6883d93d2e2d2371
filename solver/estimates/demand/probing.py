"""Choose the next price to test in a study of demand.

The search finds the price at which demand ends, surveys below it, then closes in on the best price.
"""

import numpy as np

from solver.estimates.demand.curves import Counts
from solver.fields import SMALLEST
from solver.problem.grid import PriceGrid

# The prices to try first, as shares of the one at which demand ends, so that any shape shows.
_SURVEY = (0.5, 0.3, 0.7, 0.15, 0.9)
_NEAR = 0.07  # a share this near to a price already tried is skipped
# After the survey, factors on the best price so far, in turn. They show the slope there.
_NUDGES = (1.0, 0.87, 1.13)
# While no one has come, try the lowest price yet / _DESCENT, taking that price to be at least
# _DEEPEST times the top price.
_DESCENT, _DEEPEST = 5, 1e-9
# Demand has faded where it is at most _FADED of its highest rate, if it was watched there for as
# long as _CALLS_MISSED calls take to arrive at that highest rate.
_FADED, _CALLS_MISSED = 0.02, 5


def next_price(
    counts: Counts, tried: list[float], max_price: float, step: float | None, best: float
) -> float:
    """Choose the next price to test, up to `max_price` and on a grid of spacing `step`.

    `tried` has the price of each measurement so far, `counts` their totals by price, and `best` is
    the current estimate of the best price.
    """
    if tried and not counts.arrivals.any():
        ceiling = max(float(counts.prices[0]), _DEEPEST * max_price)
        return _on_grid(ceiling / _DESCENT, ceiling, step)
    ceiling = _ceiling(counts, max_price)
    if sum(price < ceiling for price in tried) < 2 * len(_SURVEY):
        for share in _SURVEY:
            if not np.any(np.abs(counts.prices / ceiling - share) < _NEAR):
                return _on_grid(share * ceiling, max_price if step else ceiling, step)
    price = best * _NUDGES[len(tried) % len(_NUDGES)]
    return _on_grid(price, max_price if step else min(max(ceiling, price), max_price), step)


def _ceiling(counts: Counts, max_price: float) -> float:
    """Return the lowest price tried at which demand has all but vanished, or else `max_price`.

    That price and higher ones must have been on offer for long enough to rule out a short lull.
    """
    if not counts.prices.size:
        return max_price
    rates, time_above = counts.falling_rates(), counts.durations[::-1].cumsum()[::-1]
    faded = (rates <= _FADED * rates[0]) & (rates[0] * time_above >= _CALLS_MISSED)
    return float(counts.prices[faded].min(initial=max_price))


def _on_grid(price: float, top: float, step: float | None) -> float:
    """Round `price` to the nearest price above 0 on the grid of spacing `step` that ends at `top`.

    0 is ruled out because it earns nothing, and cannot be the top price of a demand table.
    """
    grid = PriceGrid(max(top, SMALLEST), step)
    return float(grid.prices(np.array(max(1, round(price / grid.step)))))
