"""The occupancy chain when its arrival rates follow the time of day.

Opportunity costs obey the stationary system with a time derivative, and run backward in time; the
distribution runs forward. Arrays are by slot, step within the slot and occupancy.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solver.chains.occupancy import OccupancyChain
from solver.chains.periodic import periodic_solution
from solver.chains.tridiagonal import Tridiagonal
from solver.fields import Floats
from solver.menu import Offers
from solver.options import Daily
from solver.policy import Metrics, metrics_of
from solver.problem import Problem, day_length


class CycleChain:
    def __init__(self, problem: Problem, daily: Daily) -> None:
        self._day = day_length(problem)
        self._base = base = OccupancyChain.of(problem)
        self.slots = [
            replace(base, primary_rate=base.primary_rate * primary, demand_scale=secondary)
            for primary, secondary in zip(daily.primary, daily.secondary, strict=True)
        ]
        self._primary_rates = np.array([slot.primary_rate for slot in self.slots])
        # Each pass starts where the last of its kind ended, which saves most of the days.
        self._starts: dict[str, Floats] = {}

        self._primaries_alone = self.distribution([None] * len(self.slots))[:, :, -1].mean(axis=1)
        systems = [slot.exposure_system() for slot in self.slots]
        self.risks = self._backward("risks", systems) * base.preemptive

    def _backward(self, kind: str, systems: list[tuple[Tridiagonal, Floats]]) -> Floats:
        start = self._starts.get(kind, systems[0][0].solve(systems[0][1]))
        means, self._starts[kind] = periodic_solution(systems[::-1], self._day, start)
        return means[::-1, ::-1, :-1]

    def costs(self, table: Sequence[Offers]) -> Floats:
        systems = [slot.cost_system(offers) for slot, offers in zip(self.slots, table, strict=True)]
        return self._backward("costs", systems)

    def distribution(self, table: Sequence[Offers | None]) -> Floats:
        systems = []
        for slot, offers in zip(self.slots, table, strict=True):
            up, down = slot.arrivals(offers), slot.departures
            leaving = np.append(up, 0.0) + np.append(0.0, down)
            systems.append((Tridiagonal(-up, leaving, -down), np.zeros(leaving.size)))
        kind = "primaries" if table[-1] is None else "distribution"
        start = self._starts.get(kind, self.slots[-1].distribution(table[-1]))
        means, self._starts[kind] = periodic_solution(systems, self._day, start)
        means /= means.sum(axis=2, keepdims=True)
        return means

    def metrics(self, table: Sequence[Offers], distribution: Floats) -> Metrics:
        rates = np.array(
            [slot.demand_scale * each.rates for slot, each in zip(self.slots, table, strict=True)]
        ) / len(table)
        shares = distribution.mean(axis=1).clip(0, 1)
        at_risk = (distribution[:, :, :-1] * self.risks).mean(axis=1)
        admissions = rates * shares[:, :-1]
        blocked = (self._primaries_alone if self._base.preemptive else shares[:, -1]).clip(0, 1)
        weights = self._primary_rates if self._primary_rates.any() else None
        lost = 0.0 if self._base.preemptive else float(np.mean(self._primary_rates * blocked))
        return metrics_of(
            revenue=float(np.sum(admissions * [offers.prices for offers in table])),
            admissions=float(admissions.sum()),
            evictions=max(0.0, float(np.sum(rates * at_risk))),
            lost_primaries=lost,
            blocking=float(np.average(blocked, weights=weights)),
            distribution=shares.mean(axis=0),
            cost=self._base.preemption_cost,
        )
