"""Work out during which spans of time a sales log was being recorded.

A log does not say so itself. It is taken to run from its first attempt to its last, less its
*silences*: spans with no attempts that are too long to be chance.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from solver.fields import DAY_SECONDS, SECONDS, Floats, Indices
from solver.problem import Problem, secondary_seconds
from solver.schedule import WEEK_HOURS, WEEK_SECONDS, Schedule, utc_offsets

_MISSED = 14  # expected attempts that a silence must span: one in a million by chance
_NEIGHBOURS = 20
_SHORTEST_SILENCE = 0.002  # as a share of the log: a shorter one changes nothing
_BATCHES_A_DAY = (1440, 720, 288, 144, 96, 48, 24, 12, 8, 6, 4, 3, 2, 1)
_FEWEST_BATCHES, _MAX_BATCHES, _CALLS_A_BATCH = 24, 100, 3


@dataclass(frozen=True, eq=False)
class Coverage:
    """The time that a sales log covers, cut into pieces. The arrays have an entry for each piece.

    A piece lies inside one hour, one slot of the daily cycle and one *batch*. Batches are equal
    parts of the local day, long enough for their totals to be nearly independent, and are used to
    estimate variances.
    """

    cuts: Floats  # Unix times, one more than the pieces
    shares: Floats  # the share of each piece's attempts that is being audited
    silent: NDArray[np.bool_]
    hours: Indices  # the hour of the local week, 0 to 167
    slots: Indices
    factors: Floats  # the daily cycle's multiplier on the secondaries' demand
    batches: Indices  # the batch's number, counted from 1970
    batches_a_day: int
    overlap: float  # the share to add to a variance, as calls run on from one batch into the next

    @classmethod
    def of(
        cls, problem: Problem, timezone: str, times: Floats, judged: NDArray[np.bool_], end: float
    ) -> Self:
        """Work out when a sales log was being recorded, from its first attempt to Unix time `end`.

        `times` has every attempt's Unix time, and `judged` marks the attempts being audited. If
        only half of the attempts in some span are audited, only half of that span's time counts.
        """
        week, daily = Schedule.weekly(timezone), problem.daily
        factors = np.array(daily.secondary if daily else [1.0])
        day = Schedule.daily(daily.timezone if daily else timezone, factors.size)
        call = max(secondary_seconds(problem), SECONDS[problem.time_unit] / problem.service_rate)
        batches_a_day = _batches_a_day(end - times[0], call)
        schedules = week, day, Schedule.daily(timezone, batches_a_day)
        cuts = np.concatenate([[times[0], end], *(s.boundaries(times[0], end) for s in schedules)])
        cuts = np.unique(cuts)
        demand = np.diff(cuts) * factors[day.rows_at((cuts[:-1] + cuts[1:]) / 2)]
        before = _silences(times, np.interp(times, cuts, np.append(0, demand.cumsum())))
        # The attempt that a silence follows stays in the piece before it.
        edges = np.column_stack([times[before] + 1e-3, times[before + 1]]).ravel()

        cuts = np.union1d(cuts, edges)
        middles = (cuts[:-1] + cuts[1:]) / 2
        clock, slots = middles + utc_offsets(middles, timezone), day.rows_at(middles)
        attempts = np.diff(np.searchsorted(times, cuts))
        own = np.diff(np.searchsorted(times[judged], cuts))
        seen = attempts > 0
        coverage = cls(
            cuts=cuts,
            shares=np.interp(middles, middles[seen], own[seen] / attempts[seen]),
            silent=np.searchsorted(edges, middles) % 2 == 1,
            hours=week.rows_at(middles),
            slots=slots,
            factors=factors[slots],
            batches=np.floor(clock * batches_a_day / DAY_SECONDS).astype(np.intp),
            batches_a_day=batches_a_day,
            overlap=min(1, call * batches_a_day / DAY_SECONDS),
        )
        for period in (24, WEEK_HOURS):
            coverage = coverage._without_silent_hours(attempts, period)
        return replace(coverage, silent=coverage.silent | (middles > times[-1] + 1))

    @property
    def seconds(self) -> Floats:
        """How many seconds are audited in each span of the log's time: 0 if it was not recorded."""
        return np.diff(self.cuts) * self.shares * ~self.silent

    @property
    def demand(self) -> Floats:
        """For each span of the log's time, a weight proportional to the attempts expected in it.

        It is the span's audited seconds, times the factor on secondary demand at that time of day.
        """
        return self.seconds * self.factors

    @property
    def silence(self) -> float:
        """The total seconds left out of the coverage because the log was silent."""
        return float(np.diff(self.cuts) @ (self.shares * self.silent))

    def with_silences(self) -> Self:
        """Return a copy in which silences count as recorded time when nobody called."""
        return replace(self, silent=np.zeros_like(self.silent))

    def batches_of(self, times: Floats) -> Indices:
        """Return the number of the batch that each Unix time falls in, counting from 0.

        Batches are the equal spans, from a minute to a day long, into which a log is cut. An audit
        estimates variances by comparing the batches' totals.
        """
        batches: Indices = self.batches - self.batches.min()
        return batches[np.searchsorted(self.cuts[1:-1], times, "right")]

    def _without_silent_hours(self, attempts: Indices, period: int) -> Self:
        """Return a copy that leaves out the hours at which the log never records, such as nights.

        An hour is left out if it never has an attempt, though so many were expected that chance
        cannot explain it. `period` is 24 to look at hours of the day, or 168 for hours of the week.
        `attempts` has the number of attempts in each of this coverage's spans of time.
        """
        # In a quiet cell, one empty night may be chance when all the nights together are not. So
        # pool each hour over the whole log.
        hours, demand = self.hours % period, self.demand
        empty = np.bincount(hours, attempts, period) == 0
        runs = np.cumsum(~empty) % np.count_nonzero(~empty)  # the last run joins the first
        lacking = np.bincount(runs, np.bincount(hours, demand, period) * empty)[runs]
        silent = empty & (lacking * attempts.sum() > _MISSED * demand.sum())
        return replace(self, silent=self.silent | silent[hours])


