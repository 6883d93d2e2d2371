"""Find prices for the primaries too, when their demand also depends on price.

The `sequential` mode prices the primaries as if they were alone, and then the secondaries. The
`joint` mode optimises both together. See section V-C of the paper cited in docs/paper.md.
"""

from dataclasses import replace

import numpy as np

from solver.chains.iteration import iterate
from solver.chains.occupancy import OccupancyChain
from solver.chains.state.chain import StateChain
from solver.fields import Floats
from solver.policy import Policy
from solver.policy.menu import Menu, Offers, menu_of
from solver.problem import Problem
from solver.problem.options import PrimaryPricing


def solve(problem: Problem, menu: Menu, pricing: PrimaryPricing) -> Policy:
    primary_menu = menu_of(pricing.demand, pricing.price_step)
    # On their own, primaries are the priced class of a cell in which nobody has priority.
    alone = OccupancyChain(problem.channels, 0.0, problem.service_rate, 0.0).optimise(primary_menu)
    chain = StateChain.of(problem)
    room = chain.lattice.x < problem.channels
    by_x = alone.offers[np.where(room, chain.lattice.x, 0)]
    chain = replace(chain, primary=primary_menu.only(room, by_x))

    if pricing.mode == "sequential":
        best = chain.optimise(menu)
        return chain.policy(problem, best.offers, best.gap)

    def evaluate(secondary: Offers, primary: Offers) -> tuple[Floats, Floats]:
        secondary_costs, primary_costs = replace(chain, primary=primary).both_costs(secondary)
        return secondary_costs, np.where(room, primary_costs, primary_menu.grid.top)

    start = [menu.refusals(chain.size), chain.primary]
    secondary, primary = iterate([menu, primary_menu], start, evaluate)
    chain = replace(chain, primary=primary.offers)
    return chain.policy(problem, secondary.offers, secondary.gap + primary.gap)
