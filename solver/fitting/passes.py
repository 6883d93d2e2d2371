"""Compute expected profits and opportunity costs by stepping a Markov chain along a call log.

`score` gives what a table of prices earns, `cost_sums` the opportunity costs under that table, and
`foresight` the profit of prices that know every primary call in advance.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.fields import Floats, Indices
from solver.fitting import loops
from solver.fitting.loops import PriceTable, Steps
from solver.fitting.timeline import Timeline
from solver.policy.menu import Menu

_FLOOR = 0.02  # extra weight, shared among all states, so that rare occupancies have a cost too
_COSTS_TABULATED = 4096


@dataclass(frozen=True, eq=False)
class Score:
    """What a table of prices earns on a call log, as totals for each period (week or day).

    `admissions`, `revenue`, `evictions` and `profit` have one of two shapes. Expected values from
    the Markov chain are indexed by period. Results of a simulation are indexed by run and period.
    """

    time_by_occupancy: Floats
    admissions: Floats
    revenue: Floats
    evictions: Floats
    profit: Floats
    # A replay's admissions and evictions in all runs, each by fold, hour of the week and occupancy.
    by_hour: Floats | None = None

    @property
    def preemption_probability(self) -> float:
        admissions = self.admissions.sum()
        return float(self.evictions.sum() / admissions) if admissions else 0.0


class Terms(NamedTuple):
    """Weights that say what counts as reward when an opportunity cost is computed.

        reward = `price` × revenue + `bonus` × admissions − `eviction` × evictions

    For example, `price=1, eviction=K` makes the reward the profit. `callers` scales the arrival
    rate of future secondaries: 1 keeps them, and 0 leaves them out.
    """

    callers: float = 0.0
    price: float = 0.0
    bonus: float = 0.0
    eviction: float = 1.0


# With no callers and a cost of 1, one more call costs its own chance of being evicted.
RISK = Terms()


class _Forward:
    """The probability distribution of the count of secondaries, as it moves along a timeline.

    It starts from an empty cell, and `through` advances it by one block of time steps.
    """

    def __init__(self, timeline: Timeline, table: PriceTable) -> None:
        self._chain = table, timeline.factors, timeline.departures
        self.shares = np.eye(1, timeline.departures.size)[0]
        self.trail = np.empty((timeline.blocks[0].lengths.size, self.shares.size))
        self.evictions = np.zeros(timeline.factors.size)

    def through(self, block: Steps) -> None:
        loops.forward_pass(block, *self._chain, self.shares, self.trail, self.evictions)


def score(timeline: Timeline, table: PriceTable) -> Score:
    """Return what the prices in `table` are expected to earn in each period of `timeline`."""
    forward, pieces = _Forward(timeline, table), timeline.pieces
    totals = np.zeros((3, pieces.period_starts.size, timeline.departures.size))
    for block in timeline.blocks:
        forward.through(block)
        loops.add_totals(block, table, timeline.factors, pieces.periods, forward.trail, totals)
    _, admissions, revenue = totals.sum(axis=2)
    evictions = pieces.by_period(forward.evictions)
    profit = revenue - timeline.problem.preemption_cost * evictions
    return Score(totals[0], admissions, revenue, evictions, profit)


def cost_sums(
    timeline: Timeline, table: PriceTable, terms: Sequence[Terms], bins: Indices, count: int
) -> Floats:
    """Total the opportunity costs along the log under the prices in `table`, ready for averaging.

    There are `count` groups of totals, such as the hours of the week. `bins` gives the group of
    each piece of the log, or −1 for none. Each of `terms` asks for one quantity, such as the profit
    lost by filling a channel, or the risk of eviction.

    The result is indexed by quantity, group and occupancy. Its first entry is the total weight: how
    often secondaries arrive there. Then, for each of `terms`, comes the total of weight × value.
    """
    # The backward pass needs the distribution of secondaries at every step, which would take
    # gigabytes. So save it only at the start of each block of steps, and recompute the rest.
    forward, checkpoints, channels = _Forward(timeline, table), [], timeline.problem.channels
    for block in timeline.blocks:
        checkpoints.append((block, forward.shares.copy()))
        forward.through(block)
    costs, sums = np.zeros((len(terms), channels)), np.zeros((len(terms) + 1, count + 1, channels))
    chain = table, timeline.factors, timeline.departures, np.array(terms)
    for block, shares in reversed(checkpoints):
        forward.shares = shares
        forward.through(block)
        loops.backward_pass(block, *chain, costs, forward.trail, _FLOOR / channels, bins, sums)
    return sums[:, :-1]


def foresight(timeline: Timeline, menu: Menu) -> Floats:
    """Return the profit, by period, of the best prices if every primary call is known in advance.

    Real prices cannot see the future, so this is an upper bound on what they can earn.
    """
    # The best offer's gain is tabulated by cost, and interpolated linearly. The gain is convex in
    # the cost, so interpolation can only overstate it, and the result remains an upper bound.
    spacing = menu.grid.top / _COSTS_TABULATED
    costs = np.arange(_COSTS_TABULATED + 2, dtype=np.float64) * spacing
    gains, profits = menu.best(costs).gains(costs), np.zeros(timeline.pieces.period_starts.size)
    chain = timeline.factors, timeline.departures, timeline.problem.preemption_cost
    loops.foresight_pass(timeline.steps, gains, spacing, *chain, timeline.pieces.periods, profits)
    return profits
