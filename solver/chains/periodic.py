"""The solution of dy/dt = source − matrix·y that repeats from day to day.

The matrix and the source are constant within each slot. Steps use the two-stage L-stable SDIRK
method, which is second order, and exact in a slot's mean when calls are far shorter than the slot.
"""

from collections.abc import Sequence
from math import ceil, sqrt

import numpy as np

from solver.chains.tridiagonal import Tridiagonal
from solver.errors import did_not_converge
from solver.fields import Floats

_STEPS_A_DAY, _FEWEST_STEPS_A_SLOT = 384, 8
_MAX_DAYS = 200
_GAMMA = 1 - 1 / sqrt(2)


def periodic_solution(
    slots: Sequence[tuple[Tridiagonal, Floats]], day: float, start: Floats
) -> tuple[Floats, Floats]:
    """The mean of y by slot and step, and y at the day's end, which is a good next `start`."""
    steps = max(_FEWEST_STEPS_A_SLOT, ceil(_STEPS_A_DAY / len(slots)))
    stage = _GAMMA * day / (len(slots) * steps)
    implicit = [
        (Tridiagonal(stage * lower, 1 + stage * diagonal, stage * upper), stage * source)
        for (lower, diagonal, upper), source in slots
    ]
    means = np.empty((len(slots), steps, start.size))
    y, last_change = start, np.inf
    for _ in range(_MAX_DAYS):
        for slot, (matrix, source) in enumerate(implicit):
            for step in range(steps):
                inner = matrix.solve(y + source)
                y = matrix.solve(y + (1 / _GAMMA - 1) * (inner - y) + source)
                means[slot, step] = (1 - _GAMMA) * inner + _GAMMA * y
        # A day contracts this norm, so a tiny change that has stopped shrinking is rounding.
        change = np.abs(y - start).sum()
        if change <= (1e-6 if change >= last_change else 1e-10) * np.abs(y).sum():
            return means, y
        start, last_change = y, change
    raise did_not_converge("The daily cycle")
