"""The problem document: its fields, the rules between them and its id.

Start at `problem`. `demand`, `options` and `stored_fit` are its nested parts. `rules` says which
options combine and how large each may be, and `grid` which prices are on offer.
"""

from solver.problem.problem import (
    TO_BE_FITTED,
    Problem,
    ProblemWithoutDemand,
    canonical_fields,
    day_length,
    secondary_seconds,
)

__all__ = [
    "TO_BE_FITTED",
    "Problem",
    "ProblemWithoutDemand",
    "canonical_fields",
    "day_length",
    "secondary_seconds",
]
