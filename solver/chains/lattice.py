"""The states (x, y) with x + y ≤ C, and the sparse matrix of moves between them."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import SuperLU, splu

from solver.errors import did_not_converge
from solver.fields import Floats, Indices


class Lattice:
    """States are numbered by x, then by y."""

    def __init__(self, channels: int) -> None:
        self.channels = channels
        self.x, above = np.triu_indices(channels + 1)
        self.y = above - self.x
        self.size = self.x.size
        self.full = self.x + self.y == channels
        self.open = np.flatnonzero(~self.full)
        # A primary that finds the cell full takes a secondary's channel, if there is one.
        self.evicting = self.full & (self.y > 0)
        self.after_primary = self.index(
            np.minimum(self.x + 1, channels), self.y - self.evicting.astype(np.intp)
        )

    def index(self, x: Indices, y: Indices | int) -> Indices:
        return x * (2 * self.channels + 3 - x) // 2 + y

    def spread(self, values: Floats) -> Floats:
        """Values for the open states, with 0 for the full ones."""
        spread = np.zeros(self.size)
        spread[self.open] = values
        return spread


@dataclass(frozen=True)
class Traffic:
    """Arrival rates by state, and each class's service rate."""

    lattice: Lattice
    primary: Floats
    secondary: Floats
    primary_service: float
    secondary_service: float

    def outflow(self, killing: Floats | float) -> "csc_array[np.float64]":
        """killing·I − Q, for the generator Q."""
        lattice = self.lattice
        x, y, states = lattice.x, lattice.y, np.arange(lattice.size)
        moves = [
            (self.primary, lattice.after_primary, x < lattice.channels),
            (self.secondary, states + 1, ~lattice.full),
            (x * self.primary_service, lattice.index(x - 1, y), x > 0),
            (y * self.secondary_service, states - 1, y > 0),
        ]
        rates = np.concatenate([rate[possible] for rate, _, possible in moves])
        sources = np.concatenate([states[possible] for *_, possible in moves])
        targets = np.concatenate([target[possible] for _, target, possible in moves])
        diagonal = np.bincount(sources, rates, lattice.size) + killing
        positions = np.concatenate((sources, states)), np.concatenate((targets, states))
        return csc_array((np.concatenate((-rates, diagonal)), positions))


def factorise(matrix: "csc_array[np.float64]") -> "SuperLU[np.float64]":
    # An M-matrix needs no pivoting, so the ordering that suits a grid is kept.
    try:
        return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError as error:
        raise did_not_converge("A linear system") from error
