"""Divide a day into time steps for numerical integration. No step spans two time slots."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, log1p
from typing import NamedTuple, Self

import numpy as np

from solver.fields import Floats, Indices

_MIN_STEPS = 24
_CALLS_TO_FORGET = 12  # call lengths after which the cell's state has left next to no trace
_GROWTH = 0.7  # each graded step is about twice the last
_STEPS_A_BLOCK = 32


class StepBlock(NamedTuple):
    """A few consecutive time steps of one slot, whose values are handled as one array.

    The array's axes are the step, the two times sampled in it (its Gauss points) and the occupancy.
    """

    slot: int
    lengths: Floats
    shares: Floats  # the lengths as shares of the day

    def integral(self, values: Floats) -> Floats:
        """Integrate `values` over this block's steps, and divide by the length of the day.

        The result, by occupancy, is the block's contribution to the day's mean.
        """
        total: Floats = self.shares @ values.sum(axis=1) / 2
        return total


@dataclass(frozen=True)
class Mesh:
    """The time steps of a day: each one's length, and the slot that it lies in."""

    lengths: Floats
    slots: Indices
    call_length: float

    @classmethod
    def graded(cls, slots: int, day: float, call_length: float) -> Self:
        """Build a first mesh for a day of length `day`, cut into `slots` equal time slots.

        Steps are shortest at both ends of each slot, where the load changes. Their lengths are
        scaled to `call_length`, the mean length of a call.
        """
        slot = day / slots
        reach = min(slot / 2, _CALLS_TO_FORGET * call_length)
        span = log1p(2 * reach / call_length)
        steps = ceil(max(span / _GROWTH, _MIN_STEPS / (2 * slots)))
        end = np.diff(np.expm1(np.linspace(0, span, steps + 1))) * call_length / 2
        middle = [slot - 2 * reach] if slot > 2 * reach else []
        lengths = np.concatenate((end, middle, end[::-1]))
        return cls(np.tile(lengths, slots), np.arange(slots).repeat(lengths.size), call_length)

    @property
    def size(self) -> int:
        return self.lengths.size

    @property
    def days_to_forget(self) -> float:
        """The number of days after which the cell's starting state has almost no effect."""
        return _CALLS_TO_FORGET * self.call_length / float(self.lengths.sum())

    @cached_property
    def blocks(self) -> list[StepBlock]:
        day, blocks = self.lengths.sum(), []
        for slot, steps in enumerate(np.split(self.lengths, np.diff(self.slots).nonzero()[0] + 1)):
            for first in range(0, steps.size, _STEPS_A_BLOCK):
                lengths = steps[first : first + _STEPS_A_BLOCK]
                blocks.append(StepBlock(slot, lengths, lengths / day))
        return blocks

    def split(self, pieces: Indices | int) -> Self:
        """Return a mesh with each step cut into `pieces` equal parts.

        `pieces` is one count for all steps, or an array with a count for each.
        """
        lengths = (self.lengths / pieces).repeat(pieces)
        return replace(self, lengths=lengths, slots=self.slots.repeat(pieces))

    def refined(self, roughness: list[Floats]) -> Self:
        """Return a finer mesh, whose extra time steps go where the solution changes fastest.

        The total number of steps grows two to three times. `roughness` has an array for each
        quantity being computed, which says how much it changes during each step. A large change in
        any one quantity is enough to split the step.
        """
        need = np.max([each / (each.sum() or 1) for each in roughness], axis=0)
        if not need.any():
            return self
        return self.split(np.ceil(2 * self.size * need / need.sum()).clip(1).astype(np.intp))
