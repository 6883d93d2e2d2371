"""Read CSV-like text, whose cells are separated by commas, semicolons, tabs or bars."""

import csv
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import compress, repeat

import numpy as np

from solver.records.files.limits import too_large
from solver.records.files.sheet import Block, Record, Sheet, in_blocks
from solver.records.files.text import LONGEST_LINE, TOO_LONG, Text
from solver.records.log import invalid, shown

_DELIMITERS = ",;\t|"
_MAX_LINES_IN_A_ROW = 100
_MAX_BLANK_LINES = 2_000_000  # beyond one for each row; a spreadsheet may save a million


def sheets(text: Text) -> list[Sheet]:
    return [Sheet(partial(_blocks, text, delimiter), delimiter) for delimiter in _DELIMITERS]


def _blocks(text: Text, delimiter: str) -> Iterator[Block]:
    return _Splitter(text, delimiter).blocks()


class _Splitter:
    """Splits a text into blocks of rows, in one pass.

    Lines are split in bulk, unless a quoted cell spans several.
    """

    def __init__(self, text: Text, delimiter: str) -> None:
        self._batches = text.batches()
        self._delimiter = delimiter
        self._reader = partial(csv.reader, delimiter=delimiter, skipinitialspace=True)
        self._blank = f'{delimiter}" \t\xa0'
        self._done = 0  # lines
        self._blank_surplus = 0  # blank lines, less the others

    def blocks(self) -> Iterator[Block]:
        for lines in self._batches:
            if block := self._at_once(lines):
                self._done += len(lines)
                yield block
            else:
                yield from in_blocks(self._one_by_one(deque(lines)))

    def _at_once(self, lines: list[str]) -> Block | None:
        """Split a batch of lines in bulk; return None if they must be split one by one.

        That is so if a row spans lines, or a line is too long.
        """
        numbers = np.arange(len(lines)) + self._done + 1
        if not all(filled := list(map(str.strip, lines, repeat(self._blank)))):
            lines, numbers = list(compress(lines, filled)), numbers[list(map(bool, filled))]
        self._blank_surplus += len(filled) - 2 * len(lines)
        if self._blank_surplus > _MAX_BLANK_LINES:
            raise too_large(f"a log is {_MAX_BLANK_LINES:,} blank lines", "Remove them.")
        if not lines:
            return Block.of([], [])
        if max(map(len, lines)) > LONGEST_LINE:
            return None
        if '"' not in (joined := self._delimiter.join(lines)):
            widths = np.fromiter(map(str.count, lines, repeat(self._delimiter)), np.intp) + 1
            return Block(numbers, widths, joined.split(self._delimiter))
        with suppress(csv.Error):
            # A quote left open swallows a line, if only the empty one added here.
            *rows, _ = map(tuple, self._reader([*lines, ""]))
            if len(rows) == len(lines):
                return Block.of(numbers, rows)
        return None

    def _one_by_one(self, lines: deque[str]) -> Iterator[Record]:
        while lines:
            line = lines.popleft()
            self._done = number = self._done + 1
            if len(line) > LONGEST_LINE:
                yield number, TOO_LONG
            elif line.strip(self._blank):
                cells = next(self._reader([line + "\n"]))
                runs_on = cells[-1].endswith("\n")
                yield number, self._running_on(line, lines, cells[-1]) if runs_on else cells

    def _running_on(self, line: str, rest: deque[str], opened: str) -> list[str]:
        """Return the cells of a row that begins on `line`, and has a quoted cell spanning lines.

        Further lines are taken from `rest`. `opened` is the beginning of that cell, for the error
        if its quote is never closed. The parsing is strict, or a stray quote would swallow rows.
        """
        number = self._done

        def lines() -> Iterator[str]:
            yield line + "\n"
            while self._done - number < _MAX_LINES_IN_A_ROW:
                while not rest and (batch := next(self._batches, None)) is not None:
                    rest.extend(batch)
                if not rest or len(rest[0]) > LONGEST_LINE:
                    return
                self._done += 1
                yield rest.popleft() + "\n"

        try:
            return next(self._reader(lines(), strict=True))
        except csv.Error:
            raise invalid(
                f"Line {number}: the quote before {shown(opened.strip())} is not closed. "
                "Close it or remove it."
            ) from None
