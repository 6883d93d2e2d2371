"""Improve a policy by changing one state's price by one step at a time, within a budget.

The search in `lagrangian` finds only policies on the convex hull of the points (evictions, profit).
On a small cell with a coarse price grid, the best policy under a cap often lies inside that hull, a
few price steps away.
"""

import heapq
from collections.abc import Callable, Sequence
from itertools import count

import numpy as np

from solver.fields import Floats, Indices
from solver.policy.menu import Menu, Offers

_MOVABLE_STATES = 16


class _Codes:
    """Encodes each policy as a short array of integers, so that many can be queued and compared.

    Every policy in the search is a copy of a starting policy, with new prices only in `states`. Its
    code has one integer for each of those states: the price's index on the price grid. One past the
    last index means a refusal. A final integer k says that the policy was copied from `starts[k]`.
    """

    def __init__(self, menu: Menu, starts: Sequence[Offers], states: Indices) -> None:
        self._menu, self._states, self._last = menu, states, menu.grid.last
        self._starts = Offers.stacked(starts)
        movable = self._starts[:, states]
        steps = np.rint(movable.prices / menu.grid.step).astype(np.intp)
        indices = np.where(movable.prices == menu.grid.top, self._last, steps)
        fixed = np.isin(np.arange(starts[0].rates.size), states, invert=True)
        rests = [start[fixed].fingerprint() for start in starts]
        choices = np.where(movable.rates, indices, self._last + 1)
        self.starts = np.column_stack((choices, list(map(rests.index, rests))))
        self._changes = np.arange(4 * states.size), np.arange(states.size).repeat(4)

    def offers(self, codes: Indices) -> Offers:
        offers, choices = self._starts[codes[:, -1]], codes[:, :-1]
        chosen = self._menu.at(self._menu.grid.prices(choices))
        offers.prices[:, self._states] = chosen.prices
        offers.rates[:, self._states] = chosen.rates * (choices <= self._last)
        return offers

    def neighbours(self, code: Indices) -> Indices:
        """Return the encoded policies that differ from `code` in at most one state.

        That state gets the next price down, the same price, the next price up, or a refusal.
        """
        nearby = np.minimum(code[:-1, None], self._last) + np.array([-1, 0, 1, 0])
        nearby = np.minimum(np.maximum(nearby, 0), self._last)
        admitting = self._menu.at(self._menu.grid.prices(nearby)).rates > 0
        admitting[:, -1] = False
        codes = code[None].repeat(nearby.size, axis=0)
        codes[self._changes] = np.where(admitting, nearby, self._last + 1).ravel()
        return codes


def search(
    menu: Menu,
    starts: Sequence[Offers],
    presence: Floats,
    judge: Callable[[Offers], tuple[Floats, Floats]],
    budget: int,
) -> Offers:
    """Search outwards from `starts` by single price steps, and return the best policy found.

    At most `budget` other policies are tried. Only the states with the highest `presence` (share of
    time) are changed. `judge` takes policies, one to a row, and returns two arrays: the value to
    maximise, and each policy's priority for having its neighbours tried (−∞ for never).
    """
    states = np.argsort(-presence, kind="stable")[:_MOVABLE_STATES]
    codes = _Codes(menu, starts, states)
    seen: set[bytes] = set()
    frontier: list[tuple[float, int, bytes]] = []
    order = count()
    best, most = starts[0], -np.inf
    candidates = codes.starts
    while True:
        keys = candidates.ravel().view(f"V{candidates[0].nbytes}").tolist()
        if fresh := [key for key in dict.fromkeys(keys) if key not in seen]:
            seen.update(fresh)
            offers = codes.offers(np.frombuffer(b"".join(fresh), np.intp).reshape(len(fresh), -1))
            values, priorities = judge(offers)
            for row in np.flatnonzero(values > most):
                if values[row] > most + menu.tolerance:
                    best, most = offers[row], values[row]
            for key, priority in zip(fresh, priorities.tolist(), strict=True):
                if priority > -np.inf:
                    heapq.heappush(frontier, (-priority, next(order), key))
        if not frontier or len(seen) + 3 * states.size > budget:
            return best
        candidates = codes.neighbours(np.frombuffer(heapq.heappop(frontier)[-1], np.intp))
