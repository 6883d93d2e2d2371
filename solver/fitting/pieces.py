"""A log's time, cut wherever a price, the demand or the period can change."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from solver.errors import SolverError
from solver.fields import DAY_SECONDS, Floats, Indices
from solver.records.stretches import Stretch
from solver.schedule import Schedule, unix_times, utc_offsets

MOST_DAYS = 1100
_DAYS_FOR_WEEKS = 28


@dataclass(frozen=True, eq=False)
class Pieces:
    """Piece i lasts from `cuts[i]` to `cuts[i + 1]`, in Unix time."""

    cuts: Floats
    recorded: NDArray[np.bool_]  # not in a gap
    followed: NDArray[np.bool_]  # the log shows what becomes of a call admitted here
    days: Indices  # local dates, counted from the log's first
    periods: Indices  # the week or day that is held out together; −1 where nothing is measured
    period_starts: Floats
    period_days: int

    @classmethod
    def of(cls, stretches: list[Stretch], timezone: str, schedules: Sequence[Schedule]) -> Self:
        begins, settled, ends = np.array(stretches).T
        if (span := (ends[-1] - begins[0]) / DAY_SECONDS) > MOST_DAYS:
            message = f"The limit for a fit is {MOST_DAYS:,} days, and this log spans {span:,.0f}."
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
        """The sums of `values`: one for each piece, or for each of `pieces`."""
        periods = self.periods if pieces is None else self.periods[pieces]
        return np.bincount(periods + 1, values, self.period_starts.size + 1)[1:].astype(float)


def _periods(measured_by_day: NDArray[np.floating]) -> tuple[int, Indices]:
    """Their length in days, and the first day of each. One under half measured joins the last."""
    days = measured_by_day.size
    for length, fewest in ((7, 4), (1, 2)) if days >= _DAYS_FOR_WEEKS else ((1, 2),):
        firsts = np.arange(0, days, length)
        firsts = firsts[np.add.reduceat(measured_by_day, firsts) >= length / 2]
        if firsts.size >= fewest:
            return length, firsts
    raise SolverError(
        "invalid_log",
        f"The log is too short to hold anything out: it has {24 * measured_by_day.sum():.1f} hours "
        "once the cell has filled, and a fit needs most of two days. Send several weeks.",
    )
