"""Find the most profitable prices, allowing for the extra demand that fewer evictions bring.

The search tries many caps on the preemption probability P_T. For each, it fixes demand at what
would remain if P_T equalled the cap, and finds the best prices under that cap.
"""

import numpy as np

from solver.chains.stack import OccupancyStack
from solver.fields import Floats
from solver.models.capped import local_search
from solver.models.capped.lagrangian import bracket
from solver.models.qos.equilibrium import replies
from solver.models.qos.settling import MIN_SCALE, SensitiveDemand, Settled
from solver.policy.menu import Menu, Offers

_CAPS_BY_ROUND = (16, 6, 6, 6)
# Caps searched side by side all take as many steps as the slowest, which large cells cannot afford.
_STATES_AT_ONCE = 8000


def find(demand: SensitiveDemand, menu: Menu, start: Settled) -> Settled:
    """Find the most profitable prices on `menu`, allowing for the demand that evictions drive away.

    The result has the offers, the share of demand that remains, and the profit rate. `start` is an
    earlier result to improve on, and the new one never earns less.
    """

    def judge(offers: Offers) -> tuple[Floats, Floats]:
        profits = demand.profits(offers)
        return profits, profits

    best = demand.settle(_best_under_any_cap(demand, menu, start))
    presence, budget = best.chain.presence(best.offers), 300_000 // (demand.chain.size + 500)
    return demand.settle(local_search.search(menu, [best.offers], presence, judge, budget))


def _best_under_any_cap(demand: SensitiveDemand, menu: Menu, start: Settled) -> Offers:
    """Try many caps on the preemption probability, and return the most profitable offers.

    Each round narrows the range of caps around the best one. `start`'s offers are returned if
    nothing beats them.
    """
    chain, best, most = demand.chain, start.offers, start.profit
    # The best prices evict no more than those that ignore lost demand, which gives the top cap.
    extremes = np.array([MIN_SCALE, 1.0])
    careless = OccupancyStack(chain, extremes).metrics(replies(demand, menu, extremes))
    low = float(chain.exposure[0])
    high = min(1 / demand.sensitivity, careless.preemption_probability.max())
    for points in _CAPS_BY_ROUND:
        if high <= low:
            break
        edges = np.linspace(low, high, points + 2)
        batches = np.array_split(
            edges[1:-1], min(points, 1 + points * chain.size // _STATES_AT_ONCE)
        )
        sides = Offers.stacked([side for caps in batches for side in _sides(demand, menu, caps)])
        profits = demand.profits(sides)
        peak = int(profits.argmax())
        if profits[peak] > most:
            best, most = sides[peak], profits[peak]
        low, high = edges[peak // 2], edges[peak // 2 + 2]
    return best


def _sides(demand: SensitiveDemand, menu: Menu, caps: Floats) -> list[Offers]:
    """Return candidate policies for a cell whose demand falls as P_T rises: two for each of `caps`.

    Each of `caps` is a guess at the best policy's P_T, and so fixes the level of demand. For that
    demand, this finds the most profitable policy with P_T just under the guess, and the one just
    over it. Prices come in steps, so a policy rarely hits the guess exactly.
    """
    stack = OccupancyStack(demand.chain, np.maximum(1 - demand.sensitivity * caps, MIN_SCALE))
    # If the best policy with no cap already meets a cap, it is both of that cap's candidates.
    within, beyond, *_ = bracket(stack, menu, caps, precision=1e-5)
    return [side.offers[row] for row in range(caps.size) for side in (within, beyond)]