def whole_weeks(seconds: float) -> float:
    """Round a log's length in `seconds` up to whole weeks, if it is under three days short.

    Otherwise return it unchanged. A week's log that ends in a quiet weekend thus counts as a week.
    """
    lacking = -seconds % WEEK_SECONDS
    return seconds + lacking if lacking < 3 * DAY_SECONDS else seconds


def _batches_a_day(span: float, call_seconds: float) -> int:
    wanted = min(max(span / _MAX_BATCHES, _CALLS_A_BATCH * call_seconds), span / _FEWEST_BATCHES)
    return min(_BATCHES_A_DAY, key=lambda count: abs(np.log(count * wanted / DAY_SECONDS)))


def _silences(times: Floats, demand: Floats) -> Indices:
    """Return the indices of the attempts after which the log seems to have stopped recording.

    `times` has the attempts' Unix times. `demand` is a running total, at each of those times, of
    the demand expected so far. A gap is suspected where much demand passes between one attempt and
    the next, so that a quiet night is not taken for one.
    """
    seconds, waits = np.diff(times), np.diff(demand)
    if not seconds.any():
        return np.empty(0, np.intp)
    # Times may be rounded, even to the hour, and the steps between them are no silences.
    shortest = max(_SHORTEST_SILENCE * seconds.sum(), 4 * float(np.median(seconds[seconds > 0])), 1)
    long = np.flatnonzero((seconds > shortest) & (waits > _MISSED * waits.mean()))
    # A recording stops abruptly, while real traffic dies away. So a silence must also be long
    # compared with the waits on either side of it.
    sides = np.multiply.outer([-1, 1], np.arange(1, _NEIGHBOURS + 1))
    around = np.pad(waits, _NEIGHBOURS)[long[:, None, None] + sides + _NEIGHBOURS]
    usual = np.median(around, axis=2).max(axis=1) / np.log(2)
    silences: Indices = long[waits[long] > _MISSED / 2 * usual]
    return silences
