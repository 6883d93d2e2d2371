"""Find the share of demand that remains once callers react to the evictions under given prices.

That share s solves s = max(0, 1 − sensitivity·P_T(s)), where P_T(s) is the preemption probability
with demand multiplied by s. This is Eq. 24 of the paper cited in docs/paper.md.
"""

from dataclasses import dataclass, replace

import numpy as np

from solver.chains.occupancy import OccupancyChain
from solver.chains.stack import OccupancyStack
from solver.errors import did_not_converge
from solver.fields import Floats
from solver.policy.menu import Offers

MIN_SCALE = 1e-12
_PRECISION = 1e-14
_MAX_ROUNDS = 200


@dataclass(frozen=True)
class Settled:
    """The outcome of `offers` once demand has reacted to their evictions.

    `chain.demand_scale` is the share of demand that remains, and `profit` the profit rate then.
    """

    offers: Offers
    chain: OccupancyChain
    profit: float


@dataclass(frozen=True)
class SensitiveDemand:
    """The demand of secondaries who stay away as evictions become likelier.

    Demand shrinks to the share 1 − `sensitivity`·P_T, and less demand in turn lowers P_T. `settle`
    finds where the two balance, for one policy. The other methods take many policies at once, as
    offers with the axes (policy, occupancy).
    """

    chain: OccupancyChain
    sensitivity: float

    def settle(self, offers: Offers) -> Settled:
        """Return the outcome of one policy's `offers`, once demand has reacted to evictions."""
        settled = replace(self.chain, demand_scale=self._scales(offers[None]).item())
        return Settled(offers, settled, settled.metrics(offers).profit_rate)

    def profits(self, offers: Offers) -> Floats:
        """Return the profit rate of each row of `offers`, once demand has reacted to evictions."""
        return OccupancyStack(self.chain, self._scales(offers)).metrics(offers).profit

    def surplus(self, offers: Offers, scales: Floats) -> Floats:
        """For each policy in `offers`, return how much demand would grow from a given level.

        `scales` has those levels, as shares of full demand. At its level a policy evicts a share
        P_T, which leaves a demand of 1 − sensitivity·P_T. The result is that less the level, so 0
        means that demand has settled.
        """
        metrics = OccupancyStack(self.chain, scales).metrics(offers)
        return 1 - self.sensitivity * metrics.preemption_probability - scales

    def _scales(self, offers: Offers) -> Floats:
        """Return the share s of demand that remains under each policy in `offers`.

        s solves s = max(0, 1 − sensitivity·P_T), where P_T is computed with demand multiplied by s.
        """
        # Find where `surplus` is 0, by the method of false position. There is only one such share,
        # since more demand means more evictions.
        far, near = np.full(len(offers.rates), MIN_SCALE), np.ones(len(offers.rates))
        at_far, at_near = self.surplus(offers, far), self.surplus(offers, near)
        survives = searching = at_far > 0
        for _ in range(_MAX_ROUNDS):
            searching = searching & (np.minimum(abs(at_near), abs(far - near)) > _PRECISION)
            if not searching.any():
                return np.where(survives, near, 0.0)
            fall = np.where(searching, at_near - at_far, np.inf)
            guess = near + (far - near) * at_near / fall
            at_guess = self.surplus(offers, guess)
            crossed = at_guess * at_near < 0
            # Shrink the value at an end that did not move, or it never would (Anderson–Björck).
            weight = 1 - at_guess / np.where(searching, at_near, 1)
            at_far = np.where(crossed, at_near, at_far * np.where(weight > 0.1, weight, 0.5))
            far, near, at_near = np.where(crossed, near, far), guess, at_guess
        raise did_not_converge("The demand that these prices leave")
