"""The model with a daily cycle of load: a price for each time slot and occupancy.

The prices look ahead, so they can rise before a busy hour begins. `search` finds them, and `bound`
limits how much more any other prices could earn.
"""

from solver.chains.day.accuracy import refine
from solver.chains.day.chain import DayChain
from solver.models.daily.bound import negligible_profit, optimality_gap
from solver.models.daily.search import TableSearch
from solver.policy import Policy, policy_of, row_of
from solver.policy.menu import Menu
from solver.problem import Problem
from solver.problem.options import Daily

_WORTH_MORE_SLOTS = 0.05  # a gap above this share of the added profit gets a warning


def solve(problem: Problem, menu: Menu, daily: Daily) -> Policy:
    coarse = DayChain.of(problem, daily)
    search = TableSearch(coarse, menu)
    best, warnings = refine(search.start(), search.resume)
    chain, table = best.chain, best.table
    costs = chain.as_met(chain.costs(table), best.distribution)
    risks = chain.as_met(chain.exposure, best.distribution) * problem.preemptive

    if search.cut_short:
        warnings.append("the search stopped at its limit on work, so other prices may earn more")
    gap, settled = optimality_gap(DayChain.of(problem, daily), menu, best)
    if not settled:
        warnings.append("optimality_gap is only a rough bound for a load that changes so sharply")
    elif gap > _WORTH_MORE_SLOTS * best.added_profit + negligible_profit(menu):
        warnings.append(
            f"more slots would earn up to {gap:.3g} more per {problem.time_unit}, since prices "
            "could change sooner: repeat each factor in daily, within the limit on slots"
        )
    rows = [row_of(table[slot], costs[slot], risks[slot]) for slot in range(len(chain.slots))]
    return policy_of(
        problem, rows, best.occupancy, best.metrics, indexed_by="time", gap=gap, warnings=warnings
    )
