"""Parse numbers, with a decimal point or comma and any thousands separators; and true or false."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from solver.fields import Floats
from solver.records.log import UnusableRow, ambiguous, shown
from solver.records.options import DecimalMark
from solver.records.values.cells import LINES_CROSS_CHECKED

_LARGEST_AMOUNT = 10**9
# As programs, databases, and spreadsheets in several languages write them. Access writes -1.
_TRUE = "true yes 1 t y -1 wahr vrai verdadero verdadeiro vero waar prawda истина"
_FALSE = "false no 0 f n falsch faux falso onwaar fałsz ложь"
_TRUTHS = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_EITHER_WAY_AMONG = re.compile(rf"\n{_EITHER_WAY.pattern}\n")
_FORMS: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(r"[+-]?(?=\.?\d)(\d*|[1-9]\d?\d?([, '’]\d{3})+)(\.\d*)?([eE][+-]?\d+)?"),
    "comma": re.compile(r"[+-]?(?=,?\d)(\d*|[1-9]\d?\d?([. '’]\d{3})+)(,\d*)?([eE][+-]?\d+)?"),
}
_TO_PLAIN: dict[DecimalMark, dict[int, int | None]] = {
    "point": str.maketrans("", "", ", '’"),
    "comma": str.maketrans(",", ".", ". '’"),
}


def number(text: str, mark: Callable[[], DecimalMark]) -> float | None:
    """Parse `text` as a number, or return None if it is not one.

    `mark` returns the log's decimal mark, and is called only for an ambiguous text such as 1,234.
    """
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


def amount(text: str, mark: Callable[[], DecimalMark]) -> float:
    """Parse a count, a load or a price. A percent sign is ignored, so 45% gives 45."""
    if (value := number(text.rstrip("% "), mark)) is None or not 0 <= value <= _LARGEST_AMOUNT:
        raise UnusableRow(f"is not a number from 0 to {_LARGEST_AMOUNT:,}")
    return value


def truth(text: str) -> bool:
    if (value := _TRUTHS.get(re.sub(r"[.,]0+$|\(\)$", "", text.casefold()))) is None:
        raise UnusableRow("is not true or false, yes or no, or 1 or 0")
    return value


def plain_numbers(cells: list[str], mark: Callable[[], DecimalMark]) -> Floats:
    """Parse cells in bulk if all are digits with at most a decimal point; else return all NaN.

    This is a fast path for `number`. `mark` returns the log's decimal mark: if that is a comma, a
    cell such as 1.234 is not plain.
    """
    text = "\n" + "\n".join(cells) + "\n"
    plain = not text.encode(errors="replace").translate(None, b"0123456789.\n")
    if plain and not (_EITHER_WAY_AMONG.search(text) and mark() == "comma"):
        with suppress(ValueError):
            return np.fromiter(map(float, cells), float, len(cells))
    return np.full(len(cells), np.nan)


def detect_mark(values: Iterable[tuple[int, str]], delimiter: str) -> DecimalMark:
    """Return whether a log's numbers use a decimal point or comma; raise if that stays in doubt.

    `values` are its (line number, cell text) pairs, and `delimiter` is what separates its cells.
    """
    shown_marks: set[DecimalMark] = set()
    doubts: dict[str, tuple[int, str]] = {}
    for line, text in values:
        if shown_marks and line > LINES_CROSS_CHECKED:
            break
        figures = text.rstrip("abcdefghijklmnopqrstuvwxyz% ")  # "1,234 s"
        if _EITHER_WAY.fullmatch(figures):
            doubts.setdefault(figures[-4], (line, text))
        elif not figures.isdecimal():
            fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(figures)]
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
