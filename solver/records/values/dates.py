"""Parse calendar dates, and detect whether a log writes the day, the month or the year first."""

import re
from collections.abc import Callable, Iterable
from datetime import date

from solver.fields import DAY_SECONDS
from solver.records.log import AmbiguousRow, UnusableRow, ambiguous, shown
from solver.records.options import DateOrder
from solver.records.values.cells import LINES_CROSS_CHECKED
from solver.schedule import EPOCH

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
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.:年] ?(\d\d?)[-/.:月] ?(\d\d?)日?|(\d\d)(\d\d))")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|(?<!-)\d\d)(?!\d)")
# 250514 and 25-05-14 are as likely to begin with the year as to end with it.
_ANY_ORDER = re.compile(r"(\d\d)(-?)(\d\d)\2(\d\d)")
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_MONTH = "(?P<month>[a-z]{3,9})"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_NAMED_MONTH = [
    re.compile("[-/., ]{1,3}".join(parts))
    for parts in [(_DAY, _MONTH, _YEAR), (_MONTH, _DAY, _YEAR), (r"(?P<year>\d{4})", _MONTH, _DAY)]
]
_SCATTERED = 4  # times as long a span
_REMEDY = "Set date_order to day_first, month_first or year_first."


def midnight(text: str, stated: DateOrder | None, detected: Callable[[], DateOrder]) -> float:
    """Parse a date, and return its midnight as seconds from 1970, ignoring time zones.

    For a date such as 01/02/2024, the order of day and month is `stated`, from the options. If that
    is None, `detected` is called to work it out from the log.
    """
    year, month, day = _parts(_bare(text), stated, detected)
    if len(year) == 2:
        year = ("19" if year >= "70" else "20") + year
    if not FIRST_YEAR <= int(year) <= LAST_YEAR:
        raise UnusableRow(OUT_OF_RANGE)
    try:
        return (date(int(year), month, day) - EPOCH.date()).days * DAY_SECONDS
    except ValueError:
        raise UnusableRow("has a day that is not in the calendar") from None


def is_date(text: str) -> bool:
    """Whether `text` is written like a date, in any order of day, month and year."""
    try:
        _parts(_bare(text), "day_first", lambda: "day_first")
    except UnusableRow:
        return False
    return True


def _bare(text: str) -> str:
    return _WEEKDAY.sub("", text.lower()).removesuffix(" at ").rstrip("t ,._-:")


def _parts(
    text: str, stated: DateOrder | None, detected: Callable[[], DateOrder]
) -> tuple[str, int, int]:
    if match := _YEAR_FIRST.fullmatch(text):
        return match[1], int(match[2] or match[4]), int(match[3] or match[5])
    if match := _YEAR_LAST.fullmatch(text):
        return _ordered(match, stated or detected())
    if match := _ANY_ORDER.fullmatch(text):
        if not stated:
            raise AmbiguousRow(f"could begin with the year, the day or the month. {_REMEDY}")
        return _ordered(match, stated)
    for pattern in _NAMED_MONTH:
        if (match := pattern.fullmatch(text)) and match["month"] in _MONTHS:
            return match["year"], _MONTHS[match["month"]], int(match["day"])
    raise UnusableRow("is not a date and time such as 2024-03-15 09:30:00")


def _ordered(match: re.Match[str], order: DateOrder) -> tuple[str, int, int]:
    first, second, last = match[1], match[3], match[4]
    if order == "year_first":
        if len(last) > 2:
            raise UnusableRow("does not begin with its year, as date_order says")
        return first.zfill(2), int(second), int(last)
    month, day = (second, first) if order == "day_first" else (first, second)
    return last, int(month), int(day)


def detect_order(values: Iterable[tuple[int, str]], warnings: list[str]) -> DateOrder:
    """Return whether a log's dates have the day or the month first.

    `values` are its (line number, cell text) pairs. Raises `ambiguous_log` if the dates conflict,
    or leave the order in doubt.
    """
    proofs: dict[DateOrder, str] = {}
    doubt = ""
    dates: set[tuple[int, int, int]] = set()
    for line, text in values:
        if proofs and line > LINES_CROSS_CHECKED:
            break
        if not (match := _YEAR_LAST.match(text if text[:1].isdigit() else _bare(text))):
            continue
        first, second = int(match[1]), int(match[3])
        dates.add((first, second, int(match[4])))
        if min(first, second) <= 12 < max(first, second) <= 31:
            order: DateOrder = "day_first" if first > 12 else "month_first"
            if order not in proofs:
                proofs[order] = f"{shown(text)} on line {line}"
        elif not doubt and first != second and match[2] != ".":
            doubt = f"{shown(text)} on line {line}"
    if len(proofs) > 1:
        raise ambiguous(
            f"The date {proofs['day_first']} has the day first, "
            f"but {proofs['month_first']} has the month first. {_REMEDY}"
        )
    if "day_first" in proofs:
        _check_year_first(dates, proofs["day_first"], warnings)
    if doubt and not proofs:
        raise ambiguous(f"The date {doubt} could have the day or the month first. {_REMEDY}")
    return next(iter(proofs), None) or _order_by_spacing(dates, warnings)


def _order_by_spacing(dates: set[tuple[int, int, int]], warnings: list[str]) -> DateOrder:
    """Decide whether dates such as 03.04.2025, valid either way, have the day or the month first.

    `dates` holds each date's three numbers as written. The answer is day first, unless that would
    scatter the dates over a far longer span than month first does. Raises if every date begins
    with 1, since the dates could then be either the first of each month or days in January.
    """

    def days_spanned(written: Iterable[tuple[int, int, int]]) -> int:
        days = [day + 31 * month + 372 * year for day, month, year in written]
        return max(days, default=0) - min(days, default=0)

    swapped = [(second, first, year) for first, second, year in dates]
    # Dates written with dots are nearly always day first. The caller has already refused ambiguous
    # dates with other separators, such as 03/04/2025.
    if days_spanned(dates) <= _SCATTERED * days_spanned(swapped):
        return "day_first"
    earliest, latest = ("{:02}.{:02}.{}".format(*end(dates)) for end in (min, max))
    if {first for first, _, _ in dates} == {1}:  # a row a month is as likely as days of January
        raise ambiguous(f"The dates {earliest} to {latest} could be days or months. {_REMEDY}")
    warnings.append(
        f"The dates {earliest} to {latest} were read month first, for with the day first they "
        "would be months apart. If they are, set date_order to day_first."
    )
    return "month_first"


def _check_year_first(dates: set[tuple[int, int, int]], example: str, warnings: list[str]) -> None:
    """Check dates that were read as day/month/year, in case they are really year/month/day.

    In a real log the day varies more than the year. So this raises if the last number varies more
    than the first, as in 24/03/15 and 24/03/16. It adds to `warnings` if both vary equally.
    """
    firsts, lasts = [first for first, _, _ in dates], [last for _, _, last in dates]
    if max(lasts) > 31 or max(firsts) - min(firsts) > max(lasts) - min(lasts):
        return
    if max(firsts) - min(firsts) < max(lasts) - min(lasts):
        raise ambiguous(f"The date {example} seems to begin with a two-digit year. {_REMEDY}")
    warnings.append(f"The date {example} was read day first. If its year is first, set date_order.")
