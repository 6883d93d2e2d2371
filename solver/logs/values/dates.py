"""Calendar dates, and whether a log writes the day or the month first."""

import re
from collections.abc import Callable, Iterable
from datetime import date

from solver.clock import EPOCH
from solver.fields import DAY_SECONDS
from solver.logs.files.text import LINES_CROSS_CHECKED
from solver.logs.options import DateOrder
from solver.logs.skipped import UnusableRow, ambiguous, invalid, shown

FIRST_YEAR, LAST_YEAR = 1970, 2199
OUT_OF_RANGE = f"is outside the years {FIRST_YEAR} to {LAST_YEAR}"

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), start=1)
    for length in (3, 4, None)
}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.] ?(\d\d?)[-/.] ?(\d\d?)|(\d\d)(\d\d))")
# 24-01-15 is left out: it is as likely to begin with the year as to end with it.
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|(?<!-)\d\d)(?!\d)")
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_MONTH = "(?P<month>[a-z]{3,9})"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_NAMED_MONTH = [
    re.compile("[-/., ]{1,3}".join(parts))
    for parts in [(_DAY, _MONTH, _YEAR), (_MONTH, _DAY, _YEAR), (r"(?P<year>\d{4})", _MONTH, _DAY)]
]


def midnight(text: str, order: Callable[[], DateOrder]) -> float:
    """Wall-clock seconds from 1970 to the start of a date. `order` is asked only if it matters."""
    year, month, day = _parts(_bare(text), order)
    if len(year) == 2:
        year = ("19" if year >= "70" else "20") + year
    if not FIRST_YEAR <= int(year) <= LAST_YEAR:
        raise UnusableRow(OUT_OF_RANGE)
    try:
        return (date(int(year), month, day) - EPOCH.date()).days * DAY_SECONDS
    except ValueError:
        raise UnusableRow("has a day that is not in the calendar") from None


def _bare(text: str) -> str:
    return _WEEKDAY.sub("", text.lower()).removesuffix(" at ").rstrip("t ,._-")


def _parts(text: str, order: Callable[[], DateOrder]) -> tuple[str, int, int]:
    if match := _YEAR_FIRST.fullmatch(text):
        return match[1], int(match[2] or match[4]), int(match[3] or match[5])
    if match := _YEAR_LAST.fullmatch(text):
        first, second = int(match[1]), int(match[3])
        return (match[4], second, first) if order() == "day_first" else (match[4], first, second)
    for pattern in _NAMED_MONTH:
        if (match := pattern.fullmatch(text)) and match["month"] in _MONTHS:
            return match["year"], _MONTHS[match["month"]], int(match["day"])
    raise UnusableRow("is not a date and time such as 2024-03-15 09:30:00")


def detect_order(values: Iterable[tuple[int, str]]) -> DateOrder:
    """The one order in which the log's dates can be read, given with their lines."""
    proofs: dict[DateOrder, str] = {}
    doubt = ""
    firsts, lasts = set(), set()
    for line, text in values:
        if proofs and line > LINES_CROSS_CHECKED:
            break
        if not (match := _YEAR_LAST.match(text if text[:1].isdigit() else _bare(text))):
            continue
        first, second = int(match[1]), int(match[3])
        firsts.add(first)
        lasts.add(match[4])
        if min(first, second) <= 12 < max(first, second) <= 31:
            order: DateOrder = "day_first" if first > 12 else "month_first"
            if order not in proofs:
                proofs[order] = f"{shown(text)} on line {line}"
        elif not doubt and first != second and match[2] != ".":  # 01.02.2024 is always day first
            doubt = f"{shown(text)} on line {line}"
    # Read year last, 24/03/15 and 24/03/16 would be a year apart.
    if len(firsts) == 1 < len(lasts) and "day_first" in proofs and max(map(len, lasts)) == 2:
        raise invalid(
            f"The date {proofs['day_first']} seems to begin with a two-digit year. "
            "Write years with four digits."
        )
    remedy = "Set date_order to day_first or month_first."
    if len(proofs) > 1:
        raise ambiguous(
            f"The date {proofs['day_first']} has the day first, "
            f"but {proofs['month_first']} has the month first. {remedy}"
        )
    if doubt and not proofs:
        raise ambiguous(f"The date {doubt} could have the day or the month first. {remedy}")
    return next(iter(proofs), "day_first")
