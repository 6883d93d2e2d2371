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
LINES_CROSS_CHECKED = 100_000  # after this line, stop seeking conflicts in date order or decimals
_LONGEST_CELL = 64
_NULLS = {
    spelling
    for word in ("", "NULL", "\\N", "None", "nil", "N/A", "NA", "NaT", "Unknown", "-", "--")
    for spelling in (word, word.lower(), word.upper())
} | {"0000-00-00 00:00:00", "0000-00-00"}


def clean(text: str) -> str:
    """Return a cell's text without padding, or the = and quotes that spreadsheets put around it.

    Unicode is normalised, and a very long text is cut short.
    """
    text = text.strip().replace("\0", "\ufffd")
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text[: _LONGEST_CELL + 1]).replace("\u200b", "")
    return text.strip("='\"") if len(text) <= _LONGEST_CELL else text[:_LONGEST_CELL] + "…"


def cleaned(cells: list[str]) -> list[str]:
    """Return the cells without padding or spreadsheet quoting: `clean` on each, but faster."""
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
    if not isinstance(cells, list):  # equal cells come in long runs: look at the first of each
        firsts = np.append(True, (cells[1:] != cells[:-1]).any(axis=1))[: len(cells)]
        texts, codes = distinct(cells[firsts].view(f"U{cells.shape[1]}").ravel().tolist())
        return texts, codes[firsts.cumsum() - 1]
    numbers = {text: number for number, text in enumerate(dict.fromkeys(cells))}
    return list(numbers), np.fromiter(map(numbers.__getitem__, cells), np.intp, len(cells))


def parse_each(
    cells: list[str] | Characters, parse: Callable[[str], float | tuple[float, ...]], size: int = 1
) -> Floats:
    """Apply `parse` to the cells, once per distinct text; return an array of shape (cells, size).

    `size` is how many numbers `parse` returns. A cell that it rejects gets a row of NaN.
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
