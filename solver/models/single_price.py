"""Find the best single price: always on offer (static), or only below a threshold of occupancy.

The price and the threshold are chosen together. At a price u, with demand rate λ,

    profit rate = λ·φ·(u − K·P_T),    where φ is the share of time spent below the threshold.

A lower price brings more demand, which can only lower φ and raise P_T. So putting a higher price's
φ and P_T into the formula gives an upper bound on a lower price's profit. The search skips each
price whose bound, at every threshold, is below the best profit so far. This finds the exact best on
the price grid, however many peaks the profit has.
"""

import numpy as np
import scipy

from solver.chains.iteration import Optimum
from solver.chains.occupancy import OccupancyChain
from solver.fields import Floats
from solver.policy import Policy
from solver.policy.menu import Menu, Offers, menu_of
from solver.problem import Problem
from solver.problem.demand import DemandPoint, TableDemand

_FIRST_PROBES = 16
_MAX_ENTRIES = 500_000


class _Thresholds:
    """Evaluates a single price at every threshold: the occupancy at which sales stop.

    The thresholds are 1 … C, or only C if `static`. `cap` limits the preemption probability.
    """

    def __init__(self, chain: OccupancyChain, static: bool, cap: float) -> None:
        self._chain = chain
        self._first = chain.channels - 1 if static else 0
        # The margin keeps the published P under the cap despite rounding.
        self.cap = cap * (1 - 1e-9) if 0 < cap < 1 else cap
        self._occupancies = np.arange(chain.channels + 1, dtype=float)
        self._log_departures = np.concatenate(([0.0], np.log(chain.departures).cumsum()))
        # From the threshold up only primaries arrive, so that part is the same at any price.
        logs = self._log_weights(np.array([max(chain.primary_rate, 1e-300)]))[0]
        self._log_tails = np.logaddexp.accumulate(logs[::-1])[::-1] - logs
        with np.errstate(divide="ignore"):
            self._log_risks = np.log(chain.exposure)

    def _log_weights(self, arrivals: Floats) -> Floats:
        logs: Floats = np.outer(np.log(arrivals), self._occupancies) - self._log_departures
        return logs

    def at(self, rates: Floats) -> tuple[Floats, Floats]:
        """Return (share of time on sale, preemption probability) for single-price policies.

        Both arrays have a row for each of the secondaries' arrival `rates`, and a column for each
        threshold (occupancy at which sales stop). A policy over `self.cap` gets a share of 0.
        """
        logs, first = self._log_weights(self._chain.primary_rate + rates), self._first
        below = np.logaddexp.accumulate(logs[:, :-1], axis=1)[:, first:]
        evicted = np.logaddexp.accumulate(logs[:, :-1] + self._log_risks, axis=1)[:, first:]
        risks = np.exp(np.minimum(evicted - below, 0))
        shares = scipy.special.expit(below - logs[:, first + 1 :] - self._log_tails[first + 1 :])
        return shares * (risks <= self.cap), risks


def solve(problem: Problem, menu: Menu) -> Policy:
    chain = OccupancyChain.of(problem)
    best = optimise(chain, menu, static=problem.strategy == "static")
    return chain.policy(problem, best.offers, best.gap, costs=best.costs)


def optimise(chain: OccupancyChain, menu: Menu, *, static: bool, cap: float = 1.0) -> Optimum:
    """Return the most profitable offers that use a single price and keep P_T within `cap`.

    With `static`, the price is offered whenever a channel is free. Otherwise sales stop once the
    occupancy reaches a threshold, which is chosen together with the price.
    """
    thresholds = _Thresholds(chain, static, cap)
    prices = menu.undominated()
    profits = _profits(chain, thresholds, prices, menu.tolerance)
    most = profits.max(initial=0.0)

    offers, earned = menu.refusals(chain.size), 0.0
    if most > menu.tolerance:
        winner = np.flatnonzero(profits >= most - menu.tolerance)[-1]
        offers, earned = prices[np.full(chain.size, winner)], profits[winner]
        if not static:
            allowed = thresholds.at(offers.rates[:1])[1][0] <= thresholds.cap
            offers = menu.only(allowed & (_admission_control(chain, offers).rates > 0), offers)
    return Optimum(offers, chain.costs(offers), float(most - earned))


def _profits(
    chain: OccupancyChain, thresholds: _Thresholds, prices: Offers, tolerance: float
) -> Floats:
    """Search `prices` for the one that earns most as the cell's only price, by branch and bound.

    Returns an array of profit rates, whose largest entry marks the best price. A price is scored at
    its best threshold, the occupancy where sales stop. One that is ruled out unscored gets 0.
    """
    profits = np.zeros(prices.rates.size)
    alive, ceilings = np.arange(profits.size), np.full(profits.size, np.inf)
    probes, most = _FIRST_PROBES, 0.0
    while alive.size:
        # Split the prices still alive into runs, and probe the highest price of each.
        edges = np.linspace(0, alive.size, min(probes, alive.size) + 1).astype(np.intp)
        lengths, offers = np.diff(edges), prices[alive]
        low, high = offers[edges[:-1]], offers[edges[1:] - 1]
        shares, risks = thresholds.at(high.rates)
        at_low, at_high = (
            (shares * (end.prices[:, None] - chain.preemption_cost * risks)).max(1, initial=0.0)
            for end in (low, high)
        )
        profits[alive[edges[1:] - 1]] = high.rates * at_high
        most = max(most, (high.rates * at_high).max())

        # The bound per caller is convex in the price, so it lies under its chord.
        slopes = (at_high - at_low) / np.where(lengths > 1, high.prices - low.prices, 1.0)
        chords = at_low.repeat(lengths) + slopes.repeat(lengths) * (
            offers.prices - low.prices.repeat(lengths)
        )
        ceilings = np.minimum(ceilings, offers.rates * chords)
        ceilings[edges[1:] - 1] = 0.0
        promising = ceilings > max(most - tolerance, tolerance)
        alive, ceilings = alive[promising], ceilings[promising]
        probes = min(probes + probes // 4, _MAX_ENTRIES // chain.channels)
    return profits


def _admission_control(chain: OccupancyChain, offers: Offers) -> Offers:
    """Return `offers`, which all have one price, with refusals where selling would not pay.

    Policy iteration finds the occupancy from which to refuse. Unlike a comparison of profits, it is
    right even in states too rare to affect the profit.
    """
    point = DemandPoint.model_construct(price=float(offers.prices[0]), rate=float(offers.rates[0]))
    demand = TableDemand.model_construct(kind="table", points=(point,))
    return chain.optimise(menu_of(demand, point.price)).offers
