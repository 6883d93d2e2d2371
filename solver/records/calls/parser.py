"""Parse one block of rows into numeric arrays, and record why any row cannot be parsed."""

from collections.abc import Callable
from functools import partial
from math import nan

import numpy as np

from solver.fields import DAY_SECONDS, Floats
from solver.records.files.sheet import Block
from solver.records.log import AmbiguousRow, UnusableRow, ambiguous, shown
from solver.records.roles.names import Role
from solver.records.roles.notation import Notation
from solver.records.roles.roles import Roles
from solver.records.table.column import Column
from solver.records.values.cells import Mask, distinct, nulls, parse_each
from solver.records.values.numbers import amount, truth
from solver.records.values.times import SMALLEST_UNIX_TIME


class Parser:
    """Parses the columns of one block of rows into arrays of numbers.

    `faults` collects, for each row that cannot be used, the first reason found. An empty cell is
    such a reason, unless its column is parsed as `optional`.
    """

    def __init__(self, block: Block, roles: Roles, notation: Notation) -> None:
        self.block, self.roles, self.notation = block, roles, notation
        self.faults: dict[int, str] = {}  # by the row's place in the block

    def cells(self, role: Role) -> list[str]:
        return self.roles.columns[role].cells(self.block)

    def skip(self, unusable: Mask, reason: str) -> None:
        for row in np.flatnonzero(unusable).tolist():
            self.faults.setdefault(row, reason)

    def moments(self, role: Role, *, optional: bool = False) -> Floats:
        """Parse the column of times that has `role`, and return three numbers for each row.

        They are the date (seconds from 1970 to its midnight), the time of day and the UTC offset,
        all in seconds. An offset that is not known is NaN. So is the date of an end written only as
        a time of day. An empty cell makes its row unusable, unless `optional` is set.
        """
        columns = self.roles.columns
        column, cells = columns[role], self.cells(role)
        times = self.notation.times(column)
        moments = times.many(cells)
        day, clock, offset = moments.T
        if optional:
            clock[nulls(cells) | (column.holds_times & (day + clock < DAY_SECONDS))] = nan
        self._explain(np.isnan(clock), column, cells, times.one, optional)
        if column.utc:
            offset[np.isnan(offset)] = 0.0
        # An end with no date of its own is dated later, from its call's start.
        follows = role == "end" and "start" in columns
        dates = columns.get("end_date") if role == "end" else None
        dates = dates or (None if follows else columns.get("date"))
        undated = np.isnan(day) & ~np.isnan(clock)
        if dates:
            small = (day == 0) & (clock < SMALLEST_UNIX_TIME)
            self._blame(small, column, cells, "is not a time of day such as 09:30")
            written = dates.cells(self.block)
            day[undated] = parse_each(written, times.date)[undated, 0]
            self._explain(undated & np.isnan(day), dates, written, times.date)
        elif not follows and self.roles.counts and len(set(column.sample)) == len(column.sample):
            day[undated] = 0  # the hours of a typical day
        elif not follows:
            reason = "has no date; name the column of dates with date_column"
            self._blame(undated, column, cells, reason)
        return moments

    def lengths(self, role: Role, *, optional: bool = False) -> Floats:
        """Parse the role's column as lengths in seconds, with NaN for an empty or unreadable cell.

        Such a cell makes its row unusable, except that `optional` allows empty ones.
        """
        column, cells = self.roles.columns[role], self.cells(role)
        lengths = self.notation.lengths(column)
        seconds = lengths.many(cells)
        self._explain(np.isnan(seconds), column, cells, lengths.one, optional)
        return seconds

    def amounts(self, role: Role, *, optional: bool = False) -> Floats:
        """Parse the role's column as counts, loads or prices, with NaN for an empty or bad cell.

        Such a cell makes its row unusable, except that `optional` allows empty ones.
        """
        return self._few(role, partial(amount, mark=self.notation.mark), optional)

    def truths(self, role: Role) -> Floats:
        """Parse the role's column of true and false as 1 and 0, with NaN for an empty cell."""
        return self._few(role, truth, optional=True)

    def _few(self, role: Role, parse: Callable[[str], float], optional: bool) -> Floats:
        """Return `parse` of each cell in the role's column, calling it once per distinct text.

        A cell that `parse` rejects gives NaN. Its row is unusable, unless the cell is empty and
        `optional` is set.
        """
        column = self.roles.columns[role]
        written, codes = distinct(column.whole_cells(self.block))
        texts = column.tidy(written)
        values = parse_each(texts, parse)[:, 0]
        if (failed := np.isnan(values) & ~(nulls(texts) & optional)).any():
            self._explain(failed[codes], column, self.cells(role), parse)
        return values[codes]

    def _explain(
        self,
        failed: Mask,
        column: Column,
        cells: list[str],
        parse: Callable[[str], object],
        optional: bool = False,
    ) -> None:
        if optional and failed.any():
            failed = failed & ~nulls(cells)
        reasons: dict[str, str | None] = {}
        for row in np.flatnonzero(failed).tolist():
            text = cells[row]
            if row in self.faults:
                continue
            if text not in reasons:
                try:
                    reasons[text] = None
                    parse(text)
                except UnusableRow as fault:
                    reasons[text] = _complaint(column, text, fault)
                except AmbiguousRow as doubt:
                    line = self.block.lines[row]
                    raise ambiguous(f"Line {line}: {_complaint(column, text, doubt)}") from None
            if reason := reasons[text]:
                self.faults[row] = reason

    def _blame(self, failed: Mask, column: Column, cells: list[str], fault: str) -> None:
        for row in np.flatnonzero(failed).tolist():
            self.faults.setdefault(row, _complaint(column, cells[row], fault))


def _complaint(column: Column, text: str, fault: object) -> str:
    return f"{column.header or column} " + (f"{shown(text)} {fault}" if text else "is empty")
