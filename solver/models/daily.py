"""Prices by time slot and occupancy that see the load change coming.

The search starts from each slot's stationary prices and keeps a new table only if it earns more
over the day, so it never does worse than they do.
"""

import numpy as np

from solver.chains.cycle import CycleChain
from solver.errors import did_not_converge
from solver.fields import Floats
from solver.menu import Menu, Offers
from solver.options import Daily
from solver.policy import Policy, policy_of, row_of
from solver.problem import Problem

_MAX_ROUNDS = 50
_NEGLIGIBLE_GAIN = 1e-7


def solve(problem: Problem, menu: Menu, daily: Daily) -> Policy:
    chain = CycleChain(problem, daily)

    def where_there_is_demand(table: list[Offers]) -> list[Offers]:
        pairs = zip(daily.secondary, table, strict=True)
        return [offers if factor else menu.refusals(problem.channels) for factor, offers in pairs]

    table = where_there_is_demand([slot.optimise(menu).offers for slot in chain.slots])
    distribution = chain.distribution(table)
    metrics = chain.metrics(table, distribution)
    for _ in range(_MAX_ROUNDS):
        # Weights differ by occupancy, which must not let a price fall as the cell fills.
        costs = np.maximum.accumulate(_as_met(chain.costs(table), distribution), axis=1)
        next_table = where_there_is_demand([menu.choose(row) for row in costs])
        next_distribution = chain.distribution(next_table)
        next_metrics = chain.metrics(next_table, next_distribution)
        gain = next_metrics.profit_rate - metrics.profit_rate
        if gain <= _NEGLIGIBLE_GAIN * metrics.revenue_rate + menu.tolerance:
            break
        table, distribution, metrics = next_table, next_distribution, next_metrics
    else:
        raise did_not_converge("The daily prices")

    rows = list(map(row_of, table, costs, _as_met(chain.risks, distribution)))
    shares = distribution.mean(axis=(0, 1)).clip(0, 1)
    return policy_of(problem, rows, shares, metrics, indexed_by="time", gap=None)


def _as_met(values: Floats, distribution: Floats) -> Floats:
    """The mean over each slot as callers meet it: weighted by when each occupancy occurs."""
    # The floor gives the plain mean to occupancies that hardly ever occur.
    weights = distribution[:, :, :-1].clip(0) + 1e-9
    mean: Floats = np.average(values, axis=1, weights=weights)
    return mean
