"""Find each state's long-run share of time and relative value, from one sparse LU factorisation.

A state's relative value is the extra future profit of starting there.

Both need linear systems in the chain's generator matrix Q, which is singular. The usual cure, to
fix one state's value, is accurate only if that state is a likely one, and which states are likely
changes with the policy. So εI − Q is factorised instead, for an ε far below every service rate, and
a few rounds of iterative refinement remove the effect of ε.
"""

import numpy as np

from solver.chains.state.lattice import Moves
from solver.chains.state.transitions import Transitions
from solver.errors import did_not_converge
from solver.fields import Floats

_MAX_REFINEMENTS = 30


class LongRun:
    """Solves the (x, y) chain with transition rates `moves` for its long-run behaviour.

    `distribution` is the share of time in each state.
    """

    def __init__(self, transitions: Transitions, moves: Moves) -> None:
        lattice = transitions.lattice
        slowest, fastest = sorted((transitions.primary_service, transitions.secondary_service))
        busiest = moves.primary.max() + moves.secondary.max() + fastest
        # ε must also stay above the rounding error of the diagonal.
        self._shift = max(1e-7 * slowest, 1e-13 * float(busiest))
        if self._shift > 0.1 * slowest:
            raise did_not_converge("The (x, y) chain")
        self._factors = lattice.factorise(moves, self._shift)

        # Refinement leaves a trace of its first guess, so start at the likeliest state that the
        # empty cell leads to. Tiny shares then stay accurate, and unreachable states exactly 0.
        self._likeliest = int(self._refined(np.eye(1, lattice.size)[0]).argmax())
        self.distribution: Floats = np.eye(1, lattice.size, self._likeliest)[0]
        for rounds in range(1, _MAX_REFINEMENTS):
            self._rounds, previous = rounds, self.distribution
            self.distribution = self._refined(previous)
            if np.abs(self.distribution - previous).sum() < 1e-13:
                return
        raise did_not_converge("The (x, y) chain")

    def _refined(self, distribution: Floats) -> Floats:
        weights = self._factors.solve(distribution, "T")
        return weights / float(weights.sum())

    def relative_values(self, rewards: Floats) -> Floats:
        """Return each state's relative value h: the extra future reward of starting there.

        `rewards` has the reward rates by state. h solves −Q·h = rewards − average reward, where Q
        is the chain's generator matrix.
        """
        # At light loads the average differs from the usual reward by less than rounding.
        surplus = rewards - rewards[self._likeliest]
        surplus -= self.distribution @ surplus
        values = np.zeros_like(rewards)
        for _ in range(self._rounds + 1):
            values = self._factors.solve(surplus + self._shift * values)
            # What rounding left of the average comes back multiplied by 1/ε: take it out.
            drift = self.distribution @ values
            values -= drift
            surplus -= self._shift * drift
        return values
