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

    A call takes (matrix, source), the vector y at the start and the step's length. It returns a
    straight-line approximation of y over the step. `work` grows with every call, by the vector's
    size, so that a solve can stop at a limit on its effort.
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
    """A quantity that varies through the day and repeats daily, with a value for each occupancy.

    It is found by starting from `guess` at midnight, and integrating day after day until two days
    in a row agree. `repeats` says whether they did. `advance(slot, vector, length)` integrates over
    one time step of `mesh`, and `backward` runs time in reverse, as costs need.

    Iterating gives the day's values in order, an array for each block of steps in `mesh.blocks`.
    Its axes are (step, sample, occupancy), with two samples a step for Gauss quadrature.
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
        """Carry the solution across block number `index`, a run of consecutive time steps.

        Returns (the solution after the block, samples of it within the block). The samples' axes
        are (step, sample, occupancy). Each step has two samples, at its Gauss quadrature points.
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
    """Whether the vectors `y` and `other` are equal, to within a small share of y's largest entry.

    With `tails`, small entries on the slopes either side of y's peak must match to within that
    share of their own size. That keeps tiny probabilities accurate.
    """
    size = np.abs(y)
    rising, falling = np.maximum.accumulate(size), np.maximum.accumulate(size[::-1])[::-1]
    # A tiny chance of eviction still matters when an eviction is very costly.
    scale = np.minimum(rising, falling) if tails else rising[-1]
    return bool((np.abs(y - other) <= _TOLERANCE * scale + NEGLIGIBLE).all())
