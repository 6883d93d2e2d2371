"""The Markov chain of the occupancy i = x + y, which gives opportunity costs, risks and metrics.

The occupancy is state enough when primaries and secondaries have the same mean call length, 1/μ.

Let d(i) be the opportunity cost of a channel, λ(i) the total arrival rate, r(i) the revenue rate
and α the discount rate (0 for long-run averages). Subtracting the Bellman equations of neighbouring
occupancies removes the average reward and leaves

    (λ(i) + (i+1)μ + α)·d(i) − iμ·d(i−1) − λ(i+1)·d(i+1) = r(i) − r(i+1),    d(C) = K,

with r(C) = 0, and λ(C) the primaries' rate λ₁. The system is diagonally dominant and is solved in
O(C).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg.lapack import dgtsv

from solver.chains.iteration import Optimum, iterate
from solver.errors import did_not_converge
from solver.fields import Floats
from solver.metrics import Metrics, metrics_of
from solver.policy import Policy, policy_of, row_of
from solver.policy.menu import Menu, Offers
from solver.problem import Problem

# At light loads each pivot all but ties with the entry below it, and LAPACK exchanges rows if
# rounding tips the balance. Without exchanges, a right side of one sign is solved by sums of like
# signs alone, so the tiniest cost keeps its digits. A few units in the last place break the tie.
_TIE_BREAK = 1 - 2.0**-50


class Tridiagonal(NamedTuple):
    """A tridiagonal matrix, kept as its three diagonals."""

    lower: Floats
    diagonal: Floats
    upper: Floats

    def solve(self, right_side: Floats) -> Floats:
        solution: Floats
        *_, solution, singular = dgtsv(self.lower, self.diagonal, self.upper, right_side)
        if singular:
            raise did_not_converge("A linear system")
        return solution

    def __matmul__(self, vector: Floats) -> Floats:
        product = self.diagonal * vector
        product[1:] += self.lower * vector[:-1]
        product[:-1] += self.upper * vector[1:]
        return product


@dataclass(frozen=True)
class OccupancyChain:
    """The Markov chain of a cell's occupancy (busy channels), used to find and score prices.

    Offers are indexed by occupancy 0 … C−1, and their rates are multiplied by `demand_scale`.
    """

    channels: int
    primary_rate: float
    service_rate: float
    preemption_cost: float
    preemptive: bool = True
    discount_rate: float = 0.0
    demand_scale: float = 1.0

    @classmethod
    def of(cls, problem: Problem) -> Self:
        return cls(
            problem.channels,
            problem.primary_rate or 0.0,
            problem.service_rate,
            problem.preemption_cost,
            problem.preemptive,
        )

    @property
    def size(self) -> int:
        """The number of states in which a secondary can be offered a price: occupancy 0 … C−1."""
        return self.channels

    @cached_property
    def departures(self) -> Floats:
        """The rate at which calls end, at each occupancy 1 … C."""
        return np.arange(1.0, self.channels + 1) * self.service_rate

    def arrivals(self, offers: Offers | None) -> Floats:
        """Return the rate of admitted calls of both classes at each occupancy 0 … C−1.

        With `offers` None, only primaries are counted.
        """
        if offers is None:
            return np.full(self.channels, self.primary_rate)
        return self.primary_rate + self.demand_scale * offers.rates

    @cached_property
    def _primaries_only(self) -> Tridiagonal:
        diagonal = np.ones(self.channels + 1)
        diagonal[:-1] = self.departures + (self.primary_rate + self.discount_rate)
        lower = self.departures * -_TIE_BREAK
        lower[-1] = 0.0
        return Tridiagonal(lower, diagonal, np.full(self.channels, -self.primary_rate))

    def cost_matrix(self, offers: Offers | None) -> Tridiagonal:
        """Return the matrix of the opportunity-cost equations under `offers`.

        The module's docstring gives the equations. With `offers` None, no secondary is admitted.
        """
        if offers is None:
            return self._primaries_only
        lower, diagonal, upper = self._primaries_only
        rates = np.zeros(self.channels + 1)
        rates[:-1] = self.demand_scale * offers.rates
        return Tridiagonal(lower, diagonal + rates, upper - rates[1:])

    def cost_right_side(self, rewards: Floats, cost_when_full: float) -> Floats:
        """Return b for the equations A·costs = b, where A comes from `cost_matrix`.

        Their solution is the opportunity cost at each occupancy 0 … C. `rewards` is the rate of
        earning at each occupancy below C, and b[i] is how much of that is lost by going from i to i
        + 1. The last entry is `cost_when_full`, usually the cost of an eviction.
        """
        right_side = np.empty(self.channels + 1)
        right_side[:-1], right_side[-1] = rewards, cost_when_full
        right_side[:-2] -= rewards[1:]
        return right_side

    def cost_system(self, offers: Offers, bonus: float = 0.0) -> tuple[Tridiagonal, Floats]:
        """Return (A, b) such that solving A·d = b gives the opportunity costs d under `offers`.

        d has an entry for each occupancy 0 … C. Each admission earns `bonus` on top of its price.
        """
        revenues = self.demand_scale * offers.rates * (offers.prices + bonus)
        return self.cost_matrix(offers), self.cost_right_side(revenues, self.preemption_cost)

    def costs(self, offers: Offers, bonus: float = 0.0) -> Floats:
        """Return the opportunity cost at each occupancy 0 … C−1, when `offers` are in use.

        Each secondary admitted earns `bonus` on top of its price.
        """
        matrix, right_side = self.cost_system(offers, bonus)
        return matrix.solve(right_side)[:-1]

    def exposure_system(self) -> tuple[Tridiagonal, Floats]:
        """Return (A, b) such that solving A·r = b gives the eviction risks r, by occupancy."""
        # If an eviction costs 1 and no more secondaries come, a state's cost equals its risk.
        return self.cost_matrix(None), self.cost_right_side(np.zeros(self.channels), 1.0)

    @cached_property
    def exposure(self) -> Floats:
        """The chance that a secondary admitted at each occupancy 0 … C−1 is later evicted.

        This assumes that primaries may preempt; `risks` also covers a cell where they may not. The
        newest secondary is evicted first, so only primaries' arrivals matter, and prices do not. At
        occupancy i the risk is E(a, C) / E(a, i), for Erlang's B formula E and the primaries' load
        a. It is found by a linear system, which unlike that ratio cannot overflow.
        """
        matrix, right_side = self.exposure_system()
        return np.minimum(matrix.solve(right_side)[:-1], 1.0)

    def risks(self, offers: Offers) -> Floats:
        """The chance that a secondary admitted at each occupancy is evicted."""
        return self.exposure if self.preemptive else np.zeros(self.size)

    def optimise(self, menu: Menu, bonus: float = 0.0, start: Offers | None = None) -> Optimum:
        """Return the most profitable offers on `menu`, with their costs and optimality gap.

        Each admission earns `bonus` on top of its price. The result's `costs` are the opportunity
        costs minus `bonus`. `start` is an optional first guess at the offers.
        """
        start = start or menu.best(self.preemption_cost * self.exposure - bonus)
        (best,) = iterate([menu], [start], lambda offers: [self.costs(offers, bonus) - bonus])
        return best._replace(gap=best.gap * self.demand_scale)

    def distribution(self, offers: Offers | None) -> Floats:
        """Return the long-run share of time at each occupancy 0 … C under `offers`.

        If `offers` holds several policies, one to a row, the result has a row for each.
        """
        arrivals = self.arrivals(offers)
        # In logarithms, since the products overflow from about 150 channels.
        logs = np.zeros((*arrivals.shape[:-1], self.channels + 1))
        with np.errstate(divide="ignore"):
            np.log(arrivals / self.departures).cumsum(axis=-1, out=logs[..., 1:])
        weights: Floats = np.exp(logs - logs.max(axis=-1, keepdims=True))
        weights /= weights.sum(axis=-1, keepdims=True)
        return weights

    def presence(self, offers: Offers) -> Floats:
        """Return the long-run share of time at each occupancy 0 … C−1 (not C) under `offers`."""
        return self.distribution(offers)[..., :-1]

    def metrics(self, offers: Offers) -> Metrics:
        return self._metrics(offers, self.distribution(offers))

    def _metrics(self, offers: Offers, distribution: Floats) -> Metrics:
        admissions = self.demand_scale * offers.rates * distribution[:-1]
        full = float(distribution[-1])
        return metrics_of(
            revenue=float(admissions @ offers.prices),
            admissions=float(admissions.sum()),
            evictions=float(admissions @ self.risks(offers)),
            lost_primaries=0.0 if self.preemptive else self.primary_rate * full,
            blocking=float(self.exposure[0]) if self.preemptive else full,  # Erlang's B formula
            distribution=distribution,
            cost=self.preemption_cost,
        )

    def policy(
        self,
        problem: Problem,
        offers: Offers,
        gap: float | None,
        warnings: Sequence[str] = (),
        *,
        costs: Floats | None = None,
        discounted_value: float | None = None,
    ) -> Policy:
        """Build the `Policy` that answers `problem` with `offers`, whose optimality gap is `gap`.

        The opportunity costs are computed unless `costs` gives them.
        """
        distribution = self.distribution(offers)
        return policy_of(
            problem,
            [row_of(offers, self.costs(offers) if costs is None else costs, self.risks(offers))],
            distribution,
            self._metrics(offers, distribution),
            indexed_by="occupancy",
            gap=gap,
            warnings=warnings,
            discounted_value=discounted_value,
        )
