"""Each row of the table as numbers, with times still as they are written."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from math import isnan, nan

import numpy as np

from solver.fields import DAY_SECONDS, Floats
from solver.logs.files.text import LONGEST_LINE, Record
from solver.logs.options import LogOptions
from solver.logs.roles.names import Column, Role
from solver.logs.skipped import AmbiguousRow, Tally, UnusableRow, ambiguous, invalid, shown
from solver.logs.table.table import Table, cell
from solver.logs.values.dates import detect_order
from solver.logs.values.durations import duration
from solver.logs.values.numbers import detect_mark
from solver.logs.values.times import SMALLEST_UNIX_TIME, TimeReader

# An undated end this little before its start is a fault or a change of clocks, not the next day.
_CLOCK_SLIP = 3600
_MOST_UNUSABLE = 1_000_000  # they take the longest to read


@dataclass(frozen=True)
class Rows:
    """Times are wall-clock seconds from 1970, and an offset is NaN where the log gives none."""

    lines: Floats
    starts: Floats
    start_offsets: Floats
    lengths: Floats  # from a column of durations, or else on the wall clock from start to end
    end_offsets: Floats | None  # None with a column of durations


class RowReader:
    def __init__(self, table: Table, options: LogOptions) -> None:
        self._table = table
        self._columns = table.columns
        self._options = options

        # Each costs a pass over the log, so it waits for a value that needs it.
        dates = table.values("start", "end", "date", "end_date")
        numbers = table.values("start", "end", "duration")
        order = cache(lambda: options.date_order or detect_order(dates))
        mark = cache(lambda: options.decimal_mark or detect_mark(numbers, table.delimiter))
        self._times = TimeReader(options.timezone, order, mark)
        self._seconds = lru_cache(maxsize=16_384)(partial(duration, mark=mark))

    def read(self, records: Iterable[Record], tally: Tally, *, use_end: bool) -> Rows:
        values = array("d")
        for line, cells in records:
            try:
                if len(cells) != self._table.width:
                    self._check_width(cells)
                start, offset = self._time(cells, "start", "date")
                if use_end:
                    end, end_offset = self._time(cells, "end", "end_date", start, offset)
                    values.fromlist([line, start, offset, end - start, end_offset])
                else:
                    values.fromlist([line, start, offset, self._duration(cells)])
            except UnusableRow as reason:
                tally.add(line, str(reason))
                if tally.count > _MOST_UNUSABLE:
                    raise _too_many_unusable(tally) from None
            except AmbiguousRow as doubt:
                raise ambiguous(f"Line {line}: {doubt}") from None
        fields = np.frombuffer(values).reshape(-1, 5 if use_end else 4).T
        return Rows(fields[0], fields[1], fields[2], fields[3], fields[4] if use_end else None)

    def _check_width(self, cells: list[str]) -> None:
        if not cells:
            raise UnusableRow(f"the line is longer than {LONGEST_LINE:,} characters")
        # Taking the 12 of an unquoted 12,5 would be a silent misreading.
        if "".join(cells[self._table.width :]).strip():
            raise UnusableRow(
                f"the row has {len(cells)} cells and the header {self._table.width}; "
                f"put quotes around any cell that holds {self._table.delimiter!r}"
            )

    def _time(
        self, cells: list[str], role: Role, date_role: Role, start: float = nan, offset: float = nan
    ) -> tuple[float, float]:
        """A wall-clock time and its offset. For an end, `start` and `offset` are the start's."""
        column, date_column = self._columns[role], self._columns.get(date_role)
        try:
            unit = self._options.timestamp_unit or column.unit
            day, seconds, own_offset = self._times.moment(cell(cells, column), unit)
            if day is None and not date_column and isnan(start):
                raise UnusableRow("has no date; name the column of dates with date_column")
            if day == 0 and date_column and seconds < SMALLEST_UNIX_TIME:
                raise UnusableRow("is not a time of day such as 09:30")
            if column.utc and isnan(own_offset):
                own_offset = 0.0
            if day is None and date_column:
                column = date_column
                day = self._times.date(cell(cells, column))
        except UnusableRow as fault:
            raise _blamed(column, cells, fault) from None
        if day is None:  # an end with no date is the next time that the clock shows it
            own_offset = offset if isnan(own_offset) else own_offset
            shift = 0.0 if isnan(offset) else own_offset - offset
            earliest = start + shift - _CLOCK_SLIP
            return earliest + (seconds - earliest) % DAY_SECONDS, own_offset
        return day + seconds, own_offset

    def _duration(self, cells: list[str]) -> float:
        column = self._columns["duration"]
        unit = self._options.duration_unit or column.unit
        try:
            return self._seconds(cell(cells, column), unit)
        except (UnusableRow, AmbiguousRow) as fault:
            raise _blamed(column, cells, fault) from None


def _too_many_unusable(tally: Tally) -> Exception:
    first = tally.skipped().rows[0]
    return invalid(
        f"More than {_MOST_UNUSABLE:,} rows cannot be used. Line {first.line}: {first.reason}."
    )


def _blamed(column: Column, cells: list[str], fault: Exception) -> Exception:
    text = cell(cells, column)
    complaint = f"{shown(text)} {fault}" if text else "is empty"
    return type(fault)(f"{column.header} {complaint}")
