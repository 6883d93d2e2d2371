"""`Table`: the columns and records of a sheet, with or without a header."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, zip_longest

import numpy as np

from solver.errors import SolverError
from solver.records.files.sheet import MAX_COLUMNS, Block, Cells, Row, Sheet
from solver.records.table.column import Column, unit_in, words

_ROWS_SAMPLED, _BLOCKS_SAMPLED = 1000, 20
_MAX_SAMPLED_TEXT = 4_000_000
_LONGEST_HEADER = 200
_SQL_TYPE = re.compile(r"\s*(integer|(n?varchar|char)\(\d+\)|uniqueidentifier)?\s*", re.I)


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    header_line: int | None
    first_line: int  # records come from here on
    columns: list[Column]

    @classmethod
    def under(cls, sheet: Sheet, line: int, header: Cells) -> "Table":
        rows = top_rows(sheet, line + 1, _ROWS_SAMPLED)
        below = rows.pop(0) if rows and _describes_columns(rows[0][1]) else (line, ())
        top = _as_block([row for row in rows if row[1] != header])
        return cls(sheet, line, below[0] + 1, columns_of(header, top, below[1]))

    @classmethod
    def without_header(cls, sheet: Sheet, line: int, width: int) -> "Table":
        top = _as_block(top_rows(sheet, line, _ROWS_SAMPLED))
        return cls(sheet, None, line, columns_of(("",) * width, top))

    @property
    def open_ended(self) -> bool:
        """Whether it is acceptable for a row to have more cells than the table has columns.

        It is in two cases. One is a headerless export in a known layout, which may have extra
        columns at its end. The other is a file so wide that only its first `MAX_COLUMNS` were kept.
        """
        named = self.header_line is None and bool(self.columns[0].header)
        return named or len(self.columns) == MAX_COLUMNS

    def blocks(self, needed: Sequence[Column]) -> Iterator[Block]:
        """Yield the table's rows of data in blocks, without the header or any titles above it.

        Sorting a file can leave data above the header. A row there is kept if its cell in each
        `needed` column begins with a digit.
        """
        for block in self.sheet.blocks():
            if block.size and block.lines[0] < self.first_line:
                digits = [[text[:1].isdigit() for text in column.cells(block)] for column in needed]
                sorted_in = np.all(digits, axis=0) & (block.lines != self.header_line)
                block = block.where(sorted_in | (block.lines >= self.first_line))
            yield block

    def is_header(self, row: Cells) -> bool:
        """Whether a row repeats the header, as where exports were joined end to end."""
        repeats = [cell.strip() for cell in row] == [column.header for column in self.columns]
        return repeats or all(map(_SQL_TYPE.fullmatch, row))


def columns_of(header: Cells, top: Block, below: Sequence[str] = ()) -> list[Column]:
    pairs = islice(zip_longest(header, below[: len(header)], fillvalue=""), MAX_COLUMNS)
    return [
        Column(position, cell.strip()[:_LONGEST_HEADER], under[:_LONGEST_HEADER], top)
        for position, (cell, under) in enumerate(pairs)
    ]


def called(name: str, columns: list[Column]) -> list[Column]:
    """Return the columns headed `name`: exact matches, or else ignoring case and punctuation."""
    letters = "".join(words(name))
    exact = [column for column in columns if column.header == name.strip()]
    return exact or [column for column in columns if letters and "".join(column.words) == letters]


def top_rows(sheet: Sheet, first_line: int, most: int) -> list[Row]:
    rows: list[Row] = []
    size = 0
    with suppress(SolverError):  # quotes need not pair up under the wrong delimiter
        for block in islice(sheet.blocks(), _BLOCKS_SAMPLED):
            for line, cells in zip(block.lines.tolist(), block.rows, strict=True):
                if line >= first_line:
                    rows.append((line, cells))
                    size += len(cells) + sum(map(len, cells))
                    if len(rows) == most or size > _MAX_SAMPLED_TEXT:
                        return rows
            if len(block.faults) > most:
                break
    return rows


def _as_block(rows: list[Row]) -> Block:
    return Block.of([line for line, _ in rows], [cells for _, cells in rows])


def _describes_columns(cells: Cells) -> bool:
    """Whether a row gives the columns' units, or their SQL types as in Cisco's exports."""
    units = not re.search(r"\d", "".join(cells)) and any(map(unit_in, cells[:MAX_COLUMNS]))
    return units or all(map(_SQL_TYPE.fullmatch, cells))
