"""Recognise the formats in which times are written, and classify cells by their kind of value."""

import re
from collections import Counter
from typing import Literal

from solver.records.values.cells import is_null
from solver.records.values.dates import is_date
from solver.records.values.durations import is_length
from solver.records.values.numbers import number

# A moment is a date with a time, a clock a time without one, and unix a number of that size.
Kind = Literal["moment", "unix", "date", "clock", "length", "number", "text", "empty"]
Form = re.Pattern[str]

_H, _M, _S = r"(?P<hours>\d\d?)", r"(?P<minutes>\d\d)", r"(?P<seconds>\d\d)"
_HH = r"(?P<hours>\d\d)"
_DECIMALS = r"(?:[.,](?P<decimals>\d+))?"
_ZONE = r"(?: ?(?P<half>[ap])\.? ?m\.?)? ?(?P<zone>[a-z]{0,5} ?(?:[+-][\d:]{1,5})?)"
_HMS = f"{_H}:{_M}:{_S}{_DECIMALS}"
_DAY8 = r"(?P<date>(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d)"

_CLOCK = re.compile(rf"(?P<date>.*?)(?<![\d:.+]){_H}[:.]{_M}(?:[:.]{_S}{_DECIMALS})?{_ZONE}", re.I)
_WITH_COLONS = (
    re.compile(rf"(?P<date>\d{{4}}:\d\d:\d\d|.*[-/]\d{{2,4}})[: ]{_HMS}{_ZONE}", re.I),
    _CLOCK,
    # Wed May 14 09:00:13 2025, and Cisco's 09:00:13.250 UTC Wed May 14 2025
    re.compile(rf"(?P<date>[a-z].*? ){_HMS}{_ZONE} (?P<rest>\d{{4}})", re.I),
    re.compile(rf"[*.]?{_HMS} (?P<zone>[a-z]{{1,5}}) (?P<date>.+)", re.I),
)
_COMPACT = re.compile(
    rf"{_DAY8}[t _-]?{_HH}{_M}(?:{_S}(?:[.,]?(?P<decimals>(?<=[.,])\d+|\d{{3}}))?)?{_ZONE}", re.I
)
# These could be plain numbers, so they apply only if a whole column bears them out.
_SHORT_YEAR = re.compile(
    rf"(?P<date>\d{{6}})[t _-]?{_HH}{_M}{_S}?(?:\.0)? ?(?P<zone>z|(?:[+-]|2[bd])\d\d:?\d\d)?", re.I
)
_WHOLE_HOUR = re.compile(rf"{_DAY8}{_HH}(?:\.0)?")
_BARE_CLOCK = re.compile(rf"{_H}{_M}{_S}")
_PERIODS = (
    re.compile(rf"(?P<date>.{{6,}}[ t])?{_H}", re.I),
    re.compile(rf"{_H}:{_M}(?::00)? ?[-–~] ?\d\d?:\d\d(?::\d\d)?"),
)


def match_time(text: str, own: Form | None = None) -> re.Match[str] | None:
    """Match `text` against the known time formats; the match's groups are the time's parts.

    `own` is a format particular to the column, from `own_form`, and is tried first.
    """
    forms: tuple[Form | None, ...] = (own, *_WITH_COLONS) if ":" in text else (own, _COMPACT)
    for form in forms:
        if form and (match := form.fullmatch(text)):
            return match
    # Some countries write 09.30, but a number or a date with points is no time.
    match = _CLOCK.fullmatch(text)
    return match if match and not _is_number(text) else None


def own_form(sample: list[str], *, beside_date: bool, periods: bool) -> Form | None:
    """Detect a time format that only a whole column can reveal, and return its regex, or None.

    For example, a lone 2025051409 could be a plain number, but a column of such values is dates
    with hours. A format is accepted if over 90% of the values in `sample` fit it.

    Set `beside_date` if the dates are in a separate column: 093000 may then mean 09:30:00. Set
    `periods` for a counter report: a time may then be just an hour (9) or a range (09:00-10:00).
    """
    sample = [text for text in sample if not is_null(text) and text != "0"]

    def fits(form: Form) -> bool:
        times = (match.groupdict("0") for match in map(form.fullmatch, sample) if match)
        return sum(map(_on_the_clock, times)) > 0.9 * len(sample)

    forms = [*(_PERIODS if periods else ()), *([_BARE_CLOCK] if beside_date else ())]
    # Ten digits are Unix seconds, unless that would put them after 2033.
    if not (fits(_COMPACT) or any(len(text) == 10 and text < "2" for text in sample)):
        forms += [_WHOLE_HOUR, _SHORT_YEAR]
    return next(filter(fits, forms), None)


def _on_the_clock(time: dict[str, str]) -> bool:
    return int(time["hours"]) <= 24 and max(time.get("minutes", ""), time.get("seconds", "")) < "60"


def kind_of(text: str) -> Kind:
    if is_null(text):
        return "empty"
    if not re.search(r"\d", text):
        return "text"
    if (match := match_time(text)) and is_date(date_of(match)):
        return "moment"
    if (value := number(text, lambda: "point")) is not None:
        if text[0] not in "+0" and any(
            1e9 <= value / scale < 2.2e9 for scale in (1, 1e3, 1e6, 1e9)
        ):
            return "unix"
        return "date" if re.fullmatch(_DAY8, text) else "number"
    if match and not date_of(match):
        return "clock"
    return "date" if is_date(text) else "length" if is_length(text) else "text"


def kind_of_all(sample: list[str]) -> Kind:
    """Return the commonest kind of value in a column's sample, such as "date", "number" or "text".

    Empty cells and zeros are ignored, unless the sample has nothing else.
    """
    if own_form(sample, beside_date=False, periods=False):
        return "moment"
    # Some logs write 0 for a missing timestamp, so a 0 does not show that a column holds numbers.
    kinds = Counter(kind_of(text) for text in sample if text != "0")
    del kinds["empty"]
    return kinds.most_common(1)[0][0] if kinds else "number" if "0" in sample else "empty"


def date_of(time: re.Match[str]) -> str:
    parts = time.groupdict("")
    return parts.get("date", "") + parts.get("rest", "")


def _is_number(text: str) -> bool:
    return number(text, lambda: "point") is not None
