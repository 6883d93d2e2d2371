"""A bounded search among policies that differ by one price step in one state.

A Lagrangian search only finds policies on the convex hull of profit against evictions. On a small
cell with a coarse grid the best one often lies inside it, a few steps away.
"""

import heapq
from collections.abc import Callable, Iterator, Sequence
from itertools import count

import numpy as np

from solver.fields import Floats
from solver.menu import Menu, Offers

_MOVABLE_STATES = 16


def search(
    menu: Menu,
    starts: Sequence[Offers],
    presence: Floats,
    judge: Callable[[Offers], tuple[float, float]],
    budget: int,
) -> Offers:
    """The most valuable policy among `starts` and at most `budget` others.

    `judge` gives a policy's value, and how promising its neighbours are (−∞ for not at all).
    """
    states = np.argsort(-presence, kind="stable")[:_MOVABLE_STATES]
    seen: set[int] = set()
    frontier: list[tuple[float, int, Offers]] = []
    order = count()
    best, most = starts[0], -np.inf
    candidates = list(starts)
    while True:
        for offers in candidates:
            if (fingerprint := offers.fingerprint()) in seen:
                continue
            seen.add(fingerprint)
            value, promise = judge(offers)
            if value > most + menu.tolerance:
                best, most = offers, value
            if promise > -np.inf:
                heapq.heappush(frontier, (-promise, next(order), offers))
        if not frontier or len(seen) + 3 * states.size > budget:
            return best
        origin = heapq.heappop(frontier)[-1]
        candidates = [each for state in states for each in _neighbours(menu, origin, state)]


def _neighbours(menu: Menu, offers: Offers, state: int) -> Iterator[Offers]:
    grid, here = menu.grid, np.arange(offers.rates.size) == state
    price = offers.prices[state]
    index = grid.last if price == grid.top else round(price / grid.step)
    nearby = menu.at(grid.prices(np.clip([index - 1, index, index + 1], 0, grid.last)))
    for choice in range(3):
        yield offers.where(here, menu.only(np.array(True), nearby[choice]))
    yield offers.where(here, menu.refusals(1))
