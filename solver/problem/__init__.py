"""The problem document: its fields, the rules between them and its id. Start at `problem`."""

from solver.problem.problem import (
    TO_BE_FITTED,
    Problem,
    ProblemWithoutDemand,
    day_length,
    meaning,
    secondary_seconds,
)

__all__ = [
    "TO_BE_FITTED",
    "Problem",
    "ProblemWithoutDemand",
    "day_length",
    "meaning",
    "secondary_seconds",
]
