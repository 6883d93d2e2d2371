"""Compute what a table of offers earns over a day, and find where shorter time steps are needed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, SupportsFloat

import numpy as np

from solver.chains.day.chain import DayChain
from solver.chains.day.periodic import NEGLIGIBLE, Periodic
from solver.fields import Floats
from solver.metrics import Metrics, metrics_of
from solver.policy.menu import Offers


class _Integrals(NamedTuple):
    """Totals over a day, from which `Earnings` computes its metrics.

    `roughness` is kept to decide where the day needs shorter time steps. It has two arrays, each
    with a number for every step. The first says how much the occupancy's distribution changes
    during the step. The second does the same with more weight where the eviction risk changes too.
    """

    presence: Floats  # the share of time, by slot and occupancy
    exposed: Floats  # the same, weighted by the eviction risk
    roughness: list[Floats]


def _integrals(chain: DayChain, distribution: Periodic) -> _Integrals:
    presence, exposed = np.zeros((2, len(chain.slots), chain.base.channels + 1))
    alone, together = [], []
    for block, shares, exposure in zip(
        chain.mesh.blocks, distribution, chain.exposure, strict=True
    ):
        presence[block.slot] += block.integral(shares)
        exposed[block.slot] += block.integral(shares * exposure)
        moved = np.abs(shares[:, 1] - shares[:, 0])
        alone.append(moved.sum(axis=1))
        together.append(np.einsum("ti,ti->t", moved, np.abs(exposure[:, 1] - exposure[:, 0])))
    return _Integrals(presence, exposed, [np.concatenate(alone), np.sqrt(np.concatenate(together))])


def _magnitude(rate: SupportsFloat) -> float:
    """Return the absolute value of `rate`, or 0 if that is negligible.

    A rate is negative only through numerical error. Its size is kept so that a comparison with
    shorter time steps reveals the error, which clipping to 0 would hide.
    """
    size = abs(float(rate))
    return size if size > NEGLIGIBLE else 0.0


@dataclass(frozen=True)
class Earnings:
    """The revenue, profit and other metrics of the offers `table`, as averages over the day.

    `table` is by time slot and occupancy. The averages are computed on `chain`'s time steps.
    """

    chain: DayChain
    table: Offers

    @cached_property
    def distribution(self) -> Periodic:
        return self.chain.distribution(self.table)

    @cached_property
    def _all(self) -> _Integrals:
        return _integrals(self.chain, self.distribution)

    @cached_property
    def _primaries(self) -> _Integrals:
        return _integrals(self.chain, self.chain.distribution(None))

    @property
    def occupancy(self) -> Floats:
        """The share of the day spent at each occupancy 0 … C."""
        shares: Floats = self._all.presence.sum(axis=0)
        return np.where(shares > NEGLIGIBLE, np.minimum(shares, 1.0), 0.0)

    def worth(self, gains: Floats) -> float:
        """Average a rate, such as the secondaries' revenue rate, over the day.

        `gains[s, i]` is the rate in slot s at occupancy i < C, for the unscaled demand curve. The
        result is the sum, over s and i, of

            gains[s, i] × (slot s's demand factor) × (share of the day in slot s at occupancy i).
        """
        by_slot = np.sum(gains * self._all.presence[:, :-1], axis=1)
        return _magnitude(by_slot @ self.chain.daily.secondary)

    @cached_property
    def revenue(self) -> float:
        return self.worth(self.table.rates * self.table.prices)

    @cached_property
    def _displaced(self) -> float:
        """The mean rate of evictions or, without preemption, of the extra primaries blocked.

        The extra ones are those that would have found a channel if no secondary were admitted.
        """
        by_slot = np.sum(self.table.rates * self._all.exposed[:, :-1], axis=1)
        return _magnitude(by_slot @ self.chain.daily.secondary)

    @property
    def added_profit(self) -> float:
        """The profit rate of `table`, minus the profit rate of refusing every secondary."""
        return self.revenue - self.chain.base.preemption_cost * self._displaced

    @cached_property
    def metrics(self) -> Metrics:
        base = self.chain.base
        rates = np.array([slot.primary_rate for slot in self.chain.slots])
        full = (self._primaries if base.preemptive else self._all).presence[:, -1]
        return metrics_of(
            revenue=self.revenue,
            admissions=self.worth(self.table.rates),
            evictions=self._displaced if base.preemptive else 0.0,
            lost_primaries=0.0 if base.preemptive else _magnitude(rates @ full),
            blocking=_magnitude(rates @ full / rates.mean() if rates.any() else full.sum()),
            distribution=self.occupancy,
            cost=base.preemption_cost,
        )

    def finer(self) -> "Earnings":
        """Return the `Earnings` of the same table, on a mesh with more time steps.

        Steps are added where the occupancy distribution changes fast, above all where the eviction
        risk changes too.
        """
        mesh = self.chain.mesh.refined(self._all.roughness + self._primaries.roughness)
        return Earnings(replace(self.chain, mesh=mesh), self.table)
