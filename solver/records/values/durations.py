"""Parse call lengths such as "90", "1,5", "0:01:30", "1-06:07:40", "1m 30s" and "PT1M30S"."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver.fields import DAY_SECONDS, Floats
from solver.records.log import AmbiguousRow, UnusableRow
from solver.records.options import UNIT_SECONDS, DecimalMark, Unit
from solver.records.values.cells import parse_each, pick
from solver.records.values.numbers import number, plain_numbers

LONGEST_CALL = 366 * DAY_SECONDS

_DAYS = r"(?:(\d+)(?: ?d(?:ays?)?,? |-|[.: ](?=\d\d:\d\d:\d\d)))?"
_CLOCK = re.compile(_DAYS + r"(\d+):([0-5]?\d)(?::([0-5]?\d))?(?:[.,](\d+))?")
_AMOUNT = r"(?:(\d[\d.,]*+) ?(?:{}),? ?)?"
_SPELLED = re.compile(
    "(?:p(?=t|[0-9]+d))?"
    + _AMOUNT.format("days?|d")
    + "t?"
    + "".join(map(_AMOUNT.format, ["hours?|hrs?|h", "minutes?|mins?|m", "seconds?|secs?|s", "ms"]))
)
_SPELLED_SECONDS = (DAY_SECONDS, 3600, 60, 1, 0.001)
_UNREADABLE = "is not a length such as 90 or 0:01:30"


@dataclass(frozen=True)
class LengthParser:
    """Parses the cells of a column of call lengths into seconds."""

    unit: Unit | None  # that of a plain number
    mark: Callable[[], DecimalMark]
    longest: float = LONGEST_CALL

    def one(self, text: str) -> float:
        if ":" in text:
            seconds = _clock(text, self.unit)
        elif (value := number(text, self.mark)) is not None:
            seconds = value * UNIT_SECONDS[self.unit or "second"]
        else:
            seconds = _spelled(text.lower(), self.mark)
        if seconds < 0:
            raise UnusableRow("is negative")
        if seconds > self.longest:
            raise UnusableRow("is longer than a year")
        return seconds

    def many(self, cells: list[str]) -> Floats:
        """Parse each cell into seconds, with NaN for one that is not a valid length."""
        if not all(cells):
            seconds = np.full(len(cells), np.nan)
            filled = np.fromiter(map(bool, cells), bool, len(cells))
            seconds[filled] = self.many(list(filter(None, cells)))
            return seconds
        seconds = plain_numbers(cells, self.mark) * UNIT_SECONDS[self.unit or "second"]
        rest = ~(seconds <= self.longest)
        seconds[rest] = parse_each(pick(cells, rest), self.one)[:, 0]
        return seconds


def is_length(text: str) -> bool:
    return bool(_CLOCK.fullmatch(text) or ((m := _SPELLED.fullmatch(text.lower())) and m.lastindex))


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
