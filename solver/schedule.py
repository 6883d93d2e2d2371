"""Convert between Unix and local time, and find which row of a policy applies at a given time.

The conversions work on whole arrays. A `Schedule` cuts the local day or week into equal slots.
"""

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property, lru_cache
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo

import numpy as np

from solver.fields import DAY_SECONDS, Floats, Indices

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_CALENDAR_DAYS = (-700_000, 2_900_000)  # just inside the years that `datetime` can hold

WEEK_HOURS, WEEK_SECONDS = 168, 7 * DAY_SECONDS
_MONDAY_TO_EPOCH = 3 * DAY_SECONDS  # 1970 began on a Thursday

Calendar = Literal["flat", "daily", "day_types", "weekly"]
# The row for each hour of the week, from the coarsest calendar to the finest. The day types are
# Monday to Friday, Saturday and Sunday.
CALENDARS: dict[Calendar, tuple[int, ...]] = {
    "flat": (0,) * WEEK_HOURS,
    "daily": tuple(range(24)) * 7,
    "day_types": tuple(range(24)) * 4 + tuple(range(72)),
    "weekly": tuple(range(WEEK_HOURS)),
}


def utc_offsets(times: Floats, timezone: str) -> Floats:
    """Return the UTC offset of `timezone`, in seconds, at each of the Unix `times`.

    The zone is consulted only for the days that occur, and is taken to change at most once a day.
    """
    days = np.unique(np.clip(np.floor(times / DAY_SECONDS), *_CALENDAR_DAYS))
    changes = [change for day in days.astype(int).tolist() for change in _changes(timezone, day)]
    since, offsets = np.array([(-np.inf, 0.0), *changes]).T
    found: Floats = offsets[np.searchsorted(since, times, side="right") - 1]
    return found


@lru_cache(4096)
def _changes(timezone: str, day: int) -> tuple[tuple[int, float], ...]:
    """Return (Unix time it applies from, UTC offset) for each offset of `timezone` in `day`.

    `day` counts UTC days since 1970. There are two pairs if the clocks change that day, else one.
    """
    zone, seconds = ZoneInfo(timezone), range(day * DAY_SECONDS, (day + 1) * DAY_SECONDS)

    def offset(time: int) -> float:
        ahead = (EPOCH + timedelta(seconds=time)).astimezone(zone).utcoffset()
        return ahead.total_seconds() if ahead else 0.0

    first, last = offset(seconds[0]), offset(seconds[-1])
    if first == last:
        return ((seconds[0], first),)
    unchanged = bisect_left(seconds, True, key=lambda time: offset(time) != first)
    return (seconds[0], first), (seconds[unchanged], last)


def unix_times(wall: Floats, timezone: str) -> tuple[Floats, Floats]:
    """Return the (earliest, latest) Unix time that each local time in `wall` can mean.

    `wall` is in seconds since 1970 on `timezone`'s clock. The two differ only in the hour that
    repeats when clocks go back. Both are NaN in the hour that is skipped when they go forward.
    """

    def with_offset_of(nearby: Floats) -> Floats:
        offsets = utc_offsets(nearby, timezone)
        return np.where(utc_offsets(wall - offsets, timezone) == offsets, wall - offsets, np.nan)

    before, after = with_offset_of(wall - DAY_SECONDS), with_offset_of(wall + DAY_SECONDS)
    return np.fmin(before, after), np.fmax(before, after)


@dataclass(frozen=True)
class Schedule:
    """A timetable of which row of a policy's prices applies at each local time.

    It cuts a day or a week, from Monday 00:00, into equal slots. Slots follow the wall clock, so a
    slot can occur twice when the clocks go back.
    """

    timezone: str
    period: int  # in seconds
    rows: tuple[int, ...]  # by slot

    @classmethod
    def daily(cls, timezone: str, slots: int) -> Self:
        return cls(timezone, DAY_SECONDS, tuple(range(slots)))

    @classmethod
    def weekly(cls, timezone: str) -> Self:
        return cls(timezone, WEEK_SECONDS, CALENDARS["weekly"])

    @classmethod
    def of(cls, policy: Mapping[str, Any]) -> Self | None:
        """Read the schedule from `policy`, a policy's JSON; None if its prices ignore the time."""
        if week := policy.get("schedule"):
            return cls(week["timezone"], WEEK_SECONDS, tuple(week["hours"]))
        if daily := policy["problem"].get("daily"):
            return cls.daily(daily["timezone"], len(daily["primary"]))
        return None

    @cached_property
    def _zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @cached_property
    def _rows(self) -> Indices:
        return np.array(self.rows)

    def row_at(self, at: datetime) -> int:
        local = at.astimezone(self._zone)
        clock = ((local.weekday() * 24 + local.hour) * 60 + local.minute) * 60 + local.second
        return self.rows[clock % self.period * len(self.rows) // self.period]

    def rows_at(self, times: Floats) -> Indices:
        """Return the index of the policy row that applies at each of the Unix `times`."""
        return self.rows_on_clock(times + utc_offsets(times, self.timezone) + _MONDAY_TO_EPOCH)

    def rows_on_clock(self, seconds: Floats) -> Indices:
        """Return the index of the policy row that applies at each local time in `seconds`.

        Times are in wall-clock seconds since any Monday's midnight.
        """
        slots = np.floor(seconds * len(self.rows) / self.period).astype(np.intp)
        rows: Indices = self._rows[slots % len(self.rows)]
        return rows

    def seconds_by_row(self, spans: Iterable[Sequence[float]]) -> Floats:
        """Return the seconds for which each row applies, within `spans` of (begin, end) times."""
        seconds = np.zeros(max(self.rows) + 1)
        for begin, end in spans:
            cuts = np.union1d([begin, end], self.boundaries(begin, end))
            rows = self.rows_at((cuts[:-1] + cuts[1:]) / 2)
            seconds += np.bincount(rows, np.diff(cuts), seconds.size)
        return seconds

    def boundaries(self, first: float, last: float) -> Floats:
        """Return the Unix times strictly between `first` and `last` at which a slot begins.

        The result can also include times in the middle of a slot. That happens only if the clocks
        change by a fraction of a slot, such as by one hour when slots last two.
        """
        days = np.arange(first - DAY_SECONDS, last + 2 * DAY_SECONDS, DAY_SECONDS)
        slot = self.period / len(self.rows)
        # Each UTC offset in use gives a grid of slot starts. Every grid covers the whole span.
        phases = np.unique(-utc_offsets(days, self.timezone) % slot)
        times = np.add.outer(np.arange(first // slot, last // slot + 1) * slot, phases).ravel()
        return times[(first < times) & (times < last)]
