"""Tridiagonal matrices, which is all that a birth-death chain needs."""

from typing import NamedTuple

from scipy.linalg.lapack import dgtsv

from solver.errors import did_not_converge
from solver.fields import Floats


class Tridiagonal(NamedTuple):
    lower: Floats
    diagonal: Floats
    upper: Floats

    def solve(self, right_side: Floats) -> Floats:
        solution: Floats
        *_, solution, singular = dgtsv(self.lower, self.diagonal, self.upper, right_side)
        if singular:
            raise did_not_converge("A linear system")
        return solution

    def __matmul__(self, vector: Floats) -> Floats:
        product = self.diagonal * vector
        product[1:] += self.lower * vector[:-1]
        product[:-1] += self.upper * vector[1:]
        return product
