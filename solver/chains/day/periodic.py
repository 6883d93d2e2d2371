"""Find how a vector by occupancy, such as the probabilities or the costs, varies through a day.

The vector is called y here, and is not the count of secondaries. It obeys the differential equation

    dy/dt = source − matrix·y,

whose source and matrix depend on the time of day. `Stepper` advances y by one time step. `Periodic`
takes such steps day after day, until each day repeats the last.
"""

from collections.abc import Callable, Iterator
from itertools import cycle, islice
from math import sqrt

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import zgtsv

from solver.chains.day.mesh import Mesh
from solver.chains.occupancy import Tridiagonal
from solver.errors import did_not_converge
from solver.fields import Floats

System = tuple[Tridiagonal, Floats]  # the matrix and the source
# Within one step, y is taken to be a straight line in time. Each entry's line is packed into one
# complex number. Its mean, its end and its value at any time are sums of the two parts, weighted.
Line = NDArray[np.complex128]
# Takes one step, given the slot, y at the start and the step's length.
Advance = Callable[[int, Floats, float], Line]

# Adding a trickle to every state keeps tiny values from becoming subnormal floats, which are slow.
_TRICKLE, NEGLIGIBLE = 1e-280, 1e-250
_POLE = complex(2, sqrt(2))
# Gives a line's values at two times, its Gauss points. They are enough to integrate a product of
# two lines exactly.
_AT_GAUSS_POINTS = np.array([[1, sqrt(1.5) - sqrt(0.5)], [1, -sqrt(1.5) - sqrt(0.5)]])
_TOLERANCE = 1e-5
_MAX_VALUES_KEPT = 1_500_000
_MAX_DAYS, _MIN_DAYS, _WORK_TO_SETTLE = 200, 3, 100_000_000


def work_of(steps: int, channels: int) -> int:
    """Return the computing work of `steps` time steps on a cell of `channels` channels.

    One unit is about the work of updating one state once. The solver limits work and not seconds,
    so that every machine gives the same answer.
    """
    return steps * (channels + 300)


class Stepper:
    """Integrates dy/dt = source − matrix·y over one time step each time that it is called.

    A call takes (matrix, source), the vector y at the start and the step's length. It returns y
    within the step, as a `Line`. `work` totals the computing work of all the calls so far.
    """

    def __init__(self) -> None:
        self.work = 0

    def __call__(self, system: System, y: Floats, length: float) -> Line:
        self.work += work_of(1, y.size)
        (lower, diagonal, upper), source = system
        # The discontinuous Galerkin method (Radau IIA) is third order, and exact when calls are far
        # shorter than the step. One backward Euler step of complex length gives its line.
        shift = _POLE / length
        line: Line
        *_, line, singular = zgtsv(lower, diagonal + shift, upper, shift * (y + _TRICKLE) + source)
        if singular:
            raise did_not_converge("The daily cycle")
        return line


def mean_of(line: Line) -> Floats:
    """Return the mean, over one time step, of a vector that changes linearly during that step.

    `line` is what `Stepper` returns: each entry's level and slope, packed into one complex number.
    """
    return line.real - sqrt(0.5) * line.imag


class Periodic:
    """A vector by occupancy, such as the costs, that varies through the day and repeats daily.

    `mesh` lists the day's time steps. `advance(slot, vector, length)` carries the vector across one
    step. The vector starts as `guess` at midnight, and is advanced day after day, back in time if
    `backward`. `repeats` says whether one day came to match the last.

    Iterating gives the day in order, a few steps at a time (`mesh.blocks`). Each item is an array
    whose axes are (step, sample, occupancy). Every step is sampled at two times.
    """

    def __init__(self, mesh: Mesh, advance: Advance, guess: Floats, *, backward: bool) -> None:
        self._blocks, self._advance, self._way = mesh.blocks, advance, -1 if backward else 1
        self._starts: dict[int, Floats] = {}
        self._kept: dict[int, Floats] = {}
        self.repeats = False

        order = range(len(self._blocks))[:: self._way]
        days = min(max(_WORK_TO_SETTLE // work_of(mesh.size, guess.size), _MIN_DAYS), _MAX_DAYS)
        y, elapsed = guess, 0.0
        for index in islice(cycle(order), days * len(order)):
            # Once the guess has lost its effect, tiny entries change only through rounding.
            before = self._starts.get(index)
            if before is not None and _close(y, before, tails=elapsed < mesh.days_to_forget):
                self.repeats = True
                break
            self._starts[index] = y
            y, points = self._cross(index)
            elapsed += self._blocks[index].shares.sum()
            if mesh.size * y.size <= _MAX_VALUES_KEPT:
                self._kept[index] = points
        self.at_midnight = self._starts[order[0]]

    def __iter__(self) -> Iterator[Floats]:
        for index in range(len(self._blocks)):
            # To save memory, a large solution is not kept, and is recomputed as it is read.
            yield self._kept[index] if self._kept else self._cross(index)[1]

    def _cross(self, index: int) -> tuple[Floats, Floats]:
        """Advance the vector by occupancy across one block, a run of consecutive time steps.

        `index` is the block's number in the day. Return (the vector after the block, samples within
        it). The samples' axes are (step, sample, occupancy). Each step is sampled about 21% and 79%
        of the way through.
        """
        slot, lengths, _ = self._blocks[index]
        y = self._starts[index]
        points = np.empty((lengths.size, 2, y.size))
        for length, pair in zip(lengths[:: self._way].tolist(), points, strict=True):
            line = self._advance(slot, y, length)
            pair[:] = _AT_GAUSS_POINTS @ line.view(float).reshape(-1, 2).T
            y = line.real - sqrt(8) * line.imag
        return y, points[:: self._way, :: self._way]


def _close(y: Floats, other: Floats, *, tails: bool) -> bool:
    """Return whether two vectors by occupancy, such as two days' costs, are nearly equal.

    The difference allowed is a small share of the largest entry of `y`. `tails` makes the test
    stricter at the lowest and highest occupancies, where entries can be tiny. Each of those entries
    is then allowed only that share of its own size.
    """
    size = np.abs(y)
    rising, falling = np.maximum.accumulate(size), np.maximum.accumulate(size[::-1])[::-1]
    # A tiny chance of eviction still matters when an eviction is very costly.
    scale = np.minimum(rising, falling) if tails else rising[-1]
    return bool((np.abs(y - other) <= _TOLERANCE * scale + NEGLIGIBLE).all())
