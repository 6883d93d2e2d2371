"""Clean the text of table cells, and parse whole columns without a function call for each cell."""

import unicodedata
from collections.abc import Callable
from math import nan

import numpy as np
from numpy.typing import NDArray

from solver.fields import Floats, Indices
from solver.records.log import AmbiguousRow, UnusableRow

Mask = NDArray[np.bool_]
Characters = NDArray[np.uint32]  # a row of code points for each cell, padded with zeros

ZERO = ord("0")
LINES_CROSS_CHECKED = 100_000  # past these, one telling value settles how the log is written
_LONGEST_CELL = 64
_NULLS = {
    spelling
    for word in ("", "NULL", "\\N", "None", "nil", "N/A", "NA", "NaT", "Unknown", "-", "--")
    for spelling in (word, word.lower(), word.upper())
} | {"0000-00-00 00:00:00", "0000-00-00"}


def clean(text: str) -> str:
    """A cell's text, without padding or the marks that make a spreadsheet keep it as text."""
    text = text.strip().replace("\0", "\ufffd")
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text[: _LONGEST_CELL + 1]).replace("\u200b", "")
    return text.strip("='\"") if len(text) <= _LONGEST_CELL else text[:_LONGEST_CELL] + "…"


def cleaned(cells: list[str]) -> list[str]:
    """`clean` for each cell."""
    joined = "".join(cells)
    marked = not joined.isascii() or any(mark in joined for mark in "='\"\0")
    if marked or max(map(len, cells), default=0) > _LONGEST_CELL:
        return list(map(clean, cells))
    return list(map(str.strip, cells))


def is_null(text: str) -> bool:
    """Whether a cell is empty, in any of the ways in which databases write that."""
    return text in _NULLS


def nulls(cells: list[str]) -> Mask:
    return np.fromiter(map(_NULLS.__contains__, cells), bool, len(cells))


def characters(cells: list[str]) -> Characters:
    width = max(1, max(map(len, cells), default=0))
    return np.array(cells, f"U{width}").view(np.uint32).reshape(len(cells), width)


def digits(cells: Characters) -> Mask:
    return cells - np.uint32(ZERO) < 10  # what comes before "0" wraps around


def distinct(cells: list[str] | Characters) -> tuple[list[str], Indices]:
    """Return the distinct texts, and for each cell the index of its text among them."""
    if not isinstance(cells, list):  # these come in long runs, of which the first will do
        firsts = np.append(True, (cells[1:] != cells[:-1]).any(axis=1))[: len(cells)]
        texts, codes = distinct(cells[firsts].view(f"U{cells.shape[1]}").ravel().tolist())
        return texts, codes[firsts.cumsum() - 1]
    numbers = {text: number for number, text in enumerate(dict.fromkeys(cells))}
    return list(numbers), np.fromiter(map(numbers.__getitem__, cells), np.intp, len(cells))


def parse_each(
    cells: list[str] | Characters, parse: Callable[[str], float | tuple[float, ...]], size: int = 1
) -> Floats:
    """Parse each distinct text once, and return a row of `size` numbers for each cell.

    The row is NaN where `parse` rejects the text.
    """
    texts, codes = distinct(cells)
    values = np.empty((len(texts), size))
    for number, text in enumerate(texts):
        try:
            values[number] = parse(text)
        except (UnusableRow, AmbiguousRow):
            values[number] = nan
    return values[codes]


def pick(cells: list[str], chosen: Mask) -> list[str]:
    return [cells[index] for index in np.flatnonzero(chosen).tolist()]
