"""Label the rows of a policy's price table with the days and clock times when they apply."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")

# A period's day and time labels by column name, and the index of the price row that it uses.
Period = tuple[dict[str, Any], int]


def timezone_of(policy: Mapping[str, Any]) -> str:
    zone: str = (policy.get("schedule") or policy["problem"]["daily"])["timezone"]
    return zone


def periods(policy: Mapping[str, Any]) -> Iterator[Period]:
    """Yield (labels, index into `policy["rows"]`) for each period of a daily or weekly policy.

    Labels look like {"days": "Mon-Fri", "from": "08:00"}; a daily policy has only "from". A weekly
    one merges consecutive hours that use the same row, and consecutive days that are alike.
    """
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
    """Format the start of slot number `slot`, in a day of `slots` equal slots, as HH:MM.

    Seconds, rounded up, are added only if the slots are not a whole number of minutes long.
    """
    minutes, seconds = divmod(-(-slot * 86_400 // slots), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if 1440 % slots else "")
