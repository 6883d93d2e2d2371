"""The occupancy chain when its arrival rates follow the time of day.

The opportunity costs obey the equations of `solver.chains.occupancy` with a time derivative added,
and are integrated backward in time. The occupancy's probabilities are integrated forward.

A `table` here is an `Offers` with a row for each time slot and a column for each occupancy.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from solver.chains.day.mesh import Mesh
from solver.chains.day.periodic import Line, Periodic, Stepper, System
from solver.chains.occupancy import OccupancyChain, Tridiagonal
from solver.fields import Floats
from solver.policy.menu import Offers
from solver.problem import Problem, day_length
from solver.problem.options import Daily

# The least weight in `as_met`, so that an occupancy that hardly ever occurs gets the plain mean.
_MIN_WEIGHT = 1e-9


@dataclass(frozen=True)
class DayChain:
    """A cell whose load follows the time of day: one occupancy chain for each time slot.

    `mesh` holds the time steps on which the chains are solved.
    """

    base: OccupancyChain
    daily: Daily
    mesh: Mesh
    step: Stepper = field(default_factory=Stepper)
    # The last solution of each kind at midnight, on any mesh. As a first guess it saves many days.
    _midnights: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, problem: Problem, daily: Daily) -> Self:
        mesh = Mesh.graded(len(daily.primary), day_length(problem), 1 / problem.service_rate)
        return cls(OccupancyChain.of(problem), daily, mesh)

    def started_at(self, occupancy: int) -> Self:
        """Return a copy whose first guess is that `occupancy` channels are busy at midnight.

        `distribution` starts from that guess, and integrates until one day repeats the last.
        """
        shares = np.zeros(self.base.channels + 1)
        shares[occupancy] = 1.0
        return replace(self, _midnights={"occupancy": shares})

    @cached_property
    def slots(self) -> list[OccupancyChain]:
        """One constant-rate `OccupancyChain` for each time slot, with that slot's arrival rates."""
        return [
            replace(self.base, primary_rate=self.base.primary_rate * primary, demand_scale=scale)
            for primary, scale in zip(self.daily.primary, self.daily.secondary, strict=True)
        ]

    @cached_property
    def exposure(self) -> Periodic:
        """The eviction risk of a newly admitted call, by time of day and occupancy.

        This is the time-varying form of `OccupancyChain.exposure`.
        """
        # The first guess is low, since one that is too high would long outweigh a tiny risk.
        lightest = min(self.slots, key=lambda slot: slot.primary_rate)
        systems = [slot.exposure_system() for slot in self.slots]
        return self._backward(systems, np.append(lightest.exposure, 1.0))

    def costs(self, table: Offers) -> Periodic:
        """Return the opportunity costs by time of day and occupancy, under the offers `table`.

        `table` has a row for each time slot and a column for each occupancy.
        """
        systems = [slot.cost_system(table[index]) for index, slot in enumerate(self.slots)]
        matrix, source = systems[0]
        costs = self._backward(systems, self._midnights.get("costs", matrix.solve(source)))
        self._midnights["costs"] = costs.at_midnight
        return costs

    def distribution(self, table: Offers | None) -> Periodic:
        """Return the probability of each occupancy through the day, under the offers `table`.

        With `table` None, only primaries use the cell.
        """
        kind, down = "occupancy" if table else "primaries", self.base.departures
        ups = [slot.arrivals(table and table[index]) for index, slot in enumerate(self.slots)]
        nothing = np.zeros(down.size + 1)
        systems = [
            (Tridiagonal(-up, np.append(up, 0.0) + np.append(0.0, down), -down), nothing)
            for up in ups
        ]

        def advance(slot: int, shares: Floats, length: float) -> Line:
            line = self.step(systems[slot], shares, length)
            line *= 1 / line.sum()  # a very long step would lose the total to rounding
            return line

        mean = Offers(nothing, np.mean(ups, axis=0))
        guess = self._midnights.get(kind, replace(self.base, primary_rate=0.0).distribution(mean))
        shares = Periodic(self.mesh, advance, guess, backward=False)
        self._midnights[kind] = shares.at_midnight
        return shares

    def as_met(self, values: Periodic, distribution: Periodic) -> Floats:
        """Average `values`, such as costs or risks, over the time within each slot of the day.

        The result is by slot and occupancy 0 … C−1. Each moment is weighted by the chance, from
        `distribution`, that the cell is at that occupancy then. So it is the mean that a caller
        meets.
        """
        sums, weights = np.zeros((2, len(self.slots), self.base.channels + 1))
        for block, value, shares in zip(self.mesh.blocks, values, distribution, strict=True):
            weight = np.maximum(shares, _MIN_WEIGHT)
            sums[block.slot] += block.integral(weight * value)
            weights[block.slot] += block.integral(weight)
        means: Floats = np.maximum(sums / weights, 0.0)[:, :-1]
        return means

    def _backward(self, systems: list[System], guess: Floats) -> Periodic:
        step = self.step  # not self, which keeps the exposure: a cycle would hold on to memory
        return Periodic(
            self.mesh, lambda slot, y, length: step(systems[slot], y, length), guess, backward=True
        )
