"""Which row of a policy applies when: the local day or week, cut into equal slots."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo

import numpy as np

from solver.clock import utc_offsets
from solver.fields import DAY_SECONDS, Floats, Indices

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


@dataclass(frozen=True)
class Schedule:
    """Slots follow the wall clock from Monday 00:00, so one repeats when the clocks go back."""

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
        """From a policy's JSON; None if its prices do not depend on the time."""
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
        """For Unix times."""
        return self.rows_on_clock(times + utc_offsets(times, self.timezone) + _MONDAY_TO_EPOCH)

    def rows_on_clock(self, seconds: Floats) -> Indices:
        """For seconds on the wall clock since some Monday's midnight."""
        slots = np.floor(seconds * len(self.rows) / self.period).astype(np.intp)
        rows: Indices = self._rows[slots % len(self.rows)]
        return rows

    def boundaries(self, first: float, last: float) -> Floats:
        """Unix times between the two that include each at which a slot begins."""
        days = np.arange(first - DAY_SECONDS, last + 2 * DAY_SECONDS, DAY_SECONDS)
        slot = self.period / len(self.rows)
        phases = np.unique(-utc_offsets(days, self.timezone) % slot)
        times = np.add.outer(np.arange(first // slot, last // slot + 1) * slot, phases).ravel()
        return times[(first < times) & (times < last)]
