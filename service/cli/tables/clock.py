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
    """Yield the time labels and the price row's index for each period of a day or a week.

    In a weekly schedule, consecutive hours that use one row are merged into one period, and so are
    consecutive days with the same schedule.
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
