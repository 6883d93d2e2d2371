"""Read an Excel workbook's worksheets as the rows of text that a CSV file would hold."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import cached_property, partial
from itertools import islice
from typing import IO, Any
from zipfile import ZipFile

from solver.errors import SolverError
from solver.records.files.limits import Budget
from solver.records.files.sheet import (
    MAX_COLUMNS,
    Block,
    Cells,
    Row,
    Sheet,
    count_filled,
    in_blocks,
)
from solver.records.files.text import LONGEST_LINE
from solver.records.files.workbook_parts import Package
from solver.records.log import invalid, shown

_MAX_ROWS = 2**20  # Excel's own limit
_ROWS_IN_A_BYTE = 100  # per byte sent, at most: openpyxl yields even the rows that a file omits
_HEADER_ROWS = 100
_DAY_ZERO = datetime(1899, 12, 31)
_VALUE = re.compile(r"\s*(\d+[-/.:]\w+[-/.: ]\d|[\d.,:]+\s*$)")  # a date, a time or a number


def sheets(file: IO[bytes], archive: ZipFile, budget: Budget) -> Iterator[tuple[str, Sheet]]:
    """Yield (name, sheet) for each visible worksheet of an Excel workbook.

    Worksheets with the same header are joined into one sheet, under the name of the first.
    """
    alike: dict[object, list[_Worksheet]] = defaultdict(list)
    with _guarded():
        package = Package(file, archive, budget)
        for each in package.worksheets:
            if each.sheet_state == "visible":
                worksheet = _Worksheet(each, package, budget)
                names = frozenset(map(_names, worksheet.headers.values()))
                alike[names or worksheet].append(worksheet)
    for group in alike.values():
        yield group[0].title, Sheet(partial(_blocks, group), warnings=list(_join_warning(group)))


class _Worksheet:
    """One of openpyxl's worksheets, as rows of text."""

    def __init__(self, sheet: Any, package: Package, budget: Budget) -> None:
        self.title: str = sheet.title
        self._sheet, self._package, self._budget = sheet, package, budget
        self._rows_charged = 0

    def rows(self) -> Iterator[Row]:
        """Yield the number and the cells of each row that is not blank."""
        for number, values in enumerate(self._sheet.iter_rows(values_only=True), start=1):
            self._package.next_row()
            if number > _MAX_ROWS:
                raise invalid(f"The worksheet has more rows than Excel allows, {_MAX_ROWS:,}.")
            if number > self._rows_charged:
                self._rows_charged += _ROWS_IN_A_BYTE
                self._budget.check_ratio(_ROWS_IN_A_BYTE, _ROWS_IN_A_BYTE)
            values = values[:MAX_COLUMNS]
            if values.count(None) < len(values):
                cells = list(map(_text, values))
                if any(map(str.strip, cells)):
                    yield number, cells

    @cached_property
    def headers(self) -> dict[int, Cells]:
        """The rows near the top of the worksheet that may be its header, keyed by line number.

        Rows that hold a date or a number are ruled out. Of the rest, the row with the most
        non-empty cells is taken, or all such rows if they tie.
        """
        top = [row for row in islice(self.rows(), _HEADER_ROWS) if not _holds_values(row[1])]
        # This leaves out a title above the header, which usually fills fewer cells.
        most = max([2, *(count_filled(cells) for _, cells in top)])
        return {line: cells for line, cells in top if count_filled(cells) == most}

    def rows_after_another(self) -> Iterator[Row]:
        """Yield only this worksheet's rows of data, so that they can continue another worksheet.

        The header is left out, and so is any text above it, such as the report's title.
        """
        line, header = min(self.headers.items())
        for number, cells in self.rows():
            # Sorting a worksheet can move rows of data above the header. Those are kept.
            is_title = number < line and not (
                2 * count_filled(cells) > count_filled(header) and _holds_values(cells)
            )
            if not is_title and number not in self.headers:
                yield number, cells


def _holds_values(cells: Cells) -> bool:
    return any(map(_VALUE.match, cells))


def _names(header: Cells) -> tuple[tuple[int, str], ...]:
    """Return (position, name) for each filled cell of a header, in lower case without spaces."""
    names = ("".join(cell.casefold().split()) for cell in header)
    return tuple((place, name) for place, name in enumerate(names) if name)


def _join_warning(group: list[_Worksheet]) -> Iterator[str]:
    if len(group) > 1:
        yield (
            f"The {len(group)} worksheets from {shown(group[0].title)} to {shown(group[-1].title)} "
            "share a header, and were read as one log, with lines counted on through them. If they "
            "are of different cells, or one repeats the others, send only one."
        )


def _blocks(group: list[_Worksheet]) -> Iterator[Block]:
    def rows() -> Iterator[Row]:
        line = 0
        for worksheet in group:
            before = line
            for number, cells in worksheet.rows_after_another() if before else worksheet.rows():
                yield (line := before + number), cells

    blocks = in_blocks(rows())
    while True:
        with _guarded():
            block = next(blocks, None)
        if block is None:
            return
        yield block


def _text(value: Any) -> str:
    if isinstance(value, datetime) and value.year <= 1900:  # a length, formatted as a time of day
        value -= _DAY_ZERO
    if isinstance(value, timedelta) and value < timedelta(0):
        return "-1"
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else str(value)[:LONGEST_LINE]


@contextmanager
def _guarded() -> Iterator[None]:
    """Silence openpyxl's warnings, and turn any exception that it raises into `invalid_log`.

    The warnings concern features that do not matter here. A bad file can cause any exception.
    """
    with warnings.catch_warnings(action="ignore"):
        try:
            yield
        except SolverError:
            raise
        except Exception as error:
            message = f"The Excel workbook is damaged ({str(error)[:100]}). Save the log as CSV."
            raise invalid(message) from None
