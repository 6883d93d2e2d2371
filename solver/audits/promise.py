"""What a policy promised for the time that a log covers.

A model's promise is known for any hours. A fit keeps only the whole week's, which bounds that of
any part of it; inside those bounds, the quotes that were made say what was promised.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self, SupportsFloat

import numpy as np

from solver.audits.coverage import Coverage
from solver.chains.day.chain import DayChain
from solver.chains.day.earnings import Earnings
from solver.errors import SolverError
from solver.fields import SECONDS, Floats, Indices
from solver.policy import Policy, Row, schedule_of
from solver.policy.menu import Offers
from solver.problem import Problem
from solver.problem.demand import TableDemand, arrival_rates, top_price
from solver.problem.options import Daily
from solver.records import SalesLog
from solver.schedule import WEEK_HOURS, WEEK_SECONDS, Schedule

_RISK_DOUBT = 1.5  # a fit's risks are right over the week, and within this factor at given hours
# How far a day's attempts, or an hour's habits, are taken to stray from their mean, as factors.
_BUSIEST, _QUIETEST_HOUR, _QUIETEST_DAYS = 2.0, 0.4, np.array([0.7] * 5 + [0.0] * 2)


class Range(NamedTuple):
    """A promised figure, and the least and the most that it may be."""

    value: float
    least: float
    most: float

    @classmethod
    def around(cls, *values: SupportsFloat) -> Self:
        """The first value, in a range that holds them all."""
        numbers = list(map(float, values))
        return cls(numbers[0], min(numbers), max(numbers))

    def times(self, factor: Self) -> Self:
        ends = np.outer(self[1:], factor[1:]).ravel()
        return self.around(self.value * factor.value, *ends)

    def nearest(self, value: float) -> float:
        return min(max(value, self.least), self.most)

    def towards(self, value: float) -> Self:
        """The part of the range that lies between its own value and this one."""
        return self.around(self.value, self.nearest(value))


def require_testable(problem: Problem) -> None:
    """Refuse a problem whose profit has a part that no sales log shows."""
    if problem.primary_pricing:
        option, unseen = "primary_pricing", "what primaries pay"
    elif not problem.preemptive and problem.preemption_cost:
        option, unseen = "preemptive set to false", "the cost of primaries that are turned away"
    elif problem.waiting_room and problem.waiting_room.cost_rate:
        option, unseen = "a waiting_room that has a cost_rate", "the cost of the time spent waiting"
    else:
        return
    raise SolverError(
        "unsupported_combination",
        f"A policy with {option} cannot be audited: its promise counts {unseen}, which a sales "
        "log does not show.",
    )


def rate_at_zero(problem: Problem) -> float:
    return float(arrival_rates(problem.demand, np.zeros(1))[0])


def attempt_rates(policy: Policy) -> Range:
    """Attempts per time unit at a daily factor of 1: the demand at price 0, or more.

    The demand does not say whether callers whom evictions drive away still ask for a price, and a
    table that begins above 0 does not say how many would pay less than that.
    """
    problem, metrics = policy.problem, policy.metrics
    rate = most = rate_at_zero(problem)
    if problem.qos:
        rate *= max(0, 1 - problem.qos.sensitivity * metrics.preemption_probability)
    if problem.sources and problem.sources.secondary:
        ending = metrics.secondary_admission_rate * (1 - metrics.preemption_probability)
        busy = ending / (problem.secondary_service_rate or problem.service_rate)
        rate = most = rate * (1 - busy / problem.sources.secondary)
    if isinstance(problem.demand, TableDemand) and problem.demand.points[0].price > 0:
        most = np.inf
    return Range(rate, rate, most)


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

    @property
    def expected_gain(self) -> float:
        """What these quotes were expected to earn over their opportunity costs."""
        return float(self.chances @ (self.prices - self.costs))

    @property
    def gain(self) -> float:
        return float(self.accepted @ (self.prices - self.costs))


class Promise(NamedTuple):
    """Totals over the time covered."""

    sales: Range
    revenue: float
    profit: Range
    evicted_share: Range
    bounds: Range  # on the profit, from the policy alone

    @property
    def is_estimate(self) -> bool:
        """Whether the policy alone leaves the profit open by over a tenth of the revenue."""
        return self.bounds.most - self.bounds.least > self.revenue / 10


def promise_of(policy: Policy, coverage: Coverage, quotes: Quotes, attempts: float) -> Promise:
    """`attempts` is the log's count as a share of the promised one."""
    problem, metrics = policy.problem, policy.metrics
    admissions = metrics.secondary_admission_rate
    rates = np.array(
        [admissions, metrics.revenue_rate, admissions * metrics.preemption_probability]
    )
    if policy.schedule:
        bounds = _bounds_from_week(policy, coverage, rates, policy.schedule.hours)
        return _of_fit(problem, quotes, attempts, *bounds)
    if problem.daily:
        rates *= _against_whole_day(policy, problem.daily, coverage)
    sales, revenue, evictions = rates * coverage.seconds.sum() / SECONDS[problem.time_unit]
    profit = Range.around(revenue - problem.preemption_cost * evictions)
    share = Range.around(evictions / (sales or np.inf))
    return Promise(Range.around(sales), revenue, profit, share, profit)


