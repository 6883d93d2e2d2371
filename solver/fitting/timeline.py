"""Cut a call log's time into pieces, and those into the steps of a fit's Markov chain.

In a *piece*, the table of prices and the demand are constant. A *step* is so short that the count
of secondaries changes at most once. The count of primaries in each step comes exactly from the log.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from solver.errors import SolverError
from solver.fields import DAY_SECONDS, SECONDS, Floats, Indices
from solver.fitting.loops import Steps, count_primaries
from solver.problem import Problem
from solver.problem.demand import rate_at_zero
from solver.records import CallLog
from solver.records.log import MAX_LOG_DAYS
from solver.records.stretches import Stretch
from solver.schedule import Schedule, unix_times, utc_offsets

_DAYS_FOR_WEEKS = 28

# The work of one step is counted as the number of channels plus this overhead.
_STEP_OVERHEAD = 100
_MAX_WORK = 4_000_000_000  # about a minute; a cap takes twice as many passes

# The most chance to allow that a secondary comes or goes in one step, by the size of the fit: a
# larger fit takes longer steps. That chance is reached only if every free channel holds a
# secondary, and past 1 the steps would be unstable.
_CHANCES_BY_WORK = {5e6: 0.05, 4e7: 0.4, 1e8: 0.4, 2.5e8: 0.9}
_BLOCK_CELLS = 100_000  # a block's distributions stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Pieces:
    """A log's time, cut into pieces. Within a piece, the prices, demand and period stay the same.

    Piece i lasts from `cuts[i]` to `cuts[i + 1]`, in Unix time. For that piece:

    - `recorded[i]` is False if it lies in a gap in the recording.
    - `followed[i]` is False if the recording stops so soon after it that its calls may be cut off.
    - `days[i]` is its local date, counted from 0 on the log's first day.
    - `periods[i]` is the number of its period. That is −1 in a gap, and in the warm-up at the start
      of each stretch, while the cell fills from empty.
    """

    cuts: Floats
    recorded: NDArray[np.bool_]
    followed: NDArray[np.bool_]
    days: Indices
    periods: Indices
    period_starts: Floats
    period_days: int

    @classmethod
    def of(cls, stretches: list[Stretch], timezone: str, schedules: Sequence[Schedule]) -> Self:
        begins, settled, ends = np.array(stretches).T
        if (span := (ends[-1] - begins[0]) / DAY_SECONDS) > MAX_LOG_DAYS:
            message = (
                f"The limit for a fit is {MAX_LOG_DAYS:,} days, and this log spans {span:,.0f}."
            )
            raise SolverError("limit_exceeded", f"{message} Send its last few months.")
        horizons = ends - (settled - begins) / 2
        slots = [each.boundaries(begins[0], ends[-1]) for each in schedules]
        cuts = np.unique(np.concatenate([begins, settled, horizons, ends, *slots]))
        middles = (cuts[:-1] + cuts[1:]) / 2
        stretch = np.searchsorted(begins, cuts[:-1], side="right") - 1
        recorded = cuts[:-1] < ends[stretch]
        measured = recorded & (cuts[:-1] >= settled[stretch])

        dates = ((middles + utc_offsets(middles, timezone)) // DAY_SECONDS).astype(np.intp)
        days = (dates - dates[0]).clip(0)
        length, firsts = _periods(np.bincount(days, np.diff(cuts) * measured) / DAY_SECONDS)
        periods = np.where(measured, (np.searchsorted(firsts, days, side="right") - 1).clip(0), -1)
        midnights = (dates[0] + firsts) * float(DAY_SECONDS)
        # In a few zones the clocks skip midnight, and that day begins at 01:00.
        starts = np.fmin(*(unix_times(midnights + late, timezone)[0] for late in (0, 3600)))
        return cls(cuts, recorded, cuts[:-1] < horizons[stretch], days, periods, starts, length)

    @property
    def seconds(self) -> Floats:
        return np.diff(self.cuts)

    def rows(self, schedule: Schedule | None) -> Indices:
        if schedule is None:
            return np.zeros(self.days.size, np.intp)
        return schedule.rows_at(self.cuts[:-1] + self.seconds / 2)

    def by_period(self, values: Floats, pieces: NDArray[np.integer] | None = None) -> Floats:
        """Add up `values` into one total for each period (week or day).

        `values[i]` belongs to piece i: the time from `cuts[i]` to `cuts[i + 1]`. If `pieces` is
        given, it belongs to piece `pieces[i]` instead. Values from times that are in no period,
        such as gaps in the log, are left out.
        """
        periods = self.periods if pieces is None else self.periods[pieces]
        return np.bincount(periods + 1, values, self.period_starts.size + 1)[1:].astype(float)


def _periods(measured_by_day: NDArray[np.floating]) -> tuple[int, Indices]:
    """Split the log into periods to hold out: weeks if it has enough of them, or else days.

    `measured_by_day` is the share of each day that is usable. Returns the periods' length in days,
    and the index of each one's first day. A period that is less than half usable joins the one
    before it. Raises `SolverError` if too few periods remain.
    """
    days = measured_by_day.size
    for length, fewest in ((7, 4), (1, 2)) if days >= _DAYS_FOR_WEEKS else ((1, 2),):
        firsts = np.arange(0, days, length)
        firsts = firsts[np.add.reduceat(measured_by_day, firsts) >= length / 2]
        if firsts.size >= fewest:
            return length, firsts
    if measured_by_day.sum() >= 2:
        raise SolverError(
            "invalid_log",
            "The log has too many gaps to hold anything out: a fit needs days that are at least "
            "half measured. If a counter report omits idle periods, add them as rows of zeros.",
        )
    raise SolverError(
        "invalid_log",
        f"The log is too short to hold anything out: it has {24 * measured_by_day.sum():.1f} hours "
        "once the cell has filled, and a fit needs most of two days. Send several weeks.",
    )


@dataclass(frozen=True, eq=False)
class Timeline:
    """A call log cut into short time steps, each with its count of primaries and its demand.

    A fit's Markov chain runs along these steps. Their lengths and all rates are in the problem's
    time unit.
    """

    problem: Problem
    pieces: Pieces
    steps: Steps
    hours: Indices  # the hour of the week, by piece
    factors: Floats  # the factor on secondary demand, by piece
    departures: Floats  # at index y, the total rate at which y secondaries leave
    primaries: Floats  # calls by period
    blocked: Floats  # those of them that found every channel held by a primary

    @classmethod
    def of(cls, log: CallLog, problem: Problem, pieces: Pieces, timezone: str) -> Self:
        channels, cuts = problem.channels, pieces.cuts
        times, counts, blocked = count_primaries(log.starts, log.starts + log.durations, channels)
        places = np.searchsorted(times, cuts)
        spans = Steps(
            np.diff(np.insert(times, places, cuts)) / SECONDS[problem.time_unit],
            np.insert(counts, places, np.append(0, counts)[places])[:-1],
            np.repeat(np.arange(cuts.size - 1, dtype=np.int32), np.diff(places) + 1),
        )
        spans = spans.at(pieces.recorded[spans.pieces])

        factors = np.ones(cuts.size - 1)
        if daily := problem.daily:
            slots = pieces.rows(Schedule.daily(daily.timezone, len(daily.secondary)))
            factors = np.array(daily.secondary)[slots]
        service_rate = problem.secondary_service_rate or problem.service_rate
        departures = np.arange(channels + 1.0) * service_rate
        most_demand = rate_at_zero(problem.demand) * factors
        changes = spans.lengths * (most_demand[spans.pieces] + departures[::-1][spans.primaries])

        arrivals = np.searchsorted(cuts, log.starts, side="right") - 1
        return cls(
            problem,
            pieces,
            _divided(spans, changes, problem),
            pieces.rows(Schedule.weekly(timezone)),
            factors,
            departures,
            pieces.by_period(np.ones(arrivals.size), arrivals),
            pieces.by_period(blocked.astype(float), arrivals),
        )

    @property
    def durations(self) -> Floats:
        """How much time is scored in each period (week or day), in the problem's `time_unit`.

        Gaps are not scored. Nor is the start of each stretch, while the cell fills from empty.
        """
        return self.pieces.by_period(self.pieces.seconds) / SECONDS[self.problem.time_unit]

    @cached_property
    def blocks(self) -> list[Steps]:
        size = max(1000, _BLOCK_CELLS // self.departures.size)
        return [
            self.steps.at(slice(at, at + size)) for at in range(0, self.steps.lengths.size, size)
        ]


def _divided(spans: Steps, changes: Floats, problem: Problem) -> Steps:
    """Cut long intervals of the log into steps that are short enough for the Markov chain.

    The chain lets at most one secondary come or go in a step. `changes[i]` bounds how many are
    expected to come or go in interval i of `spans`. That interval is cut into equal steps, with
    fewer than one expected in each. Raises `SolverError` if there would be too many steps.
    """
    channels, capped = problem.channels, problem.max_preemption_probability is not None
    work = changes.sum() * (channels + _STEP_OVERHEAD)
    chance = np.interp(work, list(_CHANCES_BY_WORK), list(_CHANCES_BY_WORK.values()))
    parts = np.ceil(changes / chance).clip(1)
    limit = _MAX_WORK // (channels + _STEP_OVERHEAD) // (1 + capped)
    if parts.sum() > limit:
        raise SolverError(
            "limit_exceeded",
            f"The limit for such a fit is {limit:,} steps, and this one takes "
            f"{parts.sum():,.0f}: two for each call, and about one for each secondary that could "
            "come or go. Send a shorter period, and check that demand is per time_unit.",
        )
    spans = spans._replace(lengths=spans.lengths / parts)
    return spans.at(np.arange(parts.size).repeat(parts.astype(np.intp)))
