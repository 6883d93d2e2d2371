"""The solver's answer to a problem (`policy`), and how its prices are chosen (`menu`)."""

from solver.policy.policy import (
    SOLVER_VERSION,
    Policy,
    Row,
    WeekSchedule,
    policy_of,
    row_of,
    schedule_of,
)

__all__ = ["SOLVER_VERSION", "Policy", "Row", "WeekSchedule", "policy_of", "row_of", "schedule_of"]