def _against_whole_day(policy: Policy, daily: Daily, coverage: Coverage) -> Floats:
    """The rates of sales, revenue and evictions in the slots covered, over those of all slots."""
    slots = len(daily.secondary)
    weights = np.bincount(coverage.slots, coverage.seconds, slots)
    if np.ptp(weights) <= 0.02 * weights.mean():  # whole days need no chain
        return np.ones(3)
    table = Table.of(policy)
    prices, rates, risks = np.reshape([table.prices, table.rates, table.risks], (3, slots, -1))
    worth = Earnings(DayChain.of(policy.problem, daily), Offers(prices, rates)).worth
    weights = weights[:, None] / weights.mean()
    return np.array(
        [worth(r * weights) / (worth(r) or 1) for r in (rates, rates * prices, rates * risks)]
    )


def _bounds_from_week(
    policy: Policy, coverage: Coverage, rates: Floats, rows: list[int]
) -> tuple[Floats, Floats]:
    """The least and the most sales, revenue and evictions that the hours covered can have.

    No hour has more than at its row's best occupancy. The week's total is poured into the hours,
    beginning with those that the log covers least, or most.
    """
    table, unit = Table.of(policy), SECONDS[policy.problem.time_unit]
    best = np.array(
        [table.rates, table.rates * table.prices, _RISK_DOUBT * table.rates * table.risks]
    )
    room = best.reshape(3, -1, policy.problem.channels).max(axis=2)[:, rows]
    room *= _hourly_factors(policy, coverage.cuts[0])
    totals = rates[:, None] * WEEK_HOURS
    room *= np.maximum(1, totals / room.sum(axis=1, keepdims=True).clip(1e-100))
    time = np.bincount(coverage.hours, coverage.seconds, WEEK_HOURS) / unit
    return _extremes(time, room, totals)


def _extremes(weights: Floats, room: Floats, total: Floats) -> tuple[Floats, Floats]:
    """The least and the most weighted sum of parts that add up to `total`, each within its room."""
    least, most = (
        np.diff(np.minimum(room[..., order].cumsum(axis=-1), total), prepend=0) @ weights[order]
        for order in (np.argsort(weights), np.argsort(-weights))
    )
    return least, most


def leeway(policy: Policy, coverage: Coverage) -> tuple[Range, Range]:
    """The factors by which attempts, and callers' habits, may differ in the time covered.

    A fit with sales stores attempts as a mean over the week's days, and acceptance and lengths as
    means over the day's hours. Other problems state that these do not vary.
    """
    if not from_sales(policy):
        return Range.around(1), Range.around(1)

    def factors(covered: Floats, whole: Floats, least: Floats) -> Range:
        weights = covered / (covered.sum() or 1) / whole.clip(1e-100)
        room, rest = (_BUSIEST - least) * whole, whole @ (1 - least)
        return Range.around(1, *np.add(_extremes(weights, room, rest), weights @ (least * whole)))

    covered = np.bincount(coverage.hours, coverage.demand, WEEK_HOURS).reshape(7, 24)
    whole = _hourly_factors(policy, coverage.cuts[0]).reshape(7, 24)
    return (
        factors(covered.sum(axis=1), whole.sum(axis=1), _QUIETEST_DAYS),
        factors(covered.sum(axis=0), whole.sum(axis=0), np.full(24, _QUIETEST_HOUR)),
    )


def from_sales(policy: Policy) -> bool:
    return bool(policy.problem.fitted and policy.problem.fitted.from_sales)


def _hourly_factors(policy: Policy, since: float) -> Floats:
    """The mean daily factor in each hour of a fitted policy's week, whose clock may be another."""
    if not (policy.schedule and (daily := policy.problem.daily)):
        return np.ones(WEEK_HOURS)
    times = since + np.arange(0, 2 * WEEK_SECONDS, 300.0)  # two, as a week may lack an hour
    hours = Schedule.weekly(policy.schedule.timezone).rows_at(times)
    slots = Schedule.daily(daily.timezone, len(daily.secondary)).rows_at(times)
    return np.bincount(hours, np.array(daily.secondary)[slots]) / np.bincount(hours)


def _of_fit(
    problem: Problem, quotes: Quotes, attempts: float, least: Floats, most: Floats
) -> Promise:
    cost, sold = problem.preemption_cost, quotes.accepted.sum()
    sales, revenue, _ = (least + most) / 2
    evictions = np.multiply(quotes.evictions, [1, 1 / _RISK_DOUBT, _RISK_DOUBT])
    shares = evictions / sold if sold else np.array([most[2] / (sales or np.inf), 0, 1])
    shares = shares.clip(least[2] / (most[0] or np.inf), most[2] / max(least[0], most[2], 1e-100))
    # A sale more or less changes the profit by its price less its opportunity cost. So this is
    # what the log would have earned with the promised attempts, acceptance and risks.
    profits = quotes.accepted @ quotes.costs + quotes.expected_gain / attempts - cost * evictions
    lowest, highest = least[1] - cost * most[2], most[1] - cost * least[2]
    profit = Range.around(*profits.clip(lowest, highest))
    return Promise(
        Range(sales, least[0], most[0]),
        revenue,
        profit,
        Range.around(*shares),
        Range(profit.value, lowest, highest),
    )
