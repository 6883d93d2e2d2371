"""The best prices that keep the preemption probability P_T under a cap.

`lagrangian` finds a policy on either side of the cap, and a bound on the profit. If the one within
the cap falls short of the bound, `local_search` looks for a better one nearby.
"""

from dataclasses import replace
from decimal import ROUND_CEILING, Context

import numpy as np

from solver.chains.occupancy import OccupancyChain
from solver.chains.stack import OccupancyStack, StateStack
from solver.chains.state.chain import StateChain
from solver.fields import Floats
from solver.models import single_price
from solver.models.capped import local_search
from solver.models.capped.lagrangian import bracket, score
from solver.models.dynamic import Chain, chain_of
from solver.policy import Policy
from solver.policy.menu import Menu, Offers
from solver.problem import Problem

_CLOSE_ENOUGH = 1e-5  # a profit within this share of the bound needs no local search


def solve(problem: Problem, menu: Menu, cap: float) -> Policy:
    chain, static = chain_of(problem), problem.strategy == "static"
    lowest = _lowest_cap(chain, menu, static)
    if cap < lowest:
        # Rounded up with room to spare, so that the figure works when it is posted back.
        named = Context(6, ROUND_CEILING).create_decimal(min(1.0, lowest * (1 + 1e-7)))
        warning = (
            f"no prices keep the preemption probability under {cap:g}, so every call is refused: "
            f"the lowest cap that can be met is {float(named):g}"
        )
        return chain.policy(problem, menu.refusals(chain.size), 0.0, [warning])
    if isinstance(chain, OccupancyChain) and problem.strategy != "dynamic":
        best = single_price.optimise(chain, menu, static=static, cap=cap)
        return chain.policy(problem, best.offers, best.gap, costs=best.costs)
    if isinstance(chain, StateChain) and cap == 0:
        # With few primary users, some states have no risk. Sell only in those, since no finite
        # charge for evictions would stop the sales in all the others.
        safe = chain.risks(menu.refusals(chain.size))[chain.quoted] == 0
        chain = replace(chain, quoted=chain.quoted[safe])
    return chain.policy(problem, *_dynamic(chain, menu, cap))


def _lowest_cap(chain: Chain, menu: Menu, static: bool) -> float:
    """Return the lowest preemption probability that prices on `menu` reach while still selling.

    It is reached by admitting only to an empty cell. If `static` (one price in every state), it is
    reached at the price that draws the fewest callers.
    """
    if not static:
        return float(chain.risks(menu.refusals(chain.size))[0])
    prices = menu.undominated()
    if not prices.rates.size:
        return 0.0
    return chain.metrics(prices[np.full(chain.size, -1)]).preemption_probability


def _dynamic(chain: Chain, menu: Menu, cap: float) -> tuple[Offers, float]:
    """Return the best per-state offers found within `cap`, and their optimality gap.

    `cap` limits the preemption probability.
    """
    stack = (
        OccupancyStack(chain, np.ones(1))
        if isinstance(chain, OccupancyChain)
        else StateStack(chain)
    )
    caps = np.array([cap])
    within, beyond, multiplier, (bound,) = bracket(stack, menu, caps, precision=1e-8)

    def judge(offers: Offers) -> tuple[Floats, Floats]:
        scored = score(stack, offers, caps)
        # A policy that meets the cap and beats `within` still beats it when charged for excess.
        hopeless = scored.charged(multiplier) < within.profit - menu.tolerance
        priority = scored.profit - 2 * multiplier * np.maximum(0.0, scored.excess)
        values = np.where(scored.excess <= 0, scored.profit, -np.inf)
        return values, np.where(hopeless, -np.inf, priority)

    best, profit = within.offers[0], within.profit[0]
    if bound - profit > _CLOSE_ENOUGH * bound + menu.tolerance:
        starts = [best, beyond.offers[0]]
        if isinstance(chain, OccupancyChain):
            starts.append(single_price.optimise(chain, menu, static=False, cap=cap).offers)
            budget = 2_000_000 // (chain.size + 500)
        else:
            budget = 200_000 // (chain.size + 100)
        best = local_search.search(menu, starts, chain.presence(starts[1]), judge, budget)
        profit = chain.metrics(best).profit_rate
    return best, max(0.0, bound - profit)
