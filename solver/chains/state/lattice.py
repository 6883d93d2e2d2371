"""The states of a cell, and the moves (transitions) between them.

A state is x primaries and n secondaries, counting any in the waiting room. Secondaries wait only
while the cell is full, so y = min(n, C − x) of them hold a channel. With no waiting room, n is y.

Prices change the moves' rates but not where they lead. The chain's matrices therefore all have the
same sparsity pattern, and their LU factorisations share one set-up.
"""

from typing import Literal, NamedTuple

import numpy as np
import scipy

from solver.errors import did_not_converge
from solver.fields import Floats, Indices


class LuFactors(NamedTuple):
    """A sparse LU factorisation, and the order of the states in it."""

    lu: "scipy.sparse.linalg.SuperLU[np.float64]"
    order: Indices

    def solve(self, right_side: Floats, transpose: Literal["N", "T"] = "N") -> Floats:
        solution = np.empty_like(right_side)
        solution[self.order] = self.lu.solve(right_side[self.order], transpose)  # type: ignore[call-overload]
        return solution


class Factoriser:
    """Computes LU factors of sparse matrices that share one pattern of nonzero entries.

    The order of elimination is found for the first matrix, and reused for the rest.
    """

    def __init__(self, targets: Indices) -> None:
        """Record which entries of a Markov chain's generator matrix can be nonzero.

        `targets[k, i]` is the state to which a transition of kind k leads from state i.
        """
        here = np.arange(targets.shape[1])
        columns = np.vstack((targets, here))
        present = columns != here
        present[-1] = True
        self._entries, self._columns = np.flatnonzero(present), columns[present]
        self._ordering: Literal["MMD_AT_PLUS_A", "NATURAL"] = "MMD_AT_PLUS_A"
        self._arrange(here)
        # A search ends on the policy that it then publishes, so the last result is worth keeping.
        self._latest: tuple[Floats, LuFactors] | None = None

    def _arrange(self, ranks: Indices) -> None:
        self._order = ranks.argsort()
        positions = ranks[self._entries % ranks.size], ranks[self._columns]
        self._pattern = scipy.sparse.csc_array((self._entries, positions))

    def factorise(self, rates: Floats, killing: Floats | float) -> LuFactors:
        """Return the LU factors of diag(killing) − Q, for the generator matrix Q of `rates`.

        `rates` is by kind of transition, then by state. `killing` is the rate at which the process
        stops, by state or the same for all.
        """
        values = np.append(-rates, rates.sum(axis=0) + killing)
        if self._latest is None or not np.array_equal(values, self._latest[0]):
            self._latest = values, self._factorise(values)
        return self._latest[1]

    def _factorise(self, values: Floats) -> LuFactors:
        pattern = self._pattern
        matrix = scipy.sparse.csc_array((values[pattern.data], pattern.indices, pattern.indptr))
        try:
            # An M-matrix needs no pivoting, and a grid is too sparse for panels to pay.
            lu = scipy.sparse.linalg.splu(
                matrix, self._ordering, 0, relax=1, panel_size=1, options={"SymmetricMode": True}
            )
        except RuntimeError as error:
            raise did_not_converge("A linear system") from error
        factors = LuFactors(lu, self._order)
        if self._ordering != "NATURAL":
            self._ordering = "NATURAL"
            self._arrange(lu.perm_c.astype(np.intp))
        return factors


class Moves(NamedTuple):
    """The rates of the four kinds of transition, each as an array by state.

    `primary` and `secondary` are admissions, and the other two are departures. A rate is 0 where
    that transition cannot happen.
    """

    primary: Floats
    secondary: Floats
    primary_ends: Floats
    secondary_ends: Floats


class Targets(NamedTuple):
    """The state that each kind of transition in `Moves` leads to, from each state.

    Where a move cannot happen, the target is the state itself.
    """

    primary: Indices
    secondary: Indices
    primary_ends: Indices
    secondary_ends: Indices


class Lattice:
    """The numbered states of a cell, and the state to which each arrival or departure leads.

    A cell may have a waiting room, in which up to `places` evicted secondaries wait for a channel.
    In state i, `x[i]` primaries and `y[i]` secondaries hold channels. `n[i]` counts all the
    secondaries, including those who wait.

    States are numbered by x and then by n, so admitting a secondary leads from state i to i + 1.
    """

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

    def factorise(self, moves: Moves, killing: Floats | float) -> LuFactors:
        """Return the LU factors of diag(killing) − Q, for the generator matrix Q of `moves`.

        `killing` is the rate at which the process stops, by state or the same for all.
        """
        return self._factoriser.factorise(np.array(moves), killing)
