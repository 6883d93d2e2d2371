"""The long-run distribution and relative values of a chain, from one sparse factorisation.

The generator Q is singular. Pinning one state's value mends that only while the state is a likely
one, and which states are likely changes with the policy. So εI − Q is factorised instead, for an ε
far below every service rate, and a few rounds of refinement remove the effect of ε.
"""

import numpy as np

from solver.chains.lattice import Traffic, factorise
from solver.errors import did_not_converge
from solver.fields import Floats

_MAX_REFINEMENTS = 30


class LongRun:
    def __init__(self, traffic: Traffic) -> None:
        slowest, fastest = sorted((traffic.primary_service, traffic.secondary_service))
        busiest = traffic.primary.max() + traffic.secondary.max() + fastest
        # ε must also stay above the rounding error of the diagonal.
        self._shift = max(1e-7 * slowest, 1e-13 * float(busiest))
        if self._shift > 0.1 * slowest:
            raise did_not_converge("The (x, y) chain")
        self._factors = factorise(traffic.outflow(self._shift))

        # Starting from the empty cell keeps the states that are never reached at exactly 0.
        self.distribution: Floats = np.eye(1, traffic.lattice.size)[0]
        for rounds in range(1, _MAX_REFINEMENTS):
            self._rounds, previous = rounds, self.distribution
            weights = self._factors.solve(previous, "T")  # type: ignore[call-overload]
            self.distribution = weights / weights.sum()
            if np.abs(self.distribution - previous).sum() < 1e-13:
                return
        raise did_not_converge("The (x, y) chain")

    def relative_values(self, rewards: Floats) -> Floats:
        """A solution h of −Q·h = rewards − average reward."""
        surplus = rewards - self.distribution @ rewards
        values = np.zeros_like(rewards)
        for _ in range(self._rounds + 1):
            values = self._factors.solve(surplus + self._shift * values)
            # What rounding left of the average comes back multiplied by 1/ε: take it out.
            drift = self.distribution @ values
            values -= drift
            surplus -= self._shift * drift
        return values
