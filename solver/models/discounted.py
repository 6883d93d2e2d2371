"""Find the prices that maximise discounted profit, over a finite or an infinite horizon.

The profit is the secondaries' payments, minus K for each eviction. Without preemption nobody is
evicted, and K is the penalty for each blocked primary instead.

Each opportunity cost is kept as a sum, `base` + `extra`. `base` is what the cost would be if all
later secondaries were refused, and `extra` is the rest. With a large K, `base` can dwarf `extra`.
The profit depends on `extra`, which rounding would lose if only the sum were kept.

The model is that of sections IV-B and IV-C of the paper cited in docs/paper.md.
"""

from dataclasses import replace

import numpy as np

from solver.chains.iteration import Optimum, certify
from solver.chains.occupancy import OccupancyChain, Tridiagonal
from solver.fields import Floats
from solver.policy import Policy
from solver.policy.menu import Menu, Offers
from solver.problem import Problem
from solver.problem.options import Discount


def solve(problem: Problem, menu: Menu, discount: Discount) -> Policy:
    chain = OccupancyChain.of(problem)
    discounted = replace(chain, discount_rate=discount.rate)
    if discount.steps is None:
        best, value = _infinite(discounted, menu)
    else:
        best, value = _finite(discounted, menu, discount.steps)
    return chain.policy(problem, best.offers, best.gap, costs=best.costs, discounted_value=value)


def _infinite(chain: OccupancyChain, menu: Menu) -> tuple[Optimum, float]:
    """Return the best offers over an infinite horizon, and an empty cell's discounted profit."""
    best = chain.optimise(menu)
    extra = chain.cost_matrix(None).solve(_extra_right_side(chain, best.offers, best.costs))
    base = chain.preemption_cost * chain.exposure
    value = _earnings_when_empty(chain, best.offers, base, extra) / chain.discount_rate
    return best._replace(gap=best.gap / chain.discount_rate), value


def _finite(chain: OccupancyChain, menu: Menu, steps: int) -> tuple[Optimum, float]:
    """Return the best offers with `steps` steps to go, and an empty cell's discounted profit.

    This is backward induction on the uniformised chain, in which a step is one tick of a Poisson
    clock that outpaces every state's events. Prices with n steps left use the costs with n − 1.
    """
    most_demand = float(menu.at(np.zeros(1)).rates[0])
    tick = 1 / (chain.primary_rate + most_demand + chain.departures[-1] + chain.discount_rate)
    lower, diagonal, upper = chain.cost_matrix(None)
    step = Tridiagonal(-tick * lower, np.maximum(1 - tick * diagonal, 0.0), -tick * upper)
    base, extra, value = np.zeros(chain.size + 1), np.zeros(chain.size + 1), 0.0
    for _ in range(steps):
        base[-1] = chain.preemption_cost
        costs = (base + extra)[:-1]
        offers = menu.best(costs)
        earnings = _earnings_when_empty(chain, offers, base, extra)
        value += tick * (earnings - chain.discount_rate * value)
        base = step @ base
        extra = np.maximum(step @ extra + tick * _extra_right_side(chain, offers, costs), 0.0)
    best = certify(menu, menu.choose(costs), costs)
    return best._replace(gap=best.gap * tick), value


def _extra_right_side(chain: OccupancyChain, offers: Offers, costs: Floats) -> Floats:
    """Return the right side of the equations for the part of each cost that is due to lost sales.

    Filling a channel at occupancy i moves the cell to i + 1, where it earns less from `offers`.
    Entry i is that drop, gain(i) − gain(i+1), where gain = rate × (price − cost). `costs` are the
    whole opportunity costs. The equations' matrix is that of a cell that admits no secondaries.
    """
    # Revenues and costs are differenced separately, or rounding would lose a tiny cost.
    revenues, outlays = offers.rates * offers.prices, offers.rates * costs
    return chain.cost_right_side(revenues, 0.0) - chain.cost_right_side(outlays, 0.0)


def _earnings_when_empty(
    chain: OccupancyChain, offers: Offers, base: Floats, extra: Floats
) -> float:
    """Return the expected gain per time unit from callers who arrive at an empty cell.

    A secondary gains its price in `offers`, less the opportunity cost of its channel. A primary
    pays nothing, so it counts as a loss, of the channel that it takes.

    The opportunity cost at occupancy i is `base[i]` + `extra[i]`. `base` is what the cost would be
    if all later secondaries were refused.
    """
    # The result is the right side of the empty cell's Bellman equation.
    gain = offers.rates[0] * (offers.prices[0] - base[0] - extra[0])
    cost_of_a_primary = extra[0] if chain.preemptive else extra[0] + base[0]
    return float(gain - chain.primary_rate * cost_of_a_primary)
