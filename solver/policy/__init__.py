"""The answer to a problem (`policy`), and the offers that it is chosen from (`menu`)."""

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
