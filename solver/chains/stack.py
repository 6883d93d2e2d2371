"""Evaluate and optimise many policies at once, for searches that try thousands.

A stack wraps a chain. Its arrays have an extra first axis, with an entry for each policy, so that
one NumPy call serves them all. Each policy gets the same results as it would alone, to the last
bit. So one that meets a cap on P_T in the search still meets it in the final answer.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from solver.chains.iteration import Optimum, iterate
from solver.chains.occupancy import OccupancyChain, Tridiagonal
from solver.chains.state.chain import StateChain
from solver.fields import Floats
from solver.policy.menu import Menu, Offers


class StackMetrics(NamedTuple):
    """The profit rate, secondaries' admission rate and P_T of many policies, an entry for each."""

    profit: Floats
    admissions: Floats
    preemption_probability: Floats


@dataclass(frozen=True)
class OccupancyStack:
    """Evaluates and optimises many policies at once on one occupancy chain.

    Each policy is a row of the offers, and may have its own factor on demand in `scales`.
    """

    chain: OccupancyChain
    scales: Floats  # factors on the demand: one for each row, or one for all

    def _scaled(self, offers: Offers) -> Offers:
        return Offers(offers.prices, self.scales[:, None] * offers.rates)

    def metrics(self, offers: Offers) -> StackMetrics:
        scaled = self._scaled(offers)
        admissions = scaled.rates * self.chain.presence(scaled)
        admitted, evicted = admissions.sum(axis=1), np.vecdot(admissions, self.chain.exposure)
        profit = np.vecdot(admissions, offers.prices) - self.chain.preemption_cost * evicted
        return StackMetrics(profit, admitted, evicted / np.where(admitted, admitted, 1.0))

    def optimise(
        self, menu: Menu, charges: Floats, bonuses: Floats, start: Offers | None = None
    ) -> Optimum:
        """Find the best offers on `menu` for several variants of the problem at once.

        In variant i, an eviction costs K + `charges[i]`, and an admission earns `bonuses[i]` on top
        of its price. `start` is an optional first guess at the offers.

        The result's arrays have the axes (variant, occupancy). Its `gap` is one number for all
        variants: no other offers add more than that to a variant's profit rate.
        """
        eviction_costs, bonus = self.chain.preemption_cost + charges, bonuses[:, None]
        # The rows' systems are laid end to end, with zeros where they meet.
        lower, diagonal, upper = self.chain.cost_matrix(None)
        lower, upper = np.tile(np.append(lower, 0.0), charges.size)[:-1], np.append(0.0, upper)
        rates, revenues = np.zeros((2, charges.size, diagonal.size))

        def evaluate(offers: Offers) -> list[Floats]:
            rates[:, :-1] = self._scaled(offers).rates
            revenues[:, :-1] = rates[:, :-1] * (offers.prices + bonus)
            above = upper - rates
            above[:, 0] = 0.0
            right_side = revenues.copy()
            right_side[:, :-1] -= revenues[:, 1:]
            right_side[:, -1] = eviction_costs
            matrix = Tridiagonal(lower, (diagonal + rates).ravel(), above.ravel()[1:])
            return [matrix.solve(right_side.ravel()).reshape(rates.shape)[:, :-1] - bonus]

        start = start or menu.best(eviction_costs[:, None] * self.chain.exposure - bonus)
        return iterate([menu], [start], evaluate)[0]


@dataclass(frozen=True)
class StateStack:
    """Gives the (x, y) chain the interface of `OccupancyStack`, one policy at a time.

    On this chain a single policy is enough work that batching would gain nothing.
    """

    chain: StateChain

    def metrics(self, offers: Offers) -> StackMetrics:
        rows = (self.chain.metrics(offers[row]) for row in range(len(offers.rates)))
        columns = [
            (m.profit_rate, m.secondary_admission_rate, m.preemption_probability) for m in rows
        ]
        return StackMetrics(*np.array(columns).T)

    def optimise(
        self, menu: Menu, charges: Floats, bonuses: Floats, start: Offers | None = None
    ) -> Optimum:
        """Find the best offers on `menu`, with an extra charge per eviction and a bonus per sale.

        An eviction costs K + `charges[0]`, and an admission earns `bonuses[0]` on top of its price.
        `start` is an optional first guess at the offers.

        The signature is that of `OccupancyStack.optimise`, which solves a batch of problems. Here
        the batch must hold just one, so every array passed or returned has a first axis of length
        1.
        """
        charged = replace(self.chain, preemption_cost=self.chain.preemption_cost + charges.item())
        offers, costs, gap = charged.optimise(menu, bonuses.item(), start and start[0])
        return Optimum(offers[None], costs[None], gap)


Stack = OccupancyStack | StateStack
