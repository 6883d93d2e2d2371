"""Sparse factorisations of matrices that share their pattern, as a chain's do under any prices."""

from typing import Literal, NamedTuple

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import SuperLU, splu

from solver.errors import did_not_converge
from solver.fields import Floats, Indices


class Factors(NamedTuple):
    lu: "SuperLU[np.float64]"
    order: Indices

    def solve(self, right_side: Floats, transpose: Literal["N", "T"] = "N") -> Floats:
        solution = np.empty_like(right_side)
        solution[self.order] = self.lu.solve(right_side[self.order], transpose)  # type: ignore[call-overload]
        return solution


class Factoriser:
    """The order of elimination that is found for the first matrix serves for the rest."""

    def __init__(self, targets: Indices) -> None:
        """`targets` has a row for each kind of move, and says where it leads from each state."""
        here = np.arange(targets.shape[1])
        columns = np.vstack((targets, here))
        present = columns != here
        present[-1] = True
        self._entries, self._columns = np.flatnonzero(present), columns[present]
        self._ordering: Literal["MMD_AT_PLUS_A", "NATURAL"] = "MMD_AT_PLUS_A"
        self._arrange(here)
        # A search ends on the policy that it then publishes, so the last result is worth keeping.
        self._latest: tuple[Floats, Factors] | None = None

    def _arrange(self, ranks: Indices) -> None:
        self._order = ranks.argsort()
        positions = ranks[self._entries % ranks.size], ranks[self._columns]
        self._pattern = csc_array((self._entries, positions))

    def factorise(self, rates: Floats, killing: Floats | float) -> Factors:
        """Factorise killing·I − Q, for the generator Q with these rates by kind and state."""
        values = np.append(-rates, rates.sum(axis=0) + killing)
        if self._latest is None or not np.array_equal(values, self._latest[0]):
            self._latest = values, self._factorise(values)
        return self._latest[1]

    def _factorise(self, values: Floats) -> Factors:
        pattern = self._pattern
        matrix = csc_array((values[pattern.data], pattern.indices, pattern.indptr))
        try:
            # An M-matrix needs no pivoting, and a grid is too sparse for panels to pay.
            lu = splu(
                matrix, self._ordering, 0, relax=1, panel_size=1, options={"SymmetricMode": True}
            )
        except RuntimeError as error:
            raise did_not_converge("A linear system") from error
        factors = Factors(lu, self._order)
        if self._ordering != "NATURAL":
            self._ordering = "NATURAL"
            self._arrange(lu.perm_c.astype(np.intp))
        return factors
