"""Rebuild a policy fitted to a call log from the costs and risks stored in its problem.

Nothing is solved.
"""

from solver.policy import Policy, WeekSchedule, policy_of, row_of
from solver.policy.menu import Menu
from solver.problem import Problem
from solver.problem.stored_fit import Fitted, numbers
from solver.schedule import CALENDARS


def solve(problem: Problem, menu: Menu, fitted: Fitted) -> Policy:
    tables = zip(numbers(fitted.opportunity_costs), numbers(fitted.preemption_risks), strict=True)
    shares = numbers([fitted.occupancy_distribution])[0]
    return policy_of(
        problem,
        [row_of(menu.choose(costs), costs, risks) for costs, risks in tables],
        shares / (shares.sum() or 1.0),
        fitted.metrics,
        indexed_by="week",
        gap=None,
        warnings=fitted.warnings,
        schedule=WeekSchedule(timezone=fitted.timezone, hours=list(CALENDARS[fitted.calendar])),
    )
