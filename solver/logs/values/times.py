"""Start and end times: a date and a clock with perhaps an offset, or a plain number."""

import re
from collections.abc import Callable
from datetime import datetime
from functools import lru_cache, partial
from math import nan
from zoneinfo import ZoneInfo

from solver.fields import DAY_SECONDS
from solver.logs.options import UNIT_SECONDS, DateOrder, DecimalMark, Unit
from solver.logs.skipped import UnusableRow
from solver.logs.values.dates import FIRST_YEAR, LAST_YEAR, OUT_OF_RANGE, midnight
from solver.logs.values.numbers import number

# Midnight of the date (None for a bare clock), seconds since then, UTC offset (NaN if unstated).
Moment = tuple[float | None, float, float]

SMALLEST_UNIX_TIME = 1e8  # 1973; smaller numbers count from some other origin
_LARGEST_UNIX_TIME = (LAST_YEAR + 1 - FIRST_YEAR) * 365.2425 * DAY_SECONDS
_SPREADSHEET_DAYS_TO_1970 = 25_569

_AFTER_MINUTES = r"(?:[.,](\d+))?)?(?: ?([ap])\.? ?m\.?)? ?([a-z]{0,5} ?(?:[+-][\d:]{1,5})?)"
_CLOCK = re.compile(rf"(.*?)(?<![\d:.+])(\d\d?)[:.](\d\d)(?:[:.](\d\d){_AFTER_MINUTES}", re.I)
_COMPACT = re.compile(
    rf"((?:19|20)\d\d[01]\d[0-3]\d)[t _-]?(\d\d)(\d\d)(?:(\d\d){_AFTER_MINUTES}", re.I
)
_OFFSET = re.compile(r"(?:z|utc|gmt)? ?(?:([+-])(0?\d|1[0-4])(?::?([0-5]\d))?)?", re.I)


class TimeReader:
    """Reads the times of one log, whose dates and offsets repeat from row to row."""

    def __init__(
        self, timezone: str | None, order: Callable[[], DateOrder], mark: Callable[[], DecimalMark]
    ) -> None:
        self._mark = mark
        self._midnight = lru_cache(maxsize=4096)(partial(midnight, order=order))
        self._offset = lru_cache(maxsize=256)(partial(_offset, timezone=timezone))

    def moment(self, text: str, unit: Unit | None) -> Moment:
        """A start or an end. `unit` is that of a plain number."""
        match = (_CLOCK if ":" in text else _COMPACT).fullmatch(text)
        if not match and (value := number(text, self._mark)) is not None:
            return _counted(value, text, unit)
        if not (match := match or _CLOCK.fullmatch(text)):  # some countries write 09.30
            self._midnight(text)  # raises unless it is a date
            raise UnusableRow("has no time of day")
        date, hours, minutes, seconds, decimals, half, zone = match.groups("")
        clock = _hour(int(hours), half) * 3600 + int(minutes) * 60 + float(f"0{seconds}.{decimals}")
        if minutes > "59" or seconds > "60" or clock > DAY_SECONDS:
            raise UnusableRow("has a time that is not on the clock")
        return self._midnight(date) if date else None, clock, self._offset(zone)

    def date(self, text: str) -> float:
        """A cell of a date column, which a spreadsheet may save as a number or with a 00:00."""
        if len(text) == 5 and text.isdecimal() and int(text) >= _SPREADSHEET_DAYS_TO_1970:
            return (int(text) - _SPREADSHEET_DAYS_TO_1970) * DAY_SECONDS
        match = _CLOCK.fullmatch(text) if ":" in text else None
        return self._midnight(match[1] if match else text)


def _hour(hour: int, half: str) -> int:
    if not half:
        return hour
    if hour > 12:
        raise UnusableRow("has a time that is not on the clock")
    return hour % 12 + (12 if half in "pP" else 0)


def _counted(value: float, text: str, unit: Unit | None) -> Moment:
    if value >= SMALLEST_UNIX_TIME and "E" in text and len(text) <= len("1.23457E+12"):
        raise UnusableRow("has lost its last digits, as when a spreadsheet rounds it")
    if unit == "day":
        seconds = round((value - _SPREADSHEET_DAYS_TO_1970) * DAY_SECONDS, 3)
    elif unit:
        seconds = value * UNIT_SECONDS[unit]
    elif value < 1e11:
        seconds = value
    else:  # milliseconds, microseconds or nanoseconds: only one of them lands in our era
        seconds = value / (1e3 if value < 1e14 else 1e6 if value < 1e17 else 1e9)
    if not 0 <= seconds < _LARGEST_UNIX_TIME:
        raise UnusableRow(OUT_OF_RANGE)
    return 0.0, seconds, nan if unit == "day" else 0.0


def _offset(text: str, timezone: str | None) -> float:
    if not text or (timezone and text.upper() in _abbreviations(timezone)):
        return nan
    if not (match := _OFFSET.fullmatch(text)):
        raise UnusableRow("has a zone that is neither an offset nor that of the timezone option")
    sign, hours, minutes = match.groups("0")
    return (int(hours) * 3600 + int(minutes) * 60) * (-1 if sign == "-" else 1)


@lru_cache
def _abbreviations(timezone: str) -> set[str]:
    """Names such as CET and CEST. Several zones share one, so only `timezone` can explain it."""
    names = {datetime(2024, month, 1, tzinfo=ZoneInfo(timezone)).tzname() for month in (1, 7)}
    return {name for name in names if name and name.isalpha()} - {"UTC", "GMT"}
