"""Choose the most profitable price to offer, given the opportunity cost of a channel.

This is the improvement step of policy iteration.

An offer's *gain* is its arrival rate × (price − cost), and a refusal gains 0. Each menu has a
*ladder*: its candidate offers by rising price, whose indices are *rungs*. Whatever the cost, the
gain has a single peak along the ladder, so no menu needs to try every price in every state.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import exp, expm1
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from solver.fields import Floats, Indices
from solver.problem.demand import (
    Curve,
    ExponentialDemand,
    LinearDemand,
    TableDemand,
    arrival_rates,
    top_price,
)
from solver.problem.grid import PriceGrid

TIE_TOLERANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Offers:
    """A price and the arrival rate it draws, for each state. A rate of 0 is a refusal."""

    prices: Floats
    rates: Floats

    @staticmethod
    def stacked(policies: Sequence["Offers"]) -> "Offers":
        """Combine `policies` into one `Offers` whose arrays have a row for each policy."""
        return Offers(np.array([p.prices for p in policies]), np.array([p.rates for p in policies]))

    def __getitem__(self, states: Any) -> "Offers":
        return Offers(self.prices[states], self.rates[states])

    def gains(self, costs: Floats) -> Floats:
        """Return each offer's profit rate, rate·(price − cost), at the opportunity `costs`."""
        return self.rates * (self.prices - costs)

    def where(self, states: NDArray[np.bool_], other: "Offers") -> "Offers":
        """Return a copy that takes `other`'s offers where the mask `states` is true."""
        return Offers(
            np.where(states, other.prices, self.prices), np.where(states, other.rates, self.rates)
        )

    def fingerprint(self) -> int:
        return hash((self.prices.tobytes(), self.rates.tobytes()))


class Menu(ABC):
    """The offers that a demand curve and a price grid allow. `menu_of` makes one."""

    _top_rung: int

    def __init__(self, demand: Curve, step: float | None) -> None:
        self.demand = demand
        self.grid = PriceGrid(top_price(demand), step)

    def _offers(self, rungs: Indices) -> Offers:
        """Return the offers at the indices `rungs` in this menu's list of candidates.

        By default the candidates are all the prices on the grid, in rising order.
        """
        return self.at(self.grid.prices(rungs))

    @abstractmethod
    def _best_rungs(self, costs: Floats) -> Indices: ...

    @cached_property
    def tolerance(self) -> float:
        """The difference in profit rate within which two offers count as tied."""
        free = np.zeros(1)
        return TIE_TOLERANCE * float(self._offers(self._best_rungs(free)).gains(free)[0])

    def at(self, prices: Floats) -> Offers:
        """Return `prices` as `Offers`, each paired with the arrival rate that it draws."""
        return Offers(prices, arrival_rates(self.demand, prices))

    def refusals(self, states: int) -> Offers:
        return Offers(np.full(states, self.grid.top), np.zeros(states))

    def only(self, admit: NDArray[np.bool_], offers: Offers) -> Offers:
        """Return `offers`, with a refusal wherever `admit` is false or the price draws no one."""
        rates = np.where(admit, offers.rates, 0.0)
        return Offers(np.where(rates, offers.prices, self.grid.top), rates)

    def listed(self, prices: Floats, admit: NDArray[np.bool_]) -> Offers:
        """Turn a user's `prices`, on the grid or not, into `Offers`.

        An entry is a refusal where `admit` is false or the price is above the top price.
        """
        return self.only(admit & (prices <= self.grid.top), self.at(prices.clip(max=self.grid.top)))

    def undominated(self) -> Offers:
        """The offers, by rising price, that draw more callers than any higher price does."""
        offers = self.at(self.grid.prices(np.arange(self.grid.last + 1)))
        rates_above = np.append(np.maximum.accumulate(offers.rates[:0:-1])[::-1], 0.0)
        return offers[offers.rates > rates_above]

    def best(self, costs: Floats) -> Offers:
        """Return the offer with the highest profit rate at each of the opportunity `costs`.

        Use `choose` for prices that will be published, since it breaks ties by a fixed rule.
        """
        offers = self._offers(self._best_rungs(costs))
        return self.only(offers.prices > costs, offers)

    def choose(self, costs: Floats) -> Offers:
        """Return the best offer at each of the opportunity `costs`, with ties broken by rule.

        Ties go to the higher price, then to refusal.
        """
        rungs = self._best_rungs(costs)
        offers = self._offers(rungs)
        tied = offers.gains(costs) - self.tolerance

        def climbed(stride: int) -> Indices:
            higher = np.minimum(rungs + stride, self._top_rung)
            return np.where((self._offers(higher).gains(costs) >= tied) & (tied > 0), higher, rungs)

        if (climbed(1) != rungs).any():
            for power in reversed(range(self._top_rung.bit_length())):
                rungs = climbed(1 << power)
            offers = self._offers(rungs)
        return self.only(tied > 0, offers)


