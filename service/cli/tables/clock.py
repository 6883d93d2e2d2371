"""When each row of a policy applies, in days and clock times."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")

# The columns that say when, and the number of the row that applies from then on.
Period = tuple[dict[str, Any], int]


def timezone_of(policy: Mapping[str, Any]) -> str:
    zone: str = (policy.get("schedule") or policy["problem"]["daily"])["timezone"]
    return zone


def periods(policy: Mapping[str, Any]) -> Iterator[Period]:
    """As few as tell it all: days that are alike share their lines."""
    if policy["indexed_by"] == "time":
        slots = len(policy["rows"])
        yield from (({"from": _clock(slot, slots)}, slot) for slot in range(slots))
        return
    hours = policy["schedule"]["hours"]
    for rows, alike in groupby(range(7), key=lambda day: hours[24 * day : 24 * day + 24]):
        first, *others = (DAYS[day] for day in alike)
        days = "-".join([first, *others[-1:]])
        for hour, row in enumerate(rows):
            if hour == 0 or row != rows[hour - 1]:
                yield {"days": days, "from": _clock(hour, 24)}, row


def hours_of_the_week(policy: Mapping[str, Any]) -> Iterator[Period]:
    for hour, row in enumerate(policy["schedule"]["hours"]):
        yield {"day": DAYS[hour // 24], "time": _clock(hour % 24, 24)}, row


def _clock(slot: int, slots: int) -> str:
    """The slot's first whole second. Seconds are shown only where some slot needs them."""
    minutes, seconds = divmod(-(-slot * 86_400 // slots), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if 1440 % slots else "")
