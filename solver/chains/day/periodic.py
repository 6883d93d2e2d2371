"""The solution of dy/dt = source − matrix·y that repeats from day to day.

Within a step y is taken to be a straight line (the discontinuous Galerkin method, which is also
Radau IIA). That is third order, exact when calls are far shorter than the step, and comes down to
one backward Euler step of complex length, whose two parts hold the line. Its values at the two
Gauss points integrate the product of two such lines exactly.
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
Line = NDArray[np.complex128]  # y within one step
# Takes one step, given the slot, y at the start and the step's length.
Advance = Callable[[int, Floats, float], Line]

# A trickle into every state keeps the tails from subnormal numbers, on which arithmetic crawls.
_TRICKLE, NEGLIGIBLE = 1e-280, 1e-250
_POLE = complex(2, sqrt(2))
_AT_GAUSS_POINTS = np.array([[1, sqrt(1.5) - sqrt(0.5)], [1, -sqrt(1.5) - sqrt(0.5)]])
_TOLERANCE = 1e-5
_MAX_VALUES_KEPT = 1_500_000
_MAX_DAYS, _MIN_DAYS, _WORK_TO_SETTLE = 200, 3, 100_000_000


def work_of(steps: int, channels: int) -> int:
    """Return the computing cost of `steps` time steps on a cell of `channels` channels.

    The unit is about one state in one step.

    Limits count work and not seconds, so that every machine gives the same answer.
    """
    return steps * (channels + 300)


class Stepper:
    """A callable that takes one time step of dy/dt = source − matrix·y, and returns a `Line`.

    `work` totals the computing cost of all its steps so far.
    """

    def __init__(self) -> None:
        self.work = 0

    def __call__(self, system: System, y: Floats, length: float) -> Line:
        self.work += work_of(1, y.size)
        (lower, diagonal, upper), source = system
        shift = _POLE / length
        line: Line
        *_, line, singular = zgtsv(lower, diagonal + shift, upper, shift * (y + _TRICKLE) + source)
        if singular:
            raise did_not_converge("The daily cycle")
        return line


def mean_of(line: Line) -> Floats:
    """Return the mean of the solution y over one time step, from that step's `line`."""
    return line.real - sqrt(0.5) * line.imag


class Periodic:
    """The solution y of a differential equation that repeats from day to day.

    Iterating yields y's values in each block of `mesh`. The solution is found by calling `advance`
    from `guess`, day after day, and `repeats` says whether it settled. A large solution keeps only
    y where each block starts, and takes the steps again when read.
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
            # Once the guess is forgotten, what still moves in the tails is rounding.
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
            yield self._kept[index] if self._kept else self._cross(index)[1]

    def _cross(self, index: int) -> tuple[Floats, Floats]:
        """Integrate across block `index`, and return y at its far end and at its Gauss points."""
        slot, lengths, _ = self._blocks[index]
        y = self._starts[index]
        points = np.empty((lengths.size, 2, y.size))
        for length, pair in zip(lengths[:: self._way].tolist(), points, strict=True):
            line = self._advance(slot, y, length)
            pair[:] = _AT_GAUSS_POINTS @ line.view(float).reshape(-1, 2).T
            y = line.real - sqrt(8) * line.imag
        return y, points[:: self._way, :: self._way]


def _close(y: Floats, other: Floats, *, tails: bool) -> bool:
    """Return whether `y` and `other` agree, to within a small share of `y`'s largest entry.

    With `tails`, the tiny entries at either end are held to their own size, since a rare eviction
    can be a costly one.
    """
    size = np.abs(y)
    rising, falling = np.maximum.accumulate(size), np.maximum.accumulate(size[::-1])[::-1]
    scale = np.minimum(rising, falling) if tails else rising[-1]
    return bool((np.abs(y - other) <= _TOLERANCE * scale + NEGLIGIBLE).all())
