"""Prices that are the best reply to the demand that they leave.

The paper finds them by successive substitution, which cycles once the sensitivity is high. Here
every root is bracketed instead.
"""

import numpy as np

from solver.chains.stack import OccupancyStack
from solver.fields import Floats
from solver.models.qos.settling import LEAST_SCALE, Callers, Settled
from solver.policy.menu import Menu, Offers

_SCAN = 16


def replies(callers: Callers, menu: Menu, scales: Floats) -> Offers:
    """For each scale of demand, the best prices if that demand is taken as given."""
    nothing = np.zeros(scales.size)
    return OccupancyStack(callers.chain, scales).optimise(menu, nothing, nothing).offers


def find(callers: Callers, menu: Menu) -> tuple[Settled, list[str]]:
    """The most profitable equilibrium, and any warning."""
    scales = np.linspace(LEAST_SCALE, 1, _SCAN + 1)
    scan = replies(callers, menu, scales)
    grows = callers.surplus(scan, scales) > 0
    exact: list[Settled] = []
    inexact: list[Settled] = []
    for i in np.flatnonzero(grows[:-1] != grows[1:]):
        low, high, below, above = scales[i], scales[i + 1], scan[i], scan[i + 1]
        while high - low > 1e-13 and below.fingerprint() != above.fingerprint():
            middle = np.array([(low + high) / 2])
            reply = replies(callers, menu, middle)
            if (callers.surplus(reply, middle) > 0) == grows[i]:
                low, below = middle[0], reply[0]
            else:
                high, above = middle[0], reply[0]
        for outcome in map(callers.settle, (below, above)):
            reply = replies(callers, menu, np.array([max(outcome.chain.demand_scale, LEAST_SCALE)]))
            regret = outcome.chain.metrics(reply[0]).profit_rate - outcome.profit
            (exact if regret <= 1e-9 * outcome.profit else inexact).append(outcome)

    if not exact and not inexact:
        return Settled(menu.refusals(callers.chain.size), callers.chain, 0.0), []
    warning = (
        "no prices on this grid are an exact equilibrium: these are the more profitable of the "
        "two nearest to one"
    )
    return max(exact or inexact, key=lambda each: each.profit), [] if exact else [warning]
