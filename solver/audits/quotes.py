"""A log's quotes, each with what the policy expected of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from solver.audits.figures import GAP, Range
from solver.fields import Floats, Indices
from solver.policy import Policy, Row, schedule_of
from solver.problem import Problem
from solver.problem.demand import TableDemand, arrival_rates, top_price
from solver.records import SalesLog

_HOURS_EFFECT = Range(1, 0.65, 1.5)  # the most that the hours of the quotes do to acceptance
_CURVE_DOUBT = 0.9, 1.1  # a learned curve's own error, as new prices stray from those tried


def rate_at_zero(problem: Problem) -> float:
    return float(arrival_rates(problem.demand, np.zeros(1))[0])


class Table(NamedTuple):
    """A policy's entries in flat arrays. Prices by state count as one row, as a log has no x."""

    rows: Indices
    prices: Floats
    rates: Floats  # 0 for a refusal
    costs: Floats
    risks: Floats
    weights: Floats  # how often each entry's occupancy occurs

    @classmethod
    def of(cls, policy: Policy) -> Self:
        rows: Sequence[Row | Policy] = policy.rows or [policy]
        sizes = [len(row.prices or ()) for row in rows]
        prices, admit, costs, risks = (
            np.concatenate([getattr(row, name) for row in rows])
            for name in ("prices", "admit", "opportunity_costs", "preemption_risks")
        )
        shares = np.concatenate([policy.occupancy_distribution[-1 - size : -1] for size in sizes])
        numbers = np.repeat(np.arange(len(rows)) * (policy.indexed_by != "state"), sizes)
        rates = arrival_rates(policy.problem.demand, prices) * admit
        return cls(numbers, prices, rates, costs, risks, shares * admit + 1e-12)


@dataclass(frozen=True, eq=False)
class Quotes:
    """What the policy says of each attempt that was quoted a price.

    A log has no occupancy, so the price stands for it: the entries with that price are pooled.
    """

    times: Floats
    prices: Floats
    accepted: Floats
    chances: Floats  # of being accepted
    costs: Floats  # opportunity costs
    foreign: int  # how many prices are not the policy's
    evictions: Range  # that the risks of the accepted ones add up to

    @classmethod
    def of(cls, policy: Policy, sales: SalesLog, share_of_demand: float) -> Self:
        """`share_of_demand` is the share of attempts that would accept the price 0."""
        table, demand, schedule = Table.of(policy), policy.problem.demand, schedule_of(policy)
        top, quoted = top_price(demand), ~np.isnan(sales.prices)
        prices, accepted = sales.prices[quoted], sales.accepted[quoted]
        rows = schedule.rows_at(sales.times[quoted]) if schedule else 0
        # One sorted key for row and price, with rows so far apart that none is nearest to another.
        keys, pools = np.unique(4 * table.rows + table.prices / top, return_inverse=True)
        wanted = 4 * rows + prices.clip(0, top) / top
        nearest = np.searchsorted((keys[:-1] + keys[1:]) / 2, wanted)
        weights = table.weights / np.bincount(pools, table.weights)[pools]
        least, most = np.ones(keys.size), np.zeros(keys.size)
        np.minimum.at(least, pools, table.risks)
        np.maximum.at(most, pools, table.risks)
        sold = np.bincount(nearest, accepted, keys.size)
        rates = arrival_rates(demand, prices.clip(0, top)) * (prices <= top)
        return cls(
            times=sales.times[quoted],
            prices=prices,
            accepted=accepted.astype(float),
            chances=rates * share_of_demand / (rate_at_zero(policy.problem) or np.inf),
            costs=np.bincount(pools, weights * table.costs).astype(float)[nearest],
            foreign=int(np.sum((np.abs(keys[nearest] - wanted) > 0.005) | (prices > top))),
            evictions=Range.around(
                sold @ np.bincount(pools, weights * table.risks), sold @ least, sold @ most
            ),
        )

    def at_their_hours(self, learned: TableDemand) -> Self:
        """With chances that allow for when the quotes were made, if the demand is a daily mean.

        Prices and refusals follow the hour, as what callers pay does. The curve `learned` from
        this log is such a mean too, so its own miss shows how much that matters. The miss is
        allowed twice, as both curves had to guess what callers would do at other hours' prices.
        """
        if not self.chances @ self.accepted:
            return self
        sold = self.accepted.sum()
        miss = sold * learned.points[0].rate / arrival_rates(learned, self.prices).sum()
        seen = sold / self.chances.sum()
        factor = Range.around(1, _HOURS_EFFECT.nearest(miss**2), *_CURVE_DOUBT).nearest(seen)
        if abs(seen / factor - 1) > GAP:  # acceptance is off anyway, and gets its whole cost
            factor = Range.around(1, miss).nearest(factor)
        return replace(self, chances=factor * self.chances)

    @property
    def expected_gain(self) -> float:
        """What these quotes were expected to earn over their opportunity costs."""
        return float(self.chances @ (self.prices - self.costs))

    @property
    def gain(self) -> float:
        return float(self.accepted @ (self.prices - self.costs))
