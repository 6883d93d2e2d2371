"""Work out what a policy promised for the time that a sales log covers.

For a policy solved from a model, the promise can be computed for any hours. A fitted policy stores
only its sales, revenue and evictions for a whole week. For part of a week, those give no more than
a lower and an upper bound. The log's own quotes then give an estimate between the two.
"""

from typing import NamedTuple

import numpy as np

from solver.audits.coverage import Coverage
from solver.audits.figures import Range
from solver.audits.quotes import FlatPrices, Quotes
from solver.chains.day.chain import DayChain
from solver.chains.day.earnings import Earnings
from solver.errors import SolverError
from solver.fields import SECONDS, Floats
from solver.policy import Policy
from solver.policy.menu import Offers
from solver.problem import Problem
from solver.problem.demand import TableDemand, rate_at_zero
from solver.problem.options import Daily
from solver.schedule import WEEK_HOURS, WEEK_SECONDS, Schedule

_RISK_DOUBT = 1.5  # a fit's risks are right over the week, and within this factor at given hours
# Limits, as multiples of the mean, on a day's attempts and an hour's acceptance and call lengths.
_BUSIEST, _QUIETEST_HOUR, _QUIETEST_DAYS = 2.0, 0.4, np.array([0.7] * 5 + [0.0] * 2)


def require_testable(problem: Problem) -> None:
    """Raise `SolverError` if the problem's profit includes a part that no sales log records."""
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


def attempt_rates(policy: Policy) -> Range:
    """Return the attempts per time unit that a policy expects, before scaling for the time of day.

    The estimate is the demand at price 0. The result is a range, as two kinds of problem may see
    more attempts than that. With `qos`, callers put off by evictions may still ask for a price. And
    a demand table that starts at price 5, say, does not count callers who would pay only 4, so the
    range then has no upper limit.
    """
    problem, metrics = policy.problem, policy.metrics
    rate = most = rate_at_zero(problem.demand)
    if problem.qos:
        rate *= max(0, 1 - problem.qos.sensitivity * metrics.preemption_probability)
    if problem.sources and problem.sources.secondary:
        ending = metrics.secondary_admission_rate * (1 - metrics.preemption_probability)
        busy = ending / (problem.secondary_service_rate or problem.service_rate)
        rate = most = rate * (1 - busy / problem.sources.secondary)
    if isinstance(problem.demand, TableDemand) and problem.demand.points[0].price > 0:
        most = np.inf
    return Range(rate, rate, most)


class Promise(NamedTuple):
    """What a policy promised, as totals over the time that a log covers."""

    sales: Range
    revenue: float
    profit: Range
    evicted_share: Range
    bounds: Range  # the profit's limits from the policy alone, without the log's quotes

    @property
    def is_estimate(self) -> bool:
        """Whether the promised profit is known only roughly, as for part of a fitted policy's week.

        It counts as rough if its lower and upper `bounds` are more than 10% of the revenue apart.
        """
        return self.bounds.most - self.bounds.least > self.revenue / 10


def promise_of(policy: Policy, coverage: Coverage, quotes: Quotes, attempts: float) -> Promise:
    """Work out what a policy promised for the time in `coverage`: sales, profit and so on.

    A fitted policy knows only its means over a week, so it needs two more inputs. `quotes` are the
    log's quotes, with the policy's predictions for each. `attempts` is the ratio of the attempts
    seen to those expected.
    """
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
    """Return factors that convert whole-day mean rates to rates for the times of day covered.

    The three factors are for the policy's sales, revenue and evictions.
    """
    slots = len(daily.secondary)
    weights = np.bincount(coverage.slots, coverage.seconds, slots)
    if np.ptp(weights) <= 0.02 * weights.mean():  # every slot is covered about equally
        return np.ones(3)
    table = FlatPrices.of(policy)
    prices, rates, risks = np.reshape([table.prices, table.rates, table.risks], (3, slots, -1))
    worth = Earnings(DayChain.of(policy.problem, daily), Offers(prices, rates)).worth
    weights = weights[:, None] / weights.mean()
    return np.array(
        [worth(r * weights) / (worth(r) or 1) for r in (rates, rates * prices, rates * risks)]
    )


