"""Price-sensitive primaries (section V-C of the paper)."""

from dataclasses import replace

from solver.chains.occupancy import OccupancyChain
from solver.chains.state import StateChain
from solver.fields import Floats
from solver.iteration import iterate
from solver.menu import Menu, Offers, menu_of
from solver.options import PrimaryPricing
from solver.policy import Policy
from solver.problem import Problem


def solve(problem: Problem, menu: Menu, pricing: PrimaryPricing) -> Policy:
    primary_menu = menu_of(pricing.demand, pricing.price_step)
    # On their own, primaries are the priced class of a cell in which nobody has priority.
    alone = OccupancyChain(problem.channels, 0.0, problem.service_rate, 0.0).optimise(primary_menu)
    chain = StateChain.of(problem)
    chain = replace(chain, primary=alone.offers[chain.lattice.x[:-1]])

    if pricing.mode == "sequential":
        best = chain.optimise(menu)
        return chain.policy(problem, best.offers, best.gap, costs=best.costs)

    def evaluate(secondary: Offers, primary: Offers) -> tuple[Floats, Floats]:
        return replace(chain, primary=primary).costs(secondary)

    start = [menu.refusals(chain.size), chain.primary]
    secondary, primary = iterate([menu, primary_menu], start, evaluate)
    chain = replace(chain, primary=primary.offers)
    gap = secondary.gap + primary.gap
    return chain.policy(problem, secondary.offers, gap, costs=secondary.costs)
