"""Call lengths: 90, 1,5, 0:01:30, 1m 30s, PT1M30S."""

import re
from collections.abc import Callable

from solver.fields import DAY_SECONDS
from solver.logs.options import UNIT_SECONDS, DecimalMark, Unit
from solver.logs.skipped import AmbiguousRow, UnusableRow
from solver.logs.values.numbers import number

LONGEST_CALL = 366 * DAY_SECONDS

_CLOCK = re.compile(r"(?:(\d+) ?d(?:ays?)?,? )?(\d+):([0-5]?\d)(?::([0-5]?\d))?(?:[.,](\d+))?")
_AMOUNT = r"(?:(\d[\d.,]*+) ?(?:{}),? ?)?"
_SPELLED = re.compile(
    "(?:p(?=t|[0-9]+d))?"
    + _AMOUNT.format("days?|d")
    + "t?"
    + "".join(map(_AMOUNT.format, ["hours?|hrs?|h", "minutes?|mins?|m", "seconds?|secs?|s", "ms"]))
)
_SPELLED_SECONDS = (DAY_SECONDS, 3600, 60, 1, 0.001)
_UNREADABLE = "is not a length such as 90 or 0:01:30"


def duration(text: str, unit: Unit | None, mark: Callable[[], DecimalMark]) -> float:
    """A call's length in seconds. `unit` is that of a plain number."""
    if ":" in text:
        seconds = _clock(text, unit)
    elif (value := number(text, mark)) is not None:
        seconds = value * UNIT_SECONDS[unit or "second"]
    else:
        seconds = _spelled(text.lower(), mark)
    if seconds < 0:
        raise UnusableRow("is negative")
    if seconds > LONGEST_CALL:
        raise UnusableRow("is longer than a year")
    return seconds


def _clock(text: str, unit: Unit | None) -> float:
    if not (match := _CLOCK.fullmatch(text)):
        raise UnusableRow(_UNREADABLE)
    days, first, second, third, decimals = match.groups("")
    seconds = int(first) * 60 + float(second)
    if third:
        seconds = seconds * 60 + float(f"{third}.{decimals}")
    elif decimals:  # only seconds have decimals
        seconds += float(f".{decimals}")
    elif days or unit == "hour":
        seconds *= 60
    elif unit not in ("minute", "second"):
        raise AmbiguousRow("could be h:mm or m:ss. Set duration_unit to hour or minute.")
    return int(days or 0) * DAY_SECONDS + seconds


def _spelled(text: str, mark: Callable[[], DecimalMark]) -> float:
    if not (match := _SPELLED.fullmatch(text)) or not match.lastindex:
        raise UnusableRow(_UNREADABLE)
    seconds = 0.0
    for amount, size in zip(match.groups(), _SPELLED_SECONDS, strict=True):
        if amount:
            if (value := number(amount, mark)) is None:
                raise UnusableRow(_UNREADABLE)
            seconds += value * size
    return seconds
