"""The states of a cell, and the sparse matrix of moves between them.

A state is x primaries and n secondaries. Secondaries wait only while the cell is full, so n says
both how many hold a channel, y = min(n, C − x), and how many wait. With no waiting room, n is y.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import SuperLU, splu

from solver.errors import did_not_converge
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

    def index(self, x: Indices, n: Indices | int) -> Indices:
        return x * (2 * self._room + 3 - x) // 2 + n

    @cached_property
    def targets(self) -> Targets:
        x, n, here = self.x, self.n, np.arange(self.size)
        return Targets(
            np.where(x < self.channels, self.index(x + 1, n - self.dropping), here),
            here + ~self.full,
            np.where(x > 0, self.index(x - 1, n), here),
            here - (n > 0),
        )

    def factorise(self, moves: Moves, killing: Floats | float) -> "SuperLU[np.float64]":
        """Factorise killing·I − Q, for the generator Q of `moves`."""
        pattern, rates = self._pattern, np.array(moves)
        values = np.append(-rates, rates.sum(axis=0) + killing)[pattern.data]
        matrix = csc_array((values, pattern.indices, pattern.indptr))
        try:
            # An M-matrix needs no pivoting, so the ordering that suits a grid is kept. Its columns
            # have too little in common for panels to pay.
            options = {"SymmetricMode": True}
            return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, panel_size=1, options=options)
        except RuntimeError as error:
            raise did_not_converge("A linear system") from error

    @cached_property
    def _pattern(self) -> "csc_array[np.intp]":
        """Each entry says where to find its value, among the four rates and then the diagonal."""
        here = np.arange(self.size)
        columns = np.array((*self.targets, here))
        present = columns != here
        present[-1] = True
        entries = np.flatnonzero(present)
        return csc_array((entries, (entries % self.size, columns[present])))
