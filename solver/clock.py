"""Unix time to a zone's wall clock and back, for whole arrays at once."""

from bisect import bisect_left
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from solver.fields import DAY_SECONDS, Floats

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_CALENDAR_DAYS = (-700_000, 2_900_000)  # just inside the years that `datetime` can hold


def utc_offsets(times: Floats, timezone: str) -> Floats:
    """Seconds by which the wall clock is ahead of UTC at each Unix time.

    The zone is consulted only for the days that occur, and changes at most once in each.
    """
    days = np.unique(np.clip(np.floor(times / DAY_SECONDS), *_CALENDAR_DAYS))
    changes = [change for day in days.astype(int).tolist() for change in _changes(timezone, day)]
    since, offsets = np.array([(-np.inf, 0.0), *changes]).T
    found: Floats = offsets[np.searchsorted(since, times, side="right") - 1]
    return found


@lru_cache(4096)
def _changes(timezone: str, day: int) -> tuple[tuple[int, float], ...]:
    """From when each offset holds in one UTC day."""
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
    """The first and the last Unix time at which the wall clock shows each value.

    They differ in the hour that repeats when clocks go back, and are NaN in the hour skipped.
    """

    def with_offset_of(nearby: Floats) -> Floats:
        offsets = utc_offsets(nearby, timezone)
        return np.where(utc_offsets(wall - offsets, timezone) == offsets, wall - offsets, np.nan)

    before, after = with_offset_of(wall - DAY_SECONDS), with_offset_of(wall + DAY_SECONDS)
    return np.fmin(before, after), np.fmax(before, after)
