"""Discounted profit, over a finite or an infinite horizon (sections IV-B and IV-C of the paper).

The opportunity cost is kept in two parts: the `base` that it would be if no secondary were ever
admitted, and the `extra` that secondaries add. The value that secondaries bring then needs no
subtraction of two large penalties. Without preemption the primaries' own losses count as well.
"""

from dataclasses import replace

import numpy as np

from solver.chains.occupancy import OccupancyChain
from solver.fields import Floats
from solver.iteration import Optimum, certify
from solver.menu import Menu
from solver.options import Discount
from solver.policy import Policy
from solver.problem import Problem


def solve(problem: Problem, menu: Menu, discount: Discount) -> Policy:
    chain = OccupancyChain.of(problem)
    discounted = replace(chain, discount_rate=discount.rate)
    if discount.steps is None:
        best, value = _infinite(discounted, menu)
    else:
        best, value = _finite(discounted, menu, discount.steps)
    return chain.policy(problem, best.offers, best.gap, costs=best.costs, discounted_value=value)


def _infinite(chain: OccupancyChain, menu: Menu) -> tuple[Optimum, float]:
    best = chain.optimise(menu)
    gains = best.offers.gains(best.costs)
    extra = chain.cost_matrix(None).solve(chain.cost_sources(gains, 0.0))
    base = chain.preemption_cost * chain.exposure
    value = _earnings_when_empty(chain, gains, base, extra) / chain.discount_rate
    return best._replace(gap=best.gap / chain.discount_rate), value


def _finite(chain: OccupancyChain, menu: Menu, steps: int) -> tuple[Optimum, float]:
    """Backward induction on the uniformised chain. With n steps left, prices rest on Vₙ₋₁."""
    most_demand = float(menu.at(np.zeros(1)).rates[0])
    tick = 1 / (chain.primary_rate + most_demand + chain.departures[-1] + chain.discount_rate)
    matrix = chain.cost_matrix(None)
    base, extra, value = np.zeros(chain.size + 1), np.zeros(chain.size + 1), 0.0
    for _ in range(steps):
        base[-1] = chain.preemption_cost
        costs = (base + extra)[:-1]
        gains = menu.best(costs).gains(costs)
        earnings = _earnings_when_empty(chain, gains, base, extra)
        value += tick * (earnings - chain.discount_rate * value)
        base -= tick * (matrix @ base)
        extra += tick * (chain.cost_sources(gains, 0.0) - matrix @ extra)
    best = certify(menu, menu.choose(costs), costs)
    return best._replace(gap=best.gap * tick), value


def _earnings_when_empty(
    chain: OccupancyChain, gains: Floats, base: Floats, extra: Floats
) -> float:
    """The right side of Bellman's equation at (0, 0)."""
    cost_of_a_primary = extra[0] if chain.preemptive else extra[0] + base[0]
    return float(gains[0] - chain.primary_rate * cost_of_a_primary)
