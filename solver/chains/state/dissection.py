"""Solve hundreds of linear systems on the same grid of (x, y) states quickly.

Each system has one unknown for each state, and each equation links a state to its neighbours. A
general sparse solver spends most of its time on finding that structure again. Here the order of
Gaussian elimination is planned once. Start at `Dissection`. The cell must have no waiting room.

The order is that of nested dissection. A *cut* is a line of states that splits the grid in two.
Each half is cut in the same way. Both halves are eliminated before the cut between them.
"""

from typing import NamedTuple

import numpy as np

from solver.chains.state.lattice import Lattice, Moves
from solver.compiled import compiled
from solver.fields import Floats, Indices

_MAX_UNCUT_STATES = 40


class EliminationPlan(NamedTuple):
    """The order in which Gaussian elimination removes the unknowns, one for each (x, y) state.

    States are removed in groups. A line of states splits the (x, y) grid into two halves. The
    groups of one half come first, then those of the other, and then the line as one group. Each
    half is ordered in the same way, until it is small enough to be one group.
    """

    states: Indices  # in the order of elimination
    state_starts: Indices  # where each group begins in `states`
    moves: Indices  # rows of kind, origin and target
    move_starts: Indices  # where each group begins in `moves`
    below: Indices  # by group: how many of those just before it pass their fronts on to it


@compiled
def solve_by_fronts(
    plan: EliminationPlan, rates: Moves, killing: Floats, right_side: Floats
) -> Floats:
    """Return the vector v, by state, that solves (diag(killing) − Q)·v = right_side.

    Q is the generator matrix of the transition `rates`. This is the compiled body of
    `Dissection.solve`: Gaussian elimination in the order of `plan`, then back substitution.
    """
    positions, members = np.full(killing.size, -1), np.empty(killing.size, np.intp)
    # The empty comprehensions give numba the lists' types.
    pending = [(0, 0, members, np.empty((0, 0))) for _ in range(0)]
    solved = [(members, np.empty((0, 0))) for _ in range(0)]
    for group in range(plan.below.size):
        size = 0
        for state in plan.states[plan.state_starts[group] : plan.state_starts[group + 1]]:
            if killing[state] > 0:
                positions[state], members[size], size = size, state, size + 1
        pivots = size
        if not pivots:
            continue
        moves = plan.moves[plan.move_starts[group] : plan.move_starts[group + 1]]
        for move in range(len(moves)):
            for state in (moves[move, 1], moves[move, 2]):
                if positions[state] < 0 and killing[state] > 0:
                    positions[state], members[size], size = size, state, size + 1
        others = len(pending)
        while others and pending[others - 1][0] >= group - plan.below[group]:
            others -= 1
            _, first, theirs, _ = pending[others]
            for state in theirs[first:]:
                if positions[state] < 0:
                    positions[state], members[size], size = size, state, size + 1

        # The group's front: a small dense matrix of the rates among its states and their neighbours
        # not yet eliminated. Two more columns hold `killing` and the right side.
        front = np.zeros((size, size + 2))
        for row in range(pivots):
            front[row, -2], front[row, -1] = killing[members[row]], right_side[members[row]]
        for move in range(len(moves)):
            kind, origin, target = moves[move, 0], moves[move, 1], moves[move, 2]
            if positions[origin] >= 0 and positions[target] >= 0:
                front[positions[origin], positions[target]] += rates[kind][origin]
        while len(pending) > others:
            _, first, theirs, remainder = pending.pop()
            _absorb(front, remainder, positions[theirs], first)
        _eliminate(front, pivots)

        ours = members[:size].copy()
        for state in ours:
            positions[state] = -1
        pending.append((group, pivots, ours, front))
        solved.append((ours, front[:pivots].copy()))

    values = np.zeros(killing.size)
    while solved:
        ours, front = solved.pop()
        known = values[ours]
        for row in range(len(front) - 1, -1, -1):
            value = front[row, -1]
            for column in range(ours.size - 1, row, -1):
                value += front[row, np.uintp(column)] * known[np.uintp(column)]
            values[ours[row]] = known[row] = value
    return values


