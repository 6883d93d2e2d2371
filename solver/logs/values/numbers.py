"""Numbers with a decimal point or comma, and perhaps marks between the thousands."""

import re
from collections.abc import Callable, Iterable

from solver.logs.files.text import LINES_CROSS_CHECKED
from solver.logs.options import DecimalMark
from solver.logs.skipped import ambiguous, shown

_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_FORMS: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(r"[+-]?(?=\.?\d)(\d*|[1-9]\d?\d?([, '’]\d{3})+)(\.\d*)?([eE][+-]?\d+)?"),
    "comma": re.compile(r"[+-]?(?=,?\d)(\d*|[1-9]\d?\d?([. '’]\d{3})+)(,\d*)?([eE][+-]?\d+)?"),
}
_TO_PLAIN: dict[DecimalMark, dict[int, int | None]] = {
    "point": str.maketrans("", "", ", '’"),
    "comma": str.maketrans(",", ".", ". '’"),
}


def number(text: str, mark: Callable[[], DecimalMark]) -> float | None:
    """The value, or None if `text` is not a number. `mark` is asked only if it matters."""
    if text.isdecimal():
        return float(text)
    if _EITHER_WAY.fullmatch(text):
        return float(text.translate(_TO_PLAIN[mark()]))
    if text.replace(".", "", 1).isdecimal():
        return float(text)
    for reading, form in _FORMS.items():
        if form.fullmatch(text):
            return float(text.translate(_TO_PLAIN[reading]))
    return None


def detect_mark(values: Iterable[tuple[int, str]], delimiter: str) -> DecimalMark:
    """The decimal mark that the log's numbers show, given with their lines."""
    shown_marks: set[DecimalMark] = set()
    doubts: dict[str, tuple[int, str]] = {}
    for line, text in values:
        if shown_marks and line > LINES_CROSS_CHECKED:
            break
        digits = text.rstrip("abcdefghijklmnopqrstuvwxyz ")  # "1,234 s"
        if _EITHER_WAY.fullmatch(digits):
            doubts.setdefault(digits[-4], (line, text))
        elif not digits.isdecimal():
            fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(digits)]
            shown_marks.update(fitting if len(fitting) == 1 else ())
    if len(shown_marks) == 1:
        return shown_marks.pop()
    if not doubts or (delimiter == "," and not shown_marks and "," not in doubts):
        return "point"  # whoever writes decimal commas does not separate cells with them
    line, text = min(doubts.values())
    raise ambiguous(
        f"Line {line}: the mark in {shown(text)} could come before decimals or between thousands. "
        "Set decimal_mark to point or comma."
    )
