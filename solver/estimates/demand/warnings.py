"""Warn when the trials at fixed prices do not pin down the best price.

A *rival* is a demand curve that also fits the trials' counts. The best price is poorly pinned down
if, under some rival, another price would earn much more.
"""

from collections.abc import Iterator

import numpy as np

from solver.estimates.demand import curves
from solver.estimates.demand.curves import Candidate, Counts
from solver.fields import Floats
from solver.policy.menu import menu_of
from solver.problem.demand import top_price

_PLAUSIBLE = 3.84  # the true curve's deviance is within this of the best fit's, 95% of the time
_STANDARD_ERRORS = 1.4  # of each of two rates, which makes about 2 of their difference
_TOLERABLE_LOSS = 0.1
_JUST_BEYOND = 1.05


def about_the_price(counts: Counts, fit: Candidate, best: float, max_price: float) -> list[str]:
    """Return one warning or none: the best price may lie outside those tried, or is uncertain.

    `fit` is the demand curve fitted to `counts`, and `best` is the best price under it.
    """
    lowest, highest = float(counts.prices[0]), float(counts.prices[-1])
    # A table knows nothing beyond its ends, so a best price at one of them may lie further out.
    margin = 0.999 if fit.kind == "table" else _JUST_BEYOND
    tried = f"the prices tried ({lowest:g} to {highest:g})"
    if best > margin * highest and highest * _JUST_BEYOND < max_price:
        return [f"the best price may lie above {tried}: measure at higher ones"]
    if best * margin < lowest:
        return [f"the best price may lie below {tried}: measure at lower ones"]

    prices = np.append(np.geomspace(best / 100, max_price, 1000), best)
    margins = prices - _cost_behind(fit, best)
    gains = np.array([rates * margins for rates in _rivals(counts, fit, prices, max_price)])
    if not gains.size or (gains[:, -1] >= (1 - _TOLERABLE_LOSS) * gains.max(axis=1)).all():
        return []
    peaks = np.append(prices[gains.argmax(axis=1)], best)
    return [
        f"the best price is poorly pinned down: these counts allow {peaks.min():.3g} to "
        f"{peaks.max():.3g}, so measure for longer and across that range"
    ]


def _cost_behind(fit: Candidate, best: float) -> float:
    """Find the opportunity cost at which `best` is the optimal price under the fitted demand."""
    costs = np.linspace(0, min(best, top_price(fit.demand)), 200, endpoint=False)
    return float(costs[np.argmin(np.abs(menu_of(fit.demand, None).best(costs).prices - best))])


def _rivals(counts: Counts, fit: Candidate, prices: Floats, max_price: float) -> Iterator[Floats]:
    """Yield other demand curves that explain `counts` about as well as `fit` does.

    Each is an array of the demand at `prices`. It may be off by a constant factor, which does not
    change its best price. The last of `prices` must be the best price under `fit`.
    """
    best, noise = prices[-1], max(1.0, counts.scatter.dispersion) if counts.scatter else 1.0
    for shape in (curves.line, curves.decay):
        for width in np.geomspace(best / 30, 30 * max_price, 200).tolist():
            if curves.deviance(counts, shape, width) + 4 <= fit.aic + _PLAUSIBLE * noise:
                yield shape(prices, width)
    if fit.kind == "table":
        rates = counts.falling_rates()
        errors = _STANDARD_ERRORS * np.sqrt(noise * rates / _time_at_each_rate(counts, rates))
        for tilt in (errors * np.sign(counts.prices - best) * sign for sign in (1, -1)):
            yield np.interp(prices, counts.prices, np.minimum.accumulate(rates + tilt), right=0)
        # Between two prices tried, demand may have dropped at once.
        yield np.append(rates, 0)[np.searchsorted(counts.prices, prices * 0.99)]


def _time_at_each_rate(counts: Counts, rates: Floats) -> Floats:
    """Return, for each price in `counts`, the time of measurement behind its rate in `rates`.

    Prices with equal rates were estimated together, so each gets their total time. For example,
    rates of [5, 2, 2] measured for [1, 3, 4] hours give [1, 7, 7].
    """
    groups = np.unique(rates, return_inverse=True)[1]
    return np.bincount(groups, counts.durations).astype(float)[groups]
