"""Bound how far a table of offers, by slot and occupancy, falls short of the best possible profit.

Ideal prices may change at any instant, so no table beats them. The bound is the ideal prices'
profit rate minus the table's. It is found without subtracting those two large numbers:

    1. Solve Bellman's equation in continuous time, for the costs under the ideal prices.
    2. At each time and occupancy, value an offer as rate × (price − cost).
    3. Subtract the value of the table's offer from the value of the best offer.
    4. Average that difference over the day, weighted by the occupancy's chances under the table.

The time steps are halved until the bound settles. Its last change is added as a margin.
"""

from dataclasses import replace
from math import inf

import numpy as np

from solver.chains.day.chain import DayChain
from solver.chains.day.earnings import Earnings
from solver.chains.day.periodic import Line, Periodic, mean_of
from solver.fields import Floats
from solver.policy.menu import TIE_TOLERANCE, Menu, Offers

# The gap has settled once it changes by less than these shares, added together.
_OF_THE_GAP, _OF_THE_PROFIT = 0.03, 3e-4
_MARGIN = 1.01  # two meshes can agree by chance
_MAX_WORK = 80_000_000


def negligible_profit(menu: Menu) -> float:
    """Return a profit rate too small to matter: a millionth of `menu`'s best revenue rate."""
    return 1e-6 * menu.tolerance / TIE_TOLERANCE


def optimality_gap(chain: DayChain, menu: Menu, earnings: Earnings) -> tuple[float, bool]:
    """Return (gap, converged), where no prices beat the profit rate in `earnings` by more than gap.

    The gap is recomputed with ever shorter time steps, until it converges or uses up a budget of
    work, `_MAX_WORK`. Pass a newly built `chain`: a chain counts all its work, so earlier use would
    come out of that budget.
    """
    costs, last = np.append(chain.slots[0].optimise(menu).costs, chain.base.preemption_cost), inf
    while True:
        best = _best_costs(chain, menu, costs)
        gap = _regret(chain, menu, earnings.table, best)
        change = abs(gap - last)
        allowed = (
            _OF_THE_GAP * gap + _OF_THE_PROFIT * earnings.added_profit + negligible_profit(menu)
        )
        if change <= allowed or (chain.step.work > _MAX_WORK and last < inf):
            return _MARGIN * gap + change, change <= 3 * allowed and best.repeats
        chain, costs, last = replace(chain, mesh=chain.mesh.split(2)), best.at_midnight, gap


def _best_costs(chain: DayChain, menu: Menu, guess: Floats) -> Periodic:
    """Return the opportunity costs through the day under prices re-optimised at every instant.

    `guess` is a first estimate of the costs at midnight.
    """

    def advance(slot: int, costs: Floats, length: float) -> Line:
        def priced_for(expected: Floats) -> Line:
            offers = menu.best(expected[:-1])
            return chain.step(chain.slots[slot].cost_system(offers), costs, length)

        return priced_for(mean_of(priced_for(costs)))

    return Periodic(chain.mesh, advance, guess, backward=True)


def _regret(chain: DayChain, menu: Menu, table: Offers, costs: Periodic) -> float:
    """Return the profit rate lost by using `table` instead of the best offers at `costs`.

    `costs` are opportunity costs. The loss is averaged over the day and the states that `table`
    visits.
    """
    total = 0.0
    for block, cost, shares in zip(
        chain.mesh.blocks, costs, chain.distribution(table), strict=True
    ):
        cost = cost[:, :, :-1]
        lost = menu.best(cost).gains(cost) - table[block.slot].gains(cost)
        total += chain.daily.secondary[block.slot] * block.integral(shares[:, :, :-1] * lost).sum()
    return abs(float(total))
