"""Parse start and end times: a date and time of day with an optional offset, or a plain number."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from math import nan
from zoneinfo import ZoneInfo

import numpy as np

from solver.fields import DAY_SECONDS, Floats
from solver.records.log import UnusableRow
from solver.records.options import UNIT_SECONDS, DecimalMark, Unit
from solver.records.values.cells import (
    ZERO,
    Characters,
    characters,
    digits,
    distinct,
    parse_each,
    pick,
)
from solver.records.values.dates import FIRST_YEAR, LAST_YEAR, OUT_OF_RANGE, is_date
from solver.records.values.forms import Form, date_of, match_time
from solver.records.values.numbers import number, plain_numbers
from solver.schedule import EPOCH

# Midnight of the date (NaN for a bare clock), seconds since then, UTC offset (NaN if unstated).
Moment = tuple[float, float, float]

SMALLEST_UNIX_TIME = 1e8  # 1973; smaller numbers count from some other origin
_LARGEST_UNIX_TIME = (LAST_YEAR + 1 - FIRST_YEAR) * 365.2425 * DAY_SECONDS
_SPREADSHEET_DAYS_TO_1970 = 25_569
_COMPACT_SIZES = (12, 14, 17)  # digits; a number so long may be a date and a time
# 3GPP's timestamps write the sign in hexadecimal, as 2B or 2D.
_OFFSET = re.compile(r"(?:z|utc|gmt)? ?(?:([+-]|2b|2d)(0?\d|1[0-4])(?::?([0-5]\d))?)?", re.I)


@dataclass(frozen=True)
class Times:
    """Parses the cells of a column of start or end times into dates, times of day and offsets."""

    unit: Unit | None  # that of a plain number
    form: Form | None
    timezone: str | None
    midnight: Callable[[str], float]
    mark: Callable[[], DecimalMark]
    dates_suffice: bool = False  # whether a date with no time of day is accepted, as midnight

    def one(self, text: str) -> Moment:
        if match := match_time(text, self.form):
            return self._written(match)
        if (value := number(text, self.mark)) is None:
            day = self.midnight(text)  # raises unless it is a date
            if not self.dates_suffice:
                raise UnusableRow("has no time of day")
            return day, 0.0, nan
        if value >= SMALLEST_UNIX_TIME and "E" in text and len(text) <= len("1.23457E+12"):
            raise UnusableRow("has lost its last digits, as when a spreadsheet rounds it")
        day, seconds, offset = self._counted(np.array([value]))[0]
        if np.isnan(seconds):
            raise UnusableRow(OUT_OF_RANGE)
        return day, seconds, offset

    def many(self, cells: list[str]) -> Floats:
        """Parse the cells into rows of (date's midnight, time since then, UTC offset), in seconds.

        The time is NaN for an unreadable cell. For speed, cells with the same layout have their
        minutes and seconds read in bulk. That leaves few distinct dates and hours to parse singly.
        """
        moments = np.full((len(cells), 3), nan)
        text = characters(cells)
        shapes, shape_of = distinct(np.where(digits(text), np.uint32(ZERO), text))
        by_shape = np.split(np.argsort(shape_of, kind="stable"), np.bincount(shape_of).cumsum())
        for shape, rows in zip(shapes, by_shape, strict=False):
            if match := match_time(cells[rows[0]], self.form):
                moments[rows] = self._alike(text[rows], match)
            elif not self.form and len(shape.partition(".")[0]) not in _COMPACT_SIZES:
                numbers = plain_numbers([cells[row] for row in rows.tolist()], self.mark)
                moments[rows] = self._counted(numbers)
        rest = np.isnan(moments[:, 1])
        moments[rest] = parse_each(pick(cells, rest), self.one, 3)
        return moments

    def date(self, text: str) -> float:
        """Parse a cell of a date column, and return the days since 1 January 1970, times 86,400.

        Time zones play no part. The cell may also be a spreadsheet's day number, such as 45791, or
        a date followed by a time, such as "2025-05-14 00:00". That time is ignored.
        """
        text = text.removesuffix(".0")
        if len(text) == 5 and text.isdecimal() and int(text) >= _SPREADSHEET_DAYS_TO_1970:
            return (int(text) - _SPREADSHEET_DAYS_TO_1970) * DAY_SECONDS
        match = None if is_date(text) else match_time(text)
        return self.midnight(date_of(match) if match else text)

    def _written(self, match: re.Match[str]) -> Moment:
        parts = {"minutes": "0", "seconds": "", "decimals": "", "half": "", "zone": ""}
        parts |= match.groupdict("")
        minutes, seconds = int(parts["minutes"]), float(f"0{parts['seconds']}.{parts['decimals']}")
        clock = _hour(int(parts["hours"]), parts["half"]) * 3600 + minutes * 60 + seconds
        if minutes > 59 or seconds >= 61 or clock > DAY_SECONDS:
            raise UnusableRow("has a time that is not on the clock")
        day, zone = self.midnight(date) if (date := date_of(match)) else nan, parts["zone"].upper()
        if self.timezone and zone in _abbreviations(self.timezone):
            return (
                day,
                clock,
                _offset_if_repeated(day + clock, zone, self.timezone) if date else nan,
            )
        return day, clock, _offset(zone)

    def _alike(self, text: Characters, example: re.Match[str]) -> Floats:
        past_the_hour, usual = np.zeros(len(text)), np.ones(len(text), bool)
        for name, worth in ("minutes", 60), ("seconds", 1), ("decimals", 0):
            if example.groupdict().get(name):
                span = slice(*example.span(name))
                size = span.stop - span.start
                value = (text[:, span] - ZERO) @ 10.0 ** np.arange(size)[::-1]
                past_the_hour += value * worth if worth else value / 10.0**size
                usual &= (value < 60) | (not worth)
                text[:, span] = ZERO

        def hour(cell: str) -> Moment:
            match = example.re.fullmatch(cell)
            return self._written(match) if match else (nan, nan, nan)

        moments = parse_each(text, hour, 3)
        moments[:, 1] += past_the_hour
        moments[~usual | (moments[:, 1] > DAY_SECONDS)] = nan
        return moments

    def _counted(self, values: Floats) -> Floats:
        if self.unit == "day":
            seconds = np.round((values.clip(-1, 1e9) - _SPREADSHEET_DAYS_TO_1970) * DAY_SECONDS, 3)
        elif self.unit:
            seconds = values.clip(-1, 1e20) * UNIT_SECONDS[self.unit]
        else:  # seconds, or milli-, micro- or nanoseconds: only one of them lands in our era
            seconds = values / 1000.0 ** np.searchsorted([1e11, 1e14, 1e17], values, side="right")
        moments = np.zeros((len(values), 3))
        moments[:, 1] = np.where((seconds >= 0) & (seconds < _LARGEST_UNIX_TIME), seconds, nan)
        moments[:, 2] = nan if self.unit == "day" else 0.0
        return moments


def _hour(hour: int, half: str) -> int:
    if not half:
        return hour
    if hour > 12:
        raise UnusableRow("has a time that is not on the clock")
    return hour % 12 + (12 if half in "pP" else 0)


@lru_cache
def _offset(text: str) -> float:
    if not text:
        return nan
    if not (match := _OFFSET.fullmatch(text)):
        raise UnusableRow("has a zone that is neither an offset nor that of the timezone option")
    sign, hours, minutes = match.groups("0")
    return (int(hours) * 3600 + int(minutes) * 60) * (-1 if sign.lower() in ("-", "2d") else 1)


def _offset_if_repeated(wall: float, abbreviation: str, timezone: str) -> float:
    """Return the UTC offset, in seconds, that an abbreviation such as CEST means at time `wall`.

    It is needed only in the hour that repeats when clocks go back. At other times the result is
    NaN, since `timezone` alone settles the offset.
    """
    local = (EPOCH + timedelta(seconds=wall)).replace(tzinfo=ZoneInfo(timezone))
    offsets = {each.tzname(): each.utcoffset() for each in (local, local.replace(fold=1))}
    offset = offsets.get(abbreviation) if len(offsets) > 1 else None
    return nan if offset is None else offset.total_seconds()


@lru_cache
def _abbreviations(timezone: str) -> set[str]:
    """Return the abbreviations that `timezone` uses, such as CET and CEST.

    An abbreviation can mean different things around the world, so the reader accepts only those of
    the log's own zone.
    """
    names = {datetime(2024, month, 1, tzinfo=ZoneInfo(timezone)).tzname() for month in (1, 7)}
    return {name for name in names if name and name.isalpha()} - {"UTC", "GMT"}
