"""Compute an audit's five figures, each as promised for the time covered and as observed.

They are the attempt rate, acceptance, the share evicted, the mean call length and the profit rate.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from solver.audits.chance import KEEN, KEENER, WARY, Chance
from solver.audits.coverage import Coverage
from solver.audits.figures import GAP, Measure, Range
from solver.audits.promise import Leeway, Promise, attempt_rates, from_sales, leeway, promise_of
from solver.audits.quotes import Quotes
from solver.estimates.demand.lengths import Lengths
from solver.estimates.demand.sales import Learned
from solver.fields import DAY_SECONDS, SECONDS, Floats
from solver.policy import Policy
from solver.problem import secondary_seconds
from solver.records import SalesLog

_SALES_DAYS = 14  # a fit does not store how long its sales ran, so no more than this is assumed
# Multipliers for the uncertainty in the promise of a fit with sales.
_REPLAY_DOUBT = Range(1, 0.8, 1.25)  # on its evictions, which rest on simulated call lengths
_PROFIT_DOUBT = Range(1, 0.95, 1.05)  # on its profit, which rests on a learned curve


@dataclass(frozen=True, eq=False)
class Measures:
    """The promised and observed figures for one policy and sales log, computed on demand.

    The private arrays hold a total for each of the short spans of time (batches) into which
    `coverage` cuts the log.
    """

    policy: Policy
    sales: SalesLog
    coverage: Coverage
    learned: Learned | None

    @cached_property
    def duration(self) -> float:
        return float(self.coverage.seconds.sum()) / self._unit

    @cached_property
    def attempts(self) -> Measure:
        counts = self._chance.count(self._attempts, self._demand)
        promised = self._attempt_rate * self._demand.sum() / self.duration
        return Measure(Range.around(promised).scaled(self._attempts_doubt), *counts / self.duration)

    @cached_property
    def acceptance(self) -> Measure:
        quotes, sold = self.quotes, self._sold.sum()
        if not (offers := quotes.times.size):
            return Measure(Range.around(min(1, self.promise.sales.value / self.sales.times.size)))
        expected = self._by_batch(quotes.times, quotes.chances.clip(1e-9))
        counts = self._chance.count(self._sold, expected, least=(offers - sold + 3) / (offers + 3))
        promised = Range.around(self._by_the_curve.chances.mean(), quotes.chances.mean())
        return Measure(promised.scaled(self._habits_doubt), *counts / offers)

    @cached_property
    def evictions(self) -> Measure:
        promised = self.promise.evicted_share
        promised = promised.scaled(_REPLAY_DOUBT) if from_sales(self.policy) else promised
        if not (sold := self._sold.sum()):
            return Measure(promised)
        evicted = self._by_batch(self.sales.times[self.sales.evicted])
        tails = self._chance.keen, WARY
        counts = self._chance.count(evicted, self._sold, unseen=self._burst, tails=tails)
        return Measure(promised, *counts / sold)

    @cached_property
    def lengths(self) -> Measure:
        """The secondaries' mean call length in time units, promised and observed.

        As in a fit, the observed mean is the total time that calls held channels, divided by the
        number of calls that ended without eviction.
        """
        promised = Range.around(secondary_seconds(self.policy.problem) / self._unit)
        lengths = Lengths.of(self.sales, self.sales.times)
        if not lengths.mean:
            return Measure(promised)
        ended, held = (
            self._by_batch(lengths.began, each) for each in (lengths.ended, lengths.held)
        )
        mean, high, low = held.sum() / self._unit / self._chance.count(ended, held).clip(1e-9)
        doubt = self._leeway.habits.towards(mean / promised.value)
        return Measure(promised.scaled(doubt), mean, low, high)

    @cached_property
    def profit(self) -> Measure:
        sales, promise, cost = self.sales, self.promise, self.policy.problem.preemption_cost
        earned = sales.prices[sales.accepted] - cost * sales.evicted[sales.accepted]
        by_batch = self._by_batch(sales.times[sales.accepted], earned)
        variance = max(self._chance.variance(by_batch, self._demand), float(earned @ earned))
        # A log may be low by chance for lack of sales, and high for lack of a burst of evictions.
        unsold = promise.revenue**2 / (promise.sales.value or np.inf)
        unevicted = cost**2 * self._burst * promise.evicted_share.value * earned.size
        down = self._chance.reach(max(variance, unevicted), WARY)
        up = self._chance.reach(max(variance, unsold), self._chance.keen)
        promised = promise.profit.scaled(self._attempts_doubt).scaled(self._habits_doubt)
        promised = promised.scaled(_PROFIT_DOUBT) if from_sales(self.policy) else promised
        totals = np.array([*promised, *earned.sum() + np.array([0, -down, up])]) / self.duration
        return Measure(Range(*totals[:3]), *totals[3:])

    @cached_property
    def room(self) -> Measure:
        """A test of whether the cell was fuller than predicted, judging by the quotes that it gave.

        The `observed` value is the sum of the quotes' chances of being accepted. A full cell
        refuses callers or quotes high prices, which lowers that sum. The `promised` value is the
        least that the sum should be if the primaries are as predicted.
        """
        # The fewest sales to expect if primaries are as predicted. Secondaries fill the cell too,
        # so lower the figure if they come more often, accept more or stay longer than promised.
        fewest = self.promise.sales.least * self.attempts_share
        for measure in (self.attempts, self.acceptance, self.lengths):
            if measure.observed > (1 + GAP / 2) * measure.promised.value:
                fewest *= measure.promised.value / measure.observed
        chances = self.quotes.chances
        if self.acceptance.off < 0:  # callers, not the quotes' hours, may have lowered the chances
            chances = np.maximum(chances, self._by_the_curve.chances)
        expected = self._by_batch(self.quotes.times, chances)
        counts = self._chance.count(
            expected,
            self._attempts,
            least=0.01 if chances.any() else 1,
            tails=(WARY, self._chance.keen),
        )
        return Measure(Range(fewest, fewest, np.inf), *counts)._replace(gap=GAP / 2)

    @property
    def promise_is_open(self) -> bool:
        """Whether the promised profit is uncertain because the log misses some hours or days."""
        doubt = self._attempts_doubt.scaled(self._habits_doubt)
        return self.promise.is_estimate or doubt.most - doubt.least > GAP / 2

    @property
    def refused(self) -> float:
        """The share of attempts that were refused, and so were quoted no price."""
        return 1 - self.quotes.prices.size / self.sales.times.size

    @cached_property
    def quotes(self) -> Quotes:
        if from_sales(self.policy) and self.learned:
            return self._by_the_curve.at_their_hours(self.learned.demand)
        return self._by_the_curve

    @cached_property
    def promise(self) -> Promise:
        return promise_of(self.policy, self.coverage, self.quotes, self.attempts_share)

    @cached_property
    def attempts_share(self) -> float:
        """The number of attempts in the log, divided by the number promised."""
        return self.sales.times.size / max(self._attempt_rate * float(self._demand.sum()), 1e-9)

    @property
    def _unit(self) -> int:
        return SECONDS[self.policy.problem.time_unit]

    @cached_property
    def _demand(self) -> Floats:
        batches = self.coverage.batches
        return np.bincount(batches - batches.min(), self.coverage.demand) / self._unit

    @cached_property
    def _attempts(self) -> Floats:
        return self._by_batch(self.sales.times)

    @cached_property
    def _sold(self) -> Floats:
        return self._by_batch(self.sales.times[self.sales.accepted])

    def _by_batch(self, times: Floats, values: ArrayLike | None = None) -> Floats:
        return np.bincount(self.coverage.batches_of(times), values, self._demand.size).astype(float)

    @cached_property
    def _attempt_rate(self) -> float:
        """The promised attempts per time unit, before any scaling for the time of day.

        This is the demand at price 0. A demand table that starts at a higher price gives only a
        range for it. The point of that range nearest to the log's own rate is then used.
        """
        return attempt_rates(self.policy).nearest(self.sales.times.size / (self._demand.sum() or 1))

    @cached_property
    def _leeway(self) -> Leeway:
        return leeway(self.policy, self.coverage)

    @cached_property
    def _attempts_doubt(self) -> Range:
        """The range of factors by which attempts may miss their promise because the log is partial.

        A log may happen to cover only busy days, or only quiet ones. A silence that was left out as
        a gap may really be a time when nobody called. The range starts at 1, and reaches towards
        the ratio observed for as far as these could explain.
        """
        coverage = self.coverage
        silences = coverage.with_silences().demand.sum() / (coverage.demand.sum() or np.inf)
        return Range.around(*self._leeway.attempts, silences).towards(self.attempts_share)

    @cached_property
    def _by_the_curve(self) -> Quotes:
        """The log's quotes, each with its chance of acceptance under the policy's demand curve.

        Unlike `quotes`, these chances are never adjusted for the hours at which the quotes were
        made.
        """
        rate, (value, _, most) = self._attempt_rate, attempt_rates(self.policy)
        return Quotes.of(self.policy, self.sales, value / rate if most > value and rate else 1)

    @cached_property
    def _habits_doubt(self) -> Range:
        """The range of factors by which acceptance may miss its promise because the log is partial.

        Callers accept prices more readily at some hours, so a log of those hours alone would beat
        the promise for the whole day. The range starts at 1, and reaches towards the ratio observed
        for as far as the log's hours could explain.
        """
        expected = self.quotes.chances.sum()
        return self._leeway.habits.towards(self._sold.sum() / expected if expected else 1)

    @cached_property
    def _burst(self) -> float:
        """A rough count of the secondaries evicted when a rush of primaries fills the cell.

        Evictions come in such bursts, so their total varies more than that of independent events.
        """
        # Picture one secondary admitted at each occupancy: the sum of their risks is the number to
        # expect evicted. Take the riskiest row, and add 1 for the eviction that starts the burst.
        rows = self.policy.rows or ()
        sums = [sum(row.preemption_risks) for row in rows]
        return 1 + max(sums, default=sum(self.policy.preemption_risks or ()))

    @cached_property
    def _chance(self) -> Chance:
        """The calculator of this audit's confidence intervals.

        A fitted policy gets wider intervals, because its promise was itself estimated from a log.
        """
        if not (fitted := self.policy.problem.fitted):
            return Chance(self.coverage, 1, KEEN)
        days = max(1, (fitted.last_day - fitted.first_day).days + 1)
        days = min(days, _SALES_DAYS) if from_sales(self.policy) else days
        inflation = 1 + self.coverage.seconds.sum() / (days * DAY_SECONDS)
        # A fit without sales tends to promise too little, as it scores prices learned from only
        # part of its log. To make up for that, KEENER flags low profit on weaker evidence.
        return Chance(self.coverage, inflation, KEEN if from_sales(self.policy) else KEENER)
