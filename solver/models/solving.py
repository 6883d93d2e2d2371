"""Pick the model that a problem asks for."""

from solver.models import (
    capped,
    daily,
    discounted,
    dynamic,
    fitted,
    primary_pricing,
    qos,
    single_price,
)
from solver.policy import Policy
from solver.policy.menu import menu_of
from solver.problem import Problem


def solve(problem: Problem) -> Policy:
    """Return the policy that solves `problem`: its best prices, and what they earn.

    Raises `SolverError` rather than return an answer that has not converged.
    """
    menu = menu_of(problem.demand, problem.price_step)
    if problem.fitted:
        return fitted.solve(problem, menu, problem.fitted)
    if problem.max_preemption_probability is not None:
        return capped.solve(problem, menu, problem.max_preemption_probability)
    if problem.strategy != "dynamic":
        return single_price.solve(problem, menu)
    if problem.discount:
        return discounted.solve(problem, menu, problem.discount)
    if problem.qos:
        return qos.solve(problem, menu, problem.qos)
    if problem.primary_pricing:
        return primary_pricing.solve(problem, menu, problem.primary_pricing)
    if problem.daily:
        return daily.solve(problem, menu, problem.daily)
    return dynamic.solve(problem, menu)
