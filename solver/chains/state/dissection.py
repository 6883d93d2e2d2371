"""Hundreds of linear systems on one lattice with no waiting room, by nested dissection.

A general sparse solver spends most of its time on finding each system's structure again. Here the
lattice is cut in two once, and so is each half in turn. A cut is eliminated after both its halves.
"""

import numpy as np

from solver.chains.state.fronts import Plan, solve_by_fronts
from solver.chains.state.lattice import Lattice, Moves
from solver.fields import Floats, Indices

_MOST_UNCUT_STATES = 40


class Dissection:
    def __init__(self, lattice: Lattice) -> None:
        # Diagonal cuts are the shortest. An eviction steps two along the second axis, but from one
        # even value to the next, so no move jumps a cut at an even value.
        free, states = lattice.channels - lattice.x - lattice.y, np.arange(lattice.size)
        points = np.array((free, free + 2 * lattice.x, states))
        # Odd states have no odd neighbours, so they are the cheapest to start with.
        cuts, below = zip(*_cuts(points[:, (1 - free % 2).argsort(kind="stable")]), strict=True)
        order, lengths = np.concatenate(cuts), list(map(len, cuts))
        cut_of = np.arange(len(cuts)).repeat(lengths)[order.argsort()]
        # A move belongs to whichever of its ends is eliminated first.
        targets = np.array(lattice.targets)
        kinds, origins = np.nonzero(targets != states)
        moves = np.column_stack((kinds, origins, targets[kinds, origins]))
        owners = np.minimum(cut_of[origins], cut_of[moves[:, 2]])
        self._plan = Plan(
            states=order,
            state_starts=np.cumsum([0, *lengths]),
            moves=moves[owners.argsort(kind="stable")],
            move_starts=np.cumsum([0, *np.bincount(owners, minlength=len(cuts))]),
            below=np.array(below),
        )

    def solve(self, moves: Moves, killing: Floats, sources: Floats) -> Floats:
        """Solve (killing·I − Q)·v = sources, on the states with any killing. The rest get 0."""
        return solve_by_fronts(self._plan, moves, killing, sources)


def _cuts(points: Indices) -> list[tuple[Indices, int]]:
    """The states of each cut, and how many cuts lie within its halves, which come just before it.

    `points` has a row for each axis, and then one of states.
    """
    if points.shape[1] <= _MOST_UNCUT_STATES:
        return [(points[2], 0)]
    spans = points.max(axis=1) - points.min(axis=1)
    along = points[0 if spans[0] >= spans[1] else 1]
    middle = 2 * round(int(along.sum()) / (2 * along.size))
    halves = _cuts(points.compress(along < middle, 1)) + _cuts(points.compress(along > middle, 1))
    return [*halves, (points[2][along == middle], len(halves))]
