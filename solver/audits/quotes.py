"""Match each quote in a sales log with what the policy expected of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from solver.audits.figures import GAP, Range
from solver.fields import Floats, Indices
from solver.policy import Policy, Row, schedule_of
from solver.problem.demand import TableDemand, arrival_rates, rate_at_zero, top_price
from solver.records import SalesLog

_HOURS_EFFECT = Range(1, 0.65, 1.5)  # limits on how much the time of day scales acceptance
_CURVE_DOUBT = 0.9, 1.1  # a learned curve's own error, as new prices stray from those tried


class FlatPrices(NamedTuple):
    """All of a policy's prices in one list, for looking up a quoted price from a sales log.

    The arrays have an entry for each price. They give the demand at that price, and the opportunity
    cost and risk of the state in which it is quoted. `rows` says which of the policy's rows by time
    it is in. That is always 0 if prices do not vary by time.
    """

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
    """The attempts that were quoted a price, with the policy's predictions for each, as arrays.

    A sales log does not record occupancy, so a quote is matched to the policy by its price. Where
    several occupancies have that price, their opportunity costs and risks are averaged.
    """

    times: Floats
    prices: Floats
    accepted: Floats
    chances: Floats  # of being accepted
    costs: Floats  # opportunity costs
    foreign: int  # how many prices are not the policy's
    evictions: Range  # the number to expect: the sum of the accepted quotes' risks

    @classmethod
    def of(cls, policy: Policy, sales: SalesLog, share_of_demand: float) -> Self:
        """Look up what `policy` predicted for each attempt in `sales` that was quoted a price.

        The lookup is in the row that applied at the attempt's time, at the price closest to the one
        quoted.

        `share_of_demand` scales every chance of acceptance. It is below 1 if the log has callers
        whom the demand curve does not count, such as those unwilling to pay its lowest price.
        """
        table, demand, schedule = FlatPrices.of(policy), policy.problem.demand, schedule_of(policy)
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
            chances=rates * share_of_demand / (rate_at_zero(policy.problem.demand) or np.inf),
            costs=np.bincount(pools, weights * table.costs).astype(float)[nearest],
            foreign=int(np.sum((np.abs(keys[nearest] - wanted) > 0.005) | (prices > top))),
            evictions=Range.around(
                sold @ np.bincount(pools, weights * table.risks), sold @ least, sold @ most
            ),
        )

    def at_their_hours(self, learned: TableDemand) -> Self:
        """Return a copy whose chances of acceptance allow for the hours when the quotes were made.

        A fitted demand curve is a mean over the day, but callers pay more at some hours. So it can
        miss the log's total of sales with nothing wrong. All chances are scaled by one factor,
        towards that total.

        `learned` is a daily mean curve made from this very log. Any miss of its own must be due to
        the hours, so that miss sets the limit on the factor.
        """
        if not self.chances @ self.accepted:
            return self
        sold = self.accepted.sum()
        # Actual sales over those that `learned` predicts. That curve comes from these very sales,
        # so a miss is put down to the quotes' times of day.
        miss = sold * learned.points[0].rate / arrival_rates(learned, self.prices).sum()
        seen = sold / self.chances.sum()
        # The policy's curve errs in the same direction as `learned`, so count the miss twice.
        factor = Range.around(1, _HOURS_EFFECT.nearest(miss**2), *_CURVE_DOUBT).nearest(seen)
        if abs(seen / factor - 1) > GAP:  # acceptance is off anyway, and gets its whole cost
            factor = Range.around(1, miss).nearest(factor)
        return replace(self, chances=factor * self.chances)

    @property
    def expected_gain(self) -> float:
        """The gain to expect from all the quotes: sum(chance of acceptance * (price - cost))."""
        return float(self.chances @ (self.prices - self.costs))

    @property
    def gain(self) -> float:
        """The sum of price less opportunity cost over the quotes that were accepted."""
        return float(self.accepted @ (self.prices - self.costs))
