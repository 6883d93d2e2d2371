"""Score a table of prices by replaying a sales log's attempts beside the call log's primaries.

The `passes` module assumes Poisson arrivals and exponential call lengths for secondaries. That
chooses prices well, but predicts their profit badly. Here secondaries come when they really came,
stay as long as calls that began at that hour did, and accept as the learned demand curve says. The
replay is run several times, each with another plausible curve, so the spread between runs includes
the uncertainty about the curve.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from solver.estimates.demand.acceptance import slots_of
from solver.estimates.demand.sales import Secondaries
from solver.fields import DAY_SECONDS, HOUR_SECONDS, HOURS, SECONDS, Floats
from solver.fitting.evidence import fold_count
from solver.fitting.loops import PriceTable
from solver.fitting.passes import Score
from solver.fitting.timeline import Timeline
from solver.problem import secondary_seconds
from solver.records import CallLog
from solver.schedule import WEEK_HOURS, WEEK_SECONDS, Schedule
from solver.simulation.arrivals import Arrivals, Callers
from solver.simulation.engine import Cell
from solver.simulation.report import Tally
from solver.simulation.tariff import Offered

_CALLERS_A_SCORE = 2_000_000
_FEWEST_PAIRS, _MAX_PAIRS = 2, 24  # of runs


class AttemptReplay:
    """A call-by-call simulation that scores tables of prices on a sales log's attempts.

    Every table meets the same callers, so that two scores differ by their prices alone.
    """

    def __init__(self, secondaries: Secondaries, log: CallLog, timeline: Timeline) -> None:
        self.secondaries, self._week = secondaries, Schedule.weekly(log.timezone or "UTC")
        self._primaries = Callers(log.starts, log.starts + log.durations, -np.ones(log.starts.size))
        self._lengths = secondaries.lengths.by_hour(secondary_seconds(timeline.problem))
        pieces = timeline.pieces
        times, self.overlap = self._laid_over(timeline)
        self._times = times[pieces.recorded[np.searchsorted(pieces.cuts, times, "right") - 1]]
        self._hours = self._week.rows_at(self._times)
        pairs = _CALLERS_A_SCORE // 2 // (self._times.size + log.starts.size)
        self._pairs = min(max(pairs, _FEWEST_PAIRS), _MAX_PAIRS)

    def score(self, timeline: Timeline, table: PriceTable) -> Score:
        """Simulate the attempts under the prices in `table`, and return the totals earned.

        The totals are by simulation run and period (week or day). The table's rates serve only to
        mark refusals: a price is offered wherever its rate is above 0.
        """
        problem, pieces = timeline.problem, timeline.pieces
        channels, periods = problem.channels, pieces.period_starts.size
        rows = table.rows[np.searchsorted(pieces.cuts, self._times, "right") - 1] * (channels + 1)
        bins, patience = self._hours * channels, np.full(rows.size, np.inf)
        firsts = np.flatnonzero(np.diff(pieces.periods, prepend=-2))
        spans = list(pairwise(pieces.cuts[np.append(firsts, -1)].tolist()))
        time, totals = np.zeros((periods, channels + 1)), np.zeros((3, 2 * self._pairs, periods))
        by_hour = np.zeros((2, fold_count(timeline), WEEK_HOURS, channels))
        offered = _offered(table)
        for run, (secondaries, busyness) in enumerate(self._runs()):
            cell = Cell(problem, offered)
            for span, period in zip(spans, pieces.periods[firsts], strict=True):
                calls, attempts = (_within(each, span) for each in (self._primaries, secondaries))
                tally = Tally.empty(channels, WEEK_HOURS)
                callers = _taken(self._primaries, calls), _taken(secondaries, attempts)
                arrivals = Arrivals(*callers, rows[attempts], bins[attempts], patience[attempts])
                cell.serve(span, arrivals, tally)
                if period >= 0:
                    counts = np.array([tally.admitted, tally.evicted])
                    time[period] += tally.time_by_occupancy
                    by_hour[:, period % by_hour.shape[1]] += counts.reshape(2, WEEK_HOURS, -1)
                    totals[:, run, period] += busyness * np.append(counts.sum(1), tally.revenue)
        admissions, evictions, revenue = totals
        time /= 2 * self._pairs * SECONDS[problem.time_unit]
        profit = revenue - problem.preemption_cost * evictions
        return Score(time, admissions, revenue, evictions, profit, by_hour)

    def _runs(self) -> Iterator[tuple[Callers, float]]:
        """Yield the secondary callers for each simulation run, and a factor on that run's totals.

        The factor is random and near 1. It stands for the uncertainty about how many callers come
        in the hours that the sales log does not cover.
        """
        rng, hours, slots = np.random.default_rng(0), self._hours % HOURS, slots_of(self._hours)
        doubt = self.secondaries.rate_error * np.sqrt(1 - self.overlap)
        for _ in range(self._pairs):
            change = doubt * np.clip(rng.standard_normal(), -3, 3)
            curves = self.secondaries.acceptance.rivals(rng)
            for curve, busyness in zip(curves, (1 + change, 1 - change), strict=True):
                lengths = self._lengths[hours, rng.integers(0, self._lengths.shape[1], hours.size)]
                reluctance = 1 / curve.would_pay(slots, rng)
                yield Callers(self._times, self._times + lengths, reluctance), busyness

    def _laid_over(self, timeline: Timeline) -> tuple[Floats, float]:
        """Return attempt times for the whole timeline, and the share of its hours that sales cover.

        Times are Unix times. An hour that the sales log does not cover copies the attempts of a
        similar hour, or else gets random ones at the learned rate.
        """
        sales, rng = self.secondaries.sales.times, np.random.default_rng(0)
        begin, end = timeline.pieces.cuts[[0, -1]]
        hours = self._hour_starts(begin - HOUR_SECONDS, end + HOUR_SECONDS)
        watched = np.concatenate([self._hour_starts(*each) for each in self.secondaries.watched])
        lenders = np.where(own := np.isin(hours, watched), hours, self._lenders(hours, watched))
        learned = self.secondaries.learned
        rate = learned.demand.points[0].rate * HOUR_SECONDS / SECONDS[timeline.problem.time_unit]
        laid = []
        for hour, lender, row in zip(hours, lenders, self._week.rows_at(hours), strict=True):
            if np.isnan(lender):
                count = rng.poisson(rate * learned.daily_factors[row % HOURS])
                laid.append(hour + rng.uniform(0, HOUR_SECONDS, count))
            else:
                first, last = np.searchsorted(sales, [lender, lender + HOUR_SECONDS])
                laid.append(sales[first:last] + (hour - lender))
        times = np.sort(np.concatenate(laid))
        return times[(begin <= times) & (times < end)], float(own.mean())

    def _lenders(self, hours: Floats, watched: Floats) -> Floats:
        """For each of `hours`, return a similar hour to copy attempts from; NaN if there is none.

        The choice is among `watched`, the hours that the sales log covers. An hour is given by its
        start in Unix time. The same hour of the week is preferred, then the same time on the same
        kind of day (working or weekend), then the same time on any day. Equally good hours take
        turns.
        """
        lenders, rows = np.full(hours.size, np.nan), self._week.rows_at(hours)
        watched_rows = self._week.rows_at(watched)
        slots = slots_of(np.arange(WEEK_HOURS))
        watched_slots = slots[watched_rows]
        for row in range(WEEK_HOURS):
            same_time = watched_rows % HOURS == row % HOURS
            same_kind_of_day = watched_slots == slots[row]
            for alike in (watched_rows == row, same_kind_of_day, same_time):
                if alike.any():
                    since = hours[rows == row] - hours[0]
                    turns = since // (WEEK_SECONDS if row in watched_rows else DAY_SECONDS)
                    lenders[rows == row] = watched[alike][turns.astype(np.intp) % alike.sum()]
                    break
        return lenders

    def _hour_starts(self, begin: float, end: float) -> Floats:
        """Return the start of each local hour that lies wholly between `begin` and `end`."""
        starts = np.sort(self._week.boundaries(begin - 1, end - HOUR_SECONDS + 1))
        # Where clocks change by half an hour, the boundaries are those of both offsets.
        whole: Floats = starts[self._week.rows_at(starts) != self._week.rows_at(starts - 1)]
        return whole


def _offered(table: PriceTable) -> Offered:
    """Convert a table of prices to the simulator's flat arrays, for a replay of real attempts.

    The simulator decides a sale from the demand rate at the price. Here each caller has a top price
    instead, so the arrays hold stand-in rates that make a caller buy at any price below their top.
    """
    prices, admit = (np.pad(each, ((0, 0), (0, 1))).ravel() for each in table[:2])
    # The simulator admits a caller if reluctance < rate. `_runs` sets reluctance to 1 / (the most
    # that the caller would pay), so a rate of 1 / price admits those who would pay more.
    rates = np.where(admit > 0, 1 / prices.clip(1e-300), 0.0)
    stride = 1 + table.stride * (table.prices.shape[1] + 1)
    return Offered(prices, rates, 0 * prices, 0 * prices, stride)


def _within(callers: Callers, span: tuple[float, float]) -> slice:
    return slice(*np.searchsorted(callers.starts, span))


def _taken(callers: Callers, chosen: slice) -> Callers:
    return Callers(*(column[chosen] for column in callers))
