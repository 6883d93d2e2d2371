"""Find prices for demand that falls as evictions become likelier.

Demand shrinks to the share s = max(0, 1 − sensitivity·P_T), for the preemption probability P_T.

There are two modes. `equilibrium` takes the demand that remains as given, and `anticipating` allows
for the prices' effect on it. In both, `settling` then finds s for the chosen prices, so the
published metrics are those that the prices really bring about.

The model is that of section V-B of the paper cited in docs/paper.md.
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
    """Return the warning that evictions drive demand away until `outcome` makes no profit.

    If `qos.mode` is "equilibrium", this also solves the "anticipating" mode, and the warning says
    whether that would make a profit.
    """
    if qos.mode == "equilibrium":
        outcome = anticipating.find(demand, menu, outcome)
    if outcome.profit <= 0:
        return "demand collapses at this sensitivity, in either mode of qos"
    return (
        "demand collapses at this sensitivity only because qos.mode is equilibrium, whose prices "
        f"ignore the callers that evictions drive away: anticipating earns {outcome.profit:.4g}"
    )
