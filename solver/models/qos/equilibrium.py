"""Find equilibrium prices: those that are optimal for the demand left by their own evictions.

The paper cited in docs/paper.md updates the prices and the demand in turn, which cycles once demand
is very sensitive. Here the share of demand that remains is scanned from 0 to 1 instead, and each
interval that holds an equilibrium is bisected.
"""

import numpy as np

from solver.chains.stack import OccupancyStack
from solver.fields import Floats
from solver.models.qos.settling import MIN_SCALE, SensitiveDemand, Settled
from solver.policy.menu import Menu, Offers

_SCAN = 16  # intervals of the scale of demand in which to look for a root


def replies(demand: SensitiveDemand, menu: Menu, scales: Floats) -> Offers:
    """Return the most profitable offers on `menu` for each of several fixed levels of demand.

    At level i, demand is multiplied by `scales[i]` and held there, whatever the evictions. The
    result's axes are (level, occupancy).
    """
    nothing = np.zeros(scales.size)
    return OccupancyStack(demand.chain, scales).optimise(menu, nothing, nothing).offers


def find(demand: SensitiveDemand, menu: Menu) -> tuple[Settled, list[str]]:
    """Return the most profitable equilibrium prices on `menu`, and a list of warnings.

    Prices cause evictions, and evictions reduce demand. The prices are an equilibrium if they are
    still the best prices for that reduced demand.

    Prices come in steps, so the equilibrium may fall between two sets of prices. If there is no
    exact equilibrium, the more profitable of those two is returned, with a warning.
    """
    scales = np.linspace(MIN_SCALE, 1, _SCAN + 1)
    scan = replies(demand, menu, scales)
    grows = demand.surplus(scan, scales) > 0
    exact: list[Settled] = []
    inexact: list[Settled] = []
    for i in np.flatnonzero(grows[:-1] != grows[1:]):
        low, high, below, above = scales[i], scales[i + 1], scan[i], scan[i + 1]
        while high - low > 1e-13 and below.fingerprint() != above.fingerprint():
            middle = np.array([(low + high) / 2])
            reply = replies(demand, menu, middle)
            if (demand.surplus(reply, middle) > 0) == grows[i]:
                low, below = middle[0], reply[0]
            else:
                high, above = middle[0], reply[0]
        for outcome in map(demand.settle, (below, above)):
            reply = replies(demand, menu, np.array([max(outcome.chain.demand_scale, MIN_SCALE)]))
            regret = outcome.chain.metrics(reply[0]).profit_rate - outcome.profit
            (exact if regret <= 1e-9 * outcome.profit else inexact).append(outcome)

    if not exact and not inexact:
        return Settled(menu.refusals(demand.chain.size), demand.chain, 0.0), []
    warning = (
        "no prices on this grid are an exact equilibrium: these are the more profitable of the "
        "two nearest to one"
    )
    return max(exact or inexact, key=lambda each: each.profit), [] if exact else [warning]
