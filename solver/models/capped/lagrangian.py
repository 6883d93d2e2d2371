"""Find prices under a cap on the preemption probability P_T, by Lagrangian relaxation.

P_T ≤ cap says that the excess, evictions − cap·admissions, is at most 0. Charging a multiplier η
for each unit of excess gives an uncapped problem, with eviction cost K + η and a bonus of η·cap per
admission. For every η ≥ 0, that problem's best profit is an upper bound on the profit under the
cap. The bound is convex and piecewise linear in η.

Several caps can be searched side by side, so every array here has a row for each.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.chains.stack import Stack
from solver.errors import did_not_converge
from solver.fields import Floats
from solver.policy.menu import Menu, Offers

_MAX_ROUNDS = 100


class ScoredOffers(NamedTuple):
    """A policy for each cap, with its profit rate and its `excess` rate of evictions.

    The excess is evictions − cap·admissions, so a policy meets its cap when that is at most 0.
    """

    offers: Offers
    profit: Floats
    excess: Floats

    def charged(self, multiplier: Floats) -> Floats:
        """Return each policy's profit rate minus `multiplier` × (evictions − cap × admissions).

        Evictions and admissions are rates. So a policy over its cap pays a charge, and a policy
        under its cap gets a credit.
        """
        return self.profit - multiplier * self.excess

    def where(self, rows: NDArray[np.bool_], other: "ScoredOffers") -> "ScoredOffers":
        """Return a copy that takes `other`'s policies and scores where the mask `rows` is true."""
        return ScoredOffers(
            self.offers.where(rows[:, None], other.offers),
            np.where(rows, other.profit, self.profit),
            np.where(rows, other.excess, self.excess),
        )


class Bracket(NamedTuple):
    """A policy `within` a cap on evictions and a policy `beyond` it, both optimal at `multiplier`.

    No policy that meets the cap has a profit rate above `bound`. A search can try several caps at
    once, so the first axis of every array says which cap.
    """

    within: ScoredOffers
    beyond: ScoredOffers
    multiplier: Floats
    bound: Floats


def score(stack: Stack, offers: Offers, caps: Floats) -> ScoredOffers:
    """Return the policies in `offers`, each with its profit rate and its excess over a cap on P_T.

    Policy i is `offers[i]`. Its excess is its eviction rate minus `caps[i]` times its admission
    rate. An excess above 0 means that the policy breaks its cap.
    """
    profit, admissions, probability = stack.metrics(offers)
    return ScoredOffers(offers, profit, admissions * (probability - caps))


def bracket(stack: Stack, menu: Menu, caps: Floats, precision: float) -> Bracket:
    """For each of `caps` on P_T, find a policy on either side of it, and a bound on profit.

    One policy meets the cap and the other breaks it. Both are the best for the same multiplier, to
    within a relative error of `precision`. No policy that meets the cap can earn more than the
    bound. If the best policy with no cap already meets the cap, it is returned as both.
    """
    zeros = multiplier = np.zeros(caps.size)
    best = stack.optimise(menu, zeros, zeros)
    beyond = score(stack, best.offers, caps)
    bound, searching = beyond.profit + best.gap, beyond.excess > 0
    within = beyond.where(searching, ScoredOffers(menu.refusals(1), zeros, zeros))
    for _ in range(_MAX_ROUNDS):
        if not searching.any():
            return Bracket(within, beyond, multiplier, bound)
        # Find the multiplier at which the two policies earn the same, after its charge.
        spread = beyond.excess - within.excess
        multiplier = np.maximum(0.0, (beyond.profit - within.profit) / np.where(spread, spread, 1))
        best = stack.optimise(menu, multiplier, multiplier * caps, best.offers)
        scored = score(stack, best.offers, caps)
        bound = np.minimum(bound, scored.charged(multiplier) + best.gap)
        # If the best policy at that multiplier clearly beats them, it replaces the one on its side.
        gain = scored.charged(multiplier) - within.charged(multiplier)
        searching &= gain > precision * bound + menu.tolerance
        within = within.where(searching & (scored.excess <= 0), scored)
        beyond = beyond.where(searching & (scored.excess > 0), scored)
    raise did_not_converge("The search for prices under the cap")