def _bounds_from_week(
    policy: Policy, coverage: Coverage, rates: Floats, rows: list[int]
) -> tuple[Floats, Floats]:
    """Return lower and upper bounds on what a fitted policy promised for the time a log covers.

    A fit stores only its means over the whole week, so its promise for part of a week is not exact.
    `rates` has those means: [sales, revenue, evictions] per time unit. Each bound has the same
    three figures, as totals. `rows` gives the policy's row for each hour of the week.
    """
    table, unit = FlatPrices.of(policy), SECONDS[policy.problem.time_unit]
    # The most that each hour can yield is what its prices yield at the best occupancy.
    best = np.array(
        [table.rates, table.rates * table.prices, _RISK_DOUBT * table.rates * table.risks]
    )
    room = best.reshape(3, -1, policy.problem.channels).max(axis=2)[:, rows]
    room *= _hourly_factors(policy, coverage.cuts[0])
    totals = rates[:, None] * WEEK_HOURS
    room *= np.maximum(1, totals / room.sum(axis=1, keepdims=True).clip(1e-100))
    time = np.bincount(coverage.hours, coverage.seconds, WEEK_HOURS) / unit
    # Share out the week's totals among its hours. The lower bound first fills the hours that the
    # log covers least, and the upper bound those that it covers most.
    return _extremes(time, room, totals)


def _extremes(weights: Floats, room: Floats, total: Floats) -> tuple[Floats, Floats]:
    """Return the least and the most that a weighted sum of unknown parts can be.

    The parts add up to `total`, and each lies between 0 and its entry in `room`.
    """
    least, most = (
        np.diff(np.minimum(room[..., order].cumsum(axis=-1), total), prepend=0) @ weights[order]
        for order in (np.argsort(weights), np.argsort(-weights))
    )
    return least, most


class Leeway(NamedTuple):
    """How far secondaries may fairly differ from the promise, in a log of only some days or hours.

    Each field is a range of factors. For example, `attempts` from 0.8 to 1.2 means that the log may
    have up to 20% fewer or more attempts than promised.
    """

    attempts: Range
    habits: Range  # for the share of quotes accepted, and for the mean call length


def leeway(policy: Policy, coverage: Coverage) -> Leeway:
    """Return how far a log of only some days or hours may differ from the promise, with no fault.

    A fit with sales promises averages over the week, which a log of one weekend may well miss. The
    result has two ranges of factors on the promise: one for attempts, and one for acceptance and
    call lengths. For a policy that was not fitted with sales, both are exactly 1.
    """
    if not from_sales(policy):
        return Leeway(Range.around(1), Range.around(1))

    def factors(covered: Floats, whole: Floats, least: Floats) -> Range:
        weights = covered / (covered.sum() or 1) / whole.clip(1e-100)
        room, rest = (_BUSIEST - least) * whole, whole @ (1 - least)
        return Range.around(1, *np.add(_extremes(weights, room, rest), weights @ (least * whole)))

    covered = np.bincount(coverage.hours, coverage.demand, WEEK_HOURS).reshape(7, 24)
    whole = _hourly_factors(policy, coverage.cuts[0]).reshape(7, 24)
    # Attempts are a mean over the week's days, and habits are means over the day's hours.
    return Leeway(
        factors(covered.sum(axis=1), whole.sum(axis=1), _QUIETEST_DAYS),
        factors(covered.sum(axis=0), whole.sum(axis=0), np.full(24, _QUIETEST_HOUR)),
    )


def from_sales(policy: Policy) -> bool:
    return bool(policy.problem.fitted and policy.problem.fitted.from_sales)


def _hourly_factors(policy: Policy, since: float) -> Floats:
    """Return the factor that scales secondary demand in each of the 168 hours of a policy's week.

    The factors come from the problem's `daily` option, and are all 1 without it. That option may
    be in a different time zone from the policy. The Unix time `since` gives the date at which to
    line up the two zones.
    """
    if not (policy.schedule and (daily := policy.problem.daily)):
        return np.ones(WEEK_HOURS)
    # Sample two weeks, since the week in which the clocks go forward lacks an hour.
    times = since + np.arange(0, 2 * WEEK_SECONDS, 300.0)
    hours = Schedule.weekly(policy.schedule.timezone).rows_at(times)
    slots = Schedule.daily(daily.timezone, len(daily.secondary)).rows_at(times)
    return np.bincount(hours, np.array(daily.secondary)[slots]) / np.bincount(hours)


def _of_fit(
    problem: Problem, quotes: Quotes, attempts: float, least: Floats, most: Floats
) -> Promise:
    """Estimate what a fitted policy should have earned in the time that a sales log covers.

    The estimate adds up the policy's predictions for each of the log's `quotes`: the chance of a
    sale, its opportunity cost and its risk. It is corrected for how many callers came: `attempts`
    is the number of attempts seen, divided by the number expected.

    `least` and `most` are known bounds on the result, each as [sales, revenue, evictions].
    """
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