@compiled
def _absorb(front: Floats, remainder: Floats, positions: Indices, first: int) -> None:
    """Add the equations left over from one stage of Gaussian elimination into the next stage's.

    `remainder` is the earlier stage's matrix, and its rows from `first` on are those left over. Its
    entry (i, j) is added to `front` at (`positions[i]`, `positions[j]`). Both matrices end in two
    more columns, the stopping rates and the right side, which are added too.
    """
    for row in range(first, positions.size):
        ours = positions[row]
        for column in range(np.uintp(first), np.uintp(positions.size)):
            front[ours, np.uintp(positions[column])] += remainder[row, column]
        front[ours, -2] += remainder[row, -2]
        front[ours, -1] += remainder[row, -1]


@compiled
def _eliminate(front: Floats, pivots: int) -> None:
    """Eliminate the first `pivots` unknowns from a Markov chain's linear equations, in place.

    `front[i, j]` is the rate of moving from state i to state j. Two extra columns hold the rate at
    which the chain stops, and the equation's right side.

    Afterwards, for each i < `pivots`, state i's unknown v[i] depends only on higher-numbered ones:

        v[i] = front[i, -1] + the sum over states j > i of front[i, j]·v[j].
    """
    width = np.uintp(front.shape[1])  # unsigned indices let these loops be vectorised
    for row in range(len(front)):
        for pivot in range(min(row, pivots)):
            # Rates are only added, never subtracted, so tiny results stay accurate.
            rate = front[row, pivot]
            if rate > 0:
                for column in range(np.uintp(pivot + 1), width):
                    front[row, column] += rate * front[pivot, column]
        if row < pivots:
            # Dividing by the total rate of leaving turns this state's rates into probabilities.
            leaving = 0.0
            for column in range(np.uintp(row + 1), width - np.uintp(1)):
                leaving += front[row, column]
            for column in range(np.uintp(row + 1), width):
                front[row, column] /= leaving


class Dissection:
    """Solves many linear systems on one cell's states, planning the order of elimination once."""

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
        self._plan = EliminationPlan(
            states=order,
            state_starts=np.cumsum([0, *lengths]),
            moves=moves[owners.argsort(kind="stable")],
            move_starts=np.cumsum([0, *np.bincount(owners, minlength=len(cuts))]),
            below=np.array(below),
        )

    def solve(self, moves: Moves, killing: Floats, right_side: Floats) -> Floats:
        """Solve (diag(killing) − Q)·v = right_side, where Q is the generator matrix of `moves`.

        Think of a Markov chain that, in state i, earns at the rate `right_side[i]` and stops for
        good at the rate `killing[i]`. Then v is the expected total earned from each starting state.

        Only states whose `killing` is above 0 are solved for, and the others get v = 0. No move may
        lead from a state that is solved for to one that is not.
        """
        return solve_by_fronts(self._plan, moves, killing, right_side)


def _cuts(points: Indices) -> list[tuple[Indices, int]]:
    """Split a grid of states into groups, and list them in the order of Gaussian elimination.

    A small grid is one group. A larger one is cut in two by a line of states. Each half is split in
    the same way and listed first, and then comes the line, as one group.

    The three rows of `points` are the states' two coordinates and their numbers. The result has
    (state numbers, n) for each group, where the n groups just before it are those that it
    separates.
    """
    if points.shape[1] <= _MAX_UNCUT_STATES:
        return [(points[2], 0)]
    spans = points.max(axis=1) - points.min(axis=1)
    along = points[0 if spans[0] >= spans[1] else 1]
    middle = 2 * round(int(along.sum()) / (2 * along.size))
    halves = _cuts(points.compress(along < middle, 1)) + _cuts(points.compress(along > middle, 1))
    return [*halves, (points[2][along == middle], len(halves))]
