"""Gaussian elimination on a Markov chain, one group of states at a time.

A group and the later states that it touches make a small dense matrix, its front: the rates
between them, then a column of killing rates and one of sources. Eliminating a state passes its
rates on to its neighbours. Nothing is ever subtracted, so tiny results keep their digits.
"""

from typing import NamedTuple

import numpy as np

from solver.chains.state.lattice import Moves
from solver.compiled import compiled
from solver.fields import Floats, Indices


class Plan(NamedTuple):
    states: Indices  # in the order of elimination
    state_starts: Indices  # by group
    moves: Indices  # rows of kind, origin and target
    move_starts: Indices  # by group
    below: Indices  # by group: how many of those just before it pass their fronts on to it


@compiled
def solve_by_fronts(plan: Plan, rates: Moves, killing: Floats, sources: Floats) -> Floats:
    slots, members = np.full(killing.size, -1), np.empty(killing.size, np.intp)
    # The empty comprehensions give numba the lists' types.
    pending = [(0, 0, members, np.empty((0, 0))) for _ in range(0)]
    solved = [(members, np.empty((0, 0))) for _ in range(0)]
    for group in range(plan.below.size):
        size = 0
        for state in plan.states[plan.state_starts[group] : plan.state_starts[group + 1]]:
            if killing[state] > 0:
                slots[state], members[size], size = size, state, size + 1
        pivots = size
        if not pivots:
            continue
        moves = plan.moves[plan.move_starts[group] : plan.move_starts[group + 1]]
        for move in range(len(moves)):
            for state in (moves[move, 1], moves[move, 2]):
                if slots[state] < 0 and killing[state] > 0:
                    slots[state], members[size], size = size, state, size + 1
        others = len(pending)
        while others and pending[others - 1][0] >= group - plan.below[group]:
            others -= 1
            _, first, theirs, _ = pending[others]
            for state in theirs[first:]:
                if slots[state] < 0:
                    slots[state], members[size], size = size, state, size + 1

        front = np.zeros((size, size + 2))
        for row in range(pivots):
            front[row, -2], front[row, -1] = killing[members[row]], sources[members[row]]
        for move in range(len(moves)):
            kind, origin, target = moves[move, 0], moves[move, 1], moves[move, 2]
            if slots[origin] >= 0 and slots[target] >= 0:
                front[slots[origin], slots[target]] += rates[kind][origin]
        while len(pending) > others:
            _, first, theirs, remainder = pending.pop()
            _absorb(front, remainder, slots[theirs], first)
        _eliminate(front, pivots)

        ours = members[:size].copy()
        for state in ours:
            slots[state] = -1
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
def _absorb(front: Floats, remainder: Floats, slots: Indices, first: int) -> None:
    """Add what an earlier front has left, from its row and column `first`."""
    for row in range(first, slots.size):
        ours = slots[row]
        for column in range(np.uintp(first), np.uintp(slots.size)):
            front[ours, np.uintp(slots[column])] += remainder[row, column]
        front[ours, -2] += remainder[row, -2]
        front[ours, -1] += remainder[row, -1]


@compiled
def _eliminate(front: Floats, pivots: int) -> None:
    """Each of the first rows ends up as the chances of where its state leads, among later ones."""
    width = np.uintp(front.shape[1])  # unsigned indices let these loops be vectorised
    for row in range(len(front)):
        for pivot in range(min(row, pivots)):
            rate = front[row, pivot]
            if rate > 0:
                for column in range(np.uintp(pivot + 1), width):
                    front[row, column] += rate * front[pivot, column]
        if row < pivots:
            leaving = 0.0
            for column in range(np.uintp(row + 1), width - np.uintp(1)):
                leaving += front[row, column]
            for column in range(np.uintp(row + 1), width):
                front[row, column] /= leaving