class _LinearMenu(Menu):
    """The menu for a linear demand curve.

    Profit is a parabola in the price, so the best offer is the grid price nearest its peak.
    """

    def __init__(self, demand: LinearDemand, step: float | None) -> None:
        super().__init__(demand, step)
        self._top_rung = self.grid.last - 1  # the top price itself draws no one

    def _best_rungs(self, costs: Floats) -> Indices:
        peaks = (costs + self.grid.top) / (2 * self.grid.step)
        return np.minimum(np.maximum(peaks + 0.5, 0), self._top_rung).astype(np.intp)


class _ExponentialMenu(Menu):
    """The menu for an exponential demand curve.

    The best offer is the lowest grid price that exceeds the opportunity cost by more than a fixed
    margin, which is about `demand.mean_price`, the mean that a caller is willing to pay.
    """

    def __init__(self, demand: ExponentialDemand, step: float | None) -> None:
        super().__init__(demand, step)
        self._top_rung = self.grid.last

        def margin(rise: float) -> float:
            return rise * exp(-rise / demand.mean_price) / -expm1(-rise / demand.mean_price)

        self._margin = margin(self.grid.step)
        # The rise to the top price can be less than a step.
        below_top = float(self.grid.prices(np.array(self._top_rung - 1)))
        last_rise = self.grid.top - below_top
        self._top_from = below_top - (margin(last_rise) if last_rise else demand.mean_price)

    def _best_rungs(self, costs: Floats) -> Indices:
        rungs = ((costs + self._margin) / self.grid.step + 1).clip(0, self._top_rung - 1)
        return np.where(costs >= self._top_from, self._top_rung, rungs.astype(np.intp))


class _TableMenu(Menu):
    """The menu for a demand curve given as a table of points.

    Each offer's profit rate is a straight line in the opportunity cost. Only the offers on the
    upper envelope of those lines are kept as candidates.
    """

    def __init__(self, demand: TableDemand, step: float | None) -> None:
        super().__init__(demand, step)
        offers = self.undominated()
        if not offers.rates.size:
            offers = self.refusals(1)
        # `crossings` has the cost above which each offer earns less than the next. Where those are
        # out of order, isotonic regression merges them, dropping the offers under the envelope.
        drops = -np.diff(offers.rates)
        crossings = offers.prices[:-1] - offers.rates[1:] * np.diff(offers.prices) / drops
        kept = scipy.optimize.isotonic_regression(crossings, weights=drops) if drops.size else None
        self._ladder = offers[kept.blocks] if kept else offers
        self._crossings = kept.x[kept.blocks[:-1]] if kept else crossings
        self._top_rung = self._crossings.size

    def _offers(self, rungs: Indices) -> Offers:
        return self._ladder[rungs]

    def _best_rungs(self, costs: Floats) -> Indices:
        return np.searchsorted(self._crossings, costs, side="right")


def menu_of(demand: Curve, step: float | None) -> Menu:
    """Return the menu for `demand`, with prices `step` apart; None takes the default step."""
    if isinstance(demand, TableDemand):
        return _TableMenu(demand, step)
    if isinstance(demand, LinearDemand):
        return _LinearMenu(demand, step)
    return _ExponentialMenu(demand, step)
