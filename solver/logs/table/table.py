"""The table inside a log: its delimiter, its header and its rows."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from heapq import merge
from itertools import takewhile

from solver.errors import SolverError
from solver.logs.files.text import Record, records, to_utf8
from solver.logs.options import LogOptions
from solver.logs.roles.names import Column, Role, candidates, named_by, unit_in
from solver.logs.skipped import ambiguous, invalid, shown

_DELIMITERS = ",;\t|"
_HEADER_LINES = 100
_MOST_COLUMNS = 500
_LONGEST_CELL = 64
_DATE_LIKE = re.compile(r"\s*\d{1,4}[-/.]\d\d?[-/.]\d")


@dataclass(frozen=True)
class Table:
    text: bytes
    delimiter: str
    header_line: int
    width: int
    columns: dict[Role, Column]

    def rows(self) -> Iterator[Record]:
        """Every record but the header and its title. Sorting can leave calls above the header."""
        for line, cells in records(self.text, self.delimiter):
            if line > self.header_line or (line < self.header_line and self._is_call(cells)):
                yield line, cells

    def values(self, *roles: Role) -> Iterator[tuple[int, str]]:
        """The cells of some columns, with their lines."""
        columns = [self.columns[role] for role in roles if role in self.columns]
        return ((line, cell(cells, column)) for line, cells in self.rows() for column in columns)

    def _is_call(self, cells: list[str]) -> bool:
        return all(cell(cells, column)[:1].isdigit() for column in self.columns.values())


def cell(cells: list[str], column: Column) -> str:
    """A cell's text, without padding or the marks that make a spreadsheet keep it as text."""
    if column.position >= len(cells):
        return ""
    text = cells[column.position].strip()
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text[: _LONGEST_CELL + 1]).replace("\u200b", "")
    return text.strip("='\"") if len(text) <= _LONGEST_CELL else text[:_LONGEST_CELL] + "…"


def find_table(data: bytes, options: LogOptions) -> Table:
    """Take as the header the first line that, split some way, names the columns of a call."""
    named = named_by(options)
    text = to_utf8(data, list(named.values()))
    nearest: tuple[int, int, list[str], str] | None = None
    for line, delimiter, cells in merge(*(_top(text, delimiter) for delimiter in _DELIMITERS)):
        found = candidates(cells, named)
        lack = _lack(found, named, cells)
        if not lack:
            columns = _choose(found, options, line)
            return _with_row_of_units(Table(text, delimiter, line, len(cells), columns))
        resemblance = _MOST_COLUMNS * sum(map(bool, found.values())) + len(cells)
        if nearest is None or resemblance > nearest[0]:
            nearest = resemblance, line, cells, lack
    if b"\0" in text[:10_000]:
        raise invalid("The log is binary data, not text. Save it as CSV.")
    if nearest is None:
        raise invalid("The log has no header. Begin it with a line such as 'start,duration'.")
    _, line, cells, lack = nearest
    headers = ", ".join(shown(header.strip()) for header in cells[:20])
    raise invalid(f"Line {line}, the likeliest header, reads {headers}. {lack}")


def _top(text: bytes, delimiter: str) -> Iterator[tuple[int, str, list[str]]]:
    top = takewhile(lambda record: record[0] <= _HEADER_LINES, records(text, delimiter))
    with suppress(SolverError):  # quotes need not pair up under the wrong delimiter
        yield from ((line, delimiter, cells[:_MOST_COLUMNS]) for line, cells in top if cells)


def _with_row_of_units(table: Table) -> Table:
    """Make a row such as "hh:mm, min" under the header a part of it."""
    line, cells = next(table.rows(), (0, []))
    column = table.columns.get("duration")
    if not column or re.search(r"\d", "".join(cells)) or not (unit := unit_in(cell(cells, column))):
        return table
    columns = table.columns | {"duration": replace(column, unit=unit)}
    return replace(table, header_line=line, columns=columns)


def _lack(found: dict[Role, list[Column]], named: dict[Role, str], cells: list[str]) -> str:
    """Why these cells will not do as the header; empty if they will."""
    if any(_DATE_LIKE.match(text) for text in cells):
        return "Those are values. Put a header such as 'start,duration' above the calls."
    for role, header in named.items():
        if not found[role]:
            return f"It has no column {shown(header)}: correct {role}_column."
    if not found["start"]:
        return "It has no column of start times: head one 'start', or name it with start_column."
    if not found["end"] and not found["duration"]:
        return (
            "It has no column of end times or call lengths: head one 'end' or 'duration', "
            "or name it with end_column or duration_column."
        )
    return ""


def _choose(found: dict[Role, list[Column]], options: LogOptions, line: int) -> dict[Role, Column]:
    if options.end_column and not options.duration_column:
        found = found | {"duration": []}
    elif options.duration_column and not options.end_column:
        found = found | {"end": []}
    for role, columns in found.items():
        if len(columns) > 1:
            first, second = (shown(column.header) for column in columns[:2])
            can_name = first != second and role != "end_date"
            remedy = f"Choose one with {role}_column" if can_name else "Rename one"
            raise ambiguous(
                f"Line {line}: {first} and {second} could each be the {role}. {remedy}."
            )
    return {role: columns[0] for role, columns in found.items() if columns}
