"""Price for demand that falls as evictions become likelier (section V-B of the paper).

Demand shrinks to the share s = (1 − sensitivity·P_T)₊, where P_T is the preemption probability.

`equilibrium` and `anticipating` find the prices of the two modes. Whatever prices come out,
`settling` then finds s for them by Eq. 24, so the published metrics are those that the prices
really bring about.
"""

from solver.chains.occupancy import OccupancyChain
from solver.models.qos import anticipating, equilibrium
from solver.models.qos.settling import SensitiveDemand, Settled
from solver.policy import Policy
from solver.policy.menu import Menu
from solver.problem import Problem
from solver.problem.options import Qos


def solve(problem: Problem, menu: Menu, qos: Qos) -> Policy:
    chain = OccupancyChain.of(problem)
    demand = SensitiveDemand(chain, qos.sensitivity)
    outcome, warnings = equilibrium.find(demand, menu)
    if qos.mode == "anticipating" and qos.sensitivity > 0:
        outcome, warnings = anticipating.find(demand, menu, outcome), []
    if outcome.profit <= 0 and chain.optimise(menu).offers.rates.any():
        warnings = [_collapse_warning(demand, menu, qos, outcome)]
        return chain.policy(problem, menu.refusals(chain.size), None, warnings)
    return outcome.chain.policy(problem, outcome.offers, None, warnings)


def _collapse_warning(demand: SensitiveDemand, menu: Menu, qos: Qos, outcome: Settled) -> str:
    """Return the warning that evictions drive all demand away.

    If `qos.mode` is equilibrium and anticipating prices would make a profit, the warning says so.
    """
    if qos.mode == "equilibrium":
        outcome = anticipating.find(demand, menu, outcome)
    if outcome.profit <= 0:
        return "demand collapses at this sensitivity, in either mode of qos"
    return (
        "demand collapses at this sensitivity only because qos.mode is equilibrium, whose prices "
        f"ignore the callers that evictions drive away: anticipating earns {outcome.profit:.4g}"
    )
