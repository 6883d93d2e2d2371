"""The states of a cell, and the moves between them.

A state is x primaries and n secondaries. Secondaries wait only while the cell is full, so n says
both how many hold a channel, y = min(n, C − x), and how many wait. With no waiting room, n is y.
"""

from typing import NamedTuple

import numpy as np

from solver.chains.state.factors import Factoriser, Factors
from solver.fields import Floats, Indices


class Moves(NamedTuple):
    """The rate of each kind of move, by state. It is 0 where the move cannot happen."""

    primary: Floats
    secondary: Floats
    primary_ends: Floats
    secondary_ends: Floats


class Targets(NamedTuple):
    """The state to which each kind of move leads. One that cannot happen stays in place."""

    primary: Indices
    secondary: Indices
    primary_ends: Indices
    secondary_ends: Indices


class Lattice:
    """States are numbered by x, then by n, so one more secondary is the next state."""

    def __init__(self, channels: int, places: int = 0) -> None:
        self.channels = channels
        self._room = channels + places
        self.x, calls = np.triu_indices(channels + 1, m=self._room + 1)
        self.n = calls - self.x
        self.waiting = np.maximum(calls - channels, 0)
        self.y = self.n - self.waiting
        self.size = self.x.size
        self.full = calls >= channels
        # With no channel and no place left, a primary's arrival drops the newest secondary.
        self.dropping = (calls == self._room) & (self.x < channels)
        x, n, here = self.x, self.n, np.arange(self.size)
        self.targets = Targets(
            np.where(x < channels, self._index(x + 1, n - self.dropping), here),
            here + ~self.full,
            np.where(x > 0, self._index(x - 1, n), here),
            here - (n > 0),
        )
        self._factoriser = Factoriser(np.array(self.targets))

    def _index(self, x: Indices, n: Indices) -> Indices:
        return x * (2 * self._room + 3 - x) // 2 + n

    def factorise(self, moves: Moves, killing: Floats | float) -> Factors:
        """Factorise killing·I − Q, for the generator Q of `moves`."""
        return self._factoriser.factorise(np.array(moves), killing)
