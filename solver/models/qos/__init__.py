"""Find prices for demand that falls as evictions become likelier.

Demand shrinks to the share s = max(0, 1 − sensitivity·P_T). There are two modes:

    equilibrium    The seller treats s as fixed. The prices are the best for s, and also cause s.
    anticipating   The seller knows that prices change s, and may evict less to keep more demand.

In both modes, `settling` then finds s for the chosen prices. So the published metrics are those
that the prices really bring about.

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
    """Return a warning that evictions drive away so much demand that there is no profit.

    `outcome` is the unprofitable result. In the mode "equilibrium", prices ignore their own effect
    on demand. So this function then also tries the mode "anticipating", whose prices allow for that
    effect. The warning says whether switching would make a profit.
    """
    if qos.mode == "equilibrium":
        outcome = anticipating.find(demand, menu, outcome)
    if outcome.profit <= 0:
        return "demand collapses at this sensitivity, in either mode of qos"
    return (
        "demand collapses at this sensitivity only because qos.mode is equilibrium, whose prices "
        f"ignore the callers that evictions drive away: anticipating earns {outcome.profit:.4g}"
    )
