"""The chain on (x, y), for models in which the mix of primaries and secondaries matters.

With h the relative values of a policy, admitting a secondary costs h(x, y) − h(x, y+1). Admitting
a primary costs h(x, y) − h(x+1, y), or K + h(x, y) − h(x+1, y−1) when it evicts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.chains.lattice import Lattice, Traffic
from solver.chains.long_run import LongRun
from solver.chains.state_risks import preemption_risks
from solver.fields import Floats
from solver.iteration import Optimum, iterate
from solver.menu import Menu, Offers
from solver.policy import Metrics, Policy, metrics_of, policy_of, row_of
from solver.problem import Problem


@dataclass(frozen=True)
class StateChain:
    lattice: Lattice
    primary: Offers  # for every state but the last, (C, 0)
    primary_service: float
    secondary_service: float
    preemption_cost: float
    preemptive: bool
    priced_primaries: bool

    @classmethod
    def of(cls, problem: Problem) -> Self:
        lattice = Lattice(problem.channels)
        rates = np.full(lattice.size - 1, problem.primary_rate or 0.0)
        return cls(
            lattice,
            Offers(np.zeros_like(rates), rates),
            problem.service_rate,
            problem.secondary_service_rate or problem.service_rate,
            problem.preemption_cost,
            problem.preemptive,
            problem.primary_pricing is not None,
        )

    @property
    def size(self) -> int:
        """The number of states in which a secondary is quoted."""
        return self.lattice.open.size

    def _traffic(self, offers: Offers) -> Traffic:
        primary = np.append(self.primary.rates, 0.0)
        if not self.preemptive:
            primary[self.lattice.full] = 0.0
        secondary = self.lattice.spread(offers.rates)
        return Traffic(
            self.lattice, primary, secondary, self.primary_service, self.secondary_service
        )

    def _penalties(self) -> Floats:
        """The rate of events that cost K, by state."""
        states = self.lattice.evicting if self.preemptive else self.lattice.full
        # Only unpriced primaries pay a penalty at (C, 0), and their rate is the same everywhere.
        rates: Floats = np.append(self.primary.rates, self.primary.rates[0]) * states
        return rates

    def _revenues(self, offers: Offers, bonus: float = 0.0) -> Floats:
        primary = np.append(self.primary.rates * self.primary.prices, 0.0)
        return primary + self.lattice.spread(offers.rates * (offers.prices + bonus))

    def costs(self, offers: Offers, bonus: float = 0.0) -> tuple[Floats, Floats]:
        """The evaluate step: the cost of admitting a secondary, and of admitting a primary."""
        lattice, cost = self.lattice, self.preemption_cost
        rewards = self._revenues(offers, bonus) - cost * self._penalties()
        values = LongRun(self._traffic(offers)).relative_values(rewards)
        primary = values - values[lattice.after_primary] + cost * lattice.evicting
        return values[lattice.open] - values[lattice.open + 1], primary[:-1]

    def risks(self, offers: Offers) -> Floats:
        return preemption_risks(self._traffic(offers)) if self.preemptive else np.zeros(self.size)

    def optimise(self, menu: Menu, bonus: float = 0.0, start: Offers | None = None) -> Optimum:
        start = start or menu.refusals(self.size)
        return iterate([menu], [start], lambda offers: [self.costs(offers, bonus)[0] - bonus])[0]

    def presence(self, offers: Offers) -> Floats:
        """The long-run share of time in each state in which a secondary is quoted."""
        return LongRun(self._traffic(offers)).distribution[self.lattice.open]

    def metrics(self, offers: Offers) -> Metrics:
        return self._summary(offers)[1]

    def _summary(self, offers: Offers) -> tuple[Floats, Metrics]:
        lattice, traffic = self.lattice, self._traffic(offers)
        shares = LongRun(traffic).distribution
        occupancies = np.bincount(lattice.x + lattice.y, shares).astype(float)
        penalties = float(shares @ self._penalties())
        if self.priced_primaries:
            blocked = traffic.primary == 0
        else:
            blocked = lattice.x == lattice.channels if self.preemptive else lattice.full
        return occupancies.clip(0, 1), metrics_of(
            revenue=float(shares @ self._revenues(offers)),
            admissions=float(shares @ traffic.secondary),
            evictions=penalties if self.preemptive else 0.0,
            lost_primaries=0.0 if self.preemptive else penalties,
            blocking=float(shares @ blocked),
            distribution=occupancies,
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
    ) -> Policy:
        costs = self.costs(offers)[0] if costs is None else costs
        risks = self.risks(offers)
        secondary_x, primary_x = self.lattice.x[self.lattice.open], self.lattice.x[:-1]
        rows = []
        for x in range(problem.channels):
            quoted = secondary_x == x
            primary = self.primary[primary_x == x] if self.priced_primaries else None
            rows.append(row_of(offers[quoted], costs[quoted], risks[quoted], primary))
        return policy_of(
            problem, rows, *self._summary(offers), indexed_by="state", gap=gap, warnings=warnings
        )
