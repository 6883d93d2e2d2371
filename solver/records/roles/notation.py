"""Detect a log's date order and decimal mark, and build parsers for its times and lengths."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import get_args

import numpy as np

from solver.fields import Floats
from solver.records.options import DateOrder, DecimalMark
from solver.records.roles.roles import Roles
from solver.records.table.column import Column
from solver.records.values.dates import detect_order, midnight
from solver.records.values.durations import LONGEST_CALL, LengthParser
from solver.records.values.forms import own_form
from solver.records.values.numbers import detect_mark
from solver.records.values.times import Times

_DATED = ("start", "end", "date", "end_date")
_NUMBERED = ("start", "end", "duration", "count", "erlangs", "price")


class Notation:
    """How one log writes dates and numbers, with parsers to suit its columns.

    The date order and decimal mark come from the options, or are detected when first needed.
    """

    def __init__(self, roles: Roles) -> None:
        self._roles = roles
        options = roles.options
        # Each costs a pass over the log, so it waits for a value that needs it.
        order = cache(self._order)
        self.mark = cache(lambda: options.decimal_mark or self._mark())
        self._midnight = lru_cache(4096)(
            partial(midnight, stated=options.date_order, detected=order)
        )
        self.times = cache(self._times)

    def lengths(self, column: Column) -> LengthParser:
        unit = self._roles.options.duration_unit or column.length_unit
        if column is self._roles.columns.get("period"):
            unit = column.length_unit
        # A period's total may be far longer than any one call.
        return LengthParser(unit, self.mark, LONGEST_CALL * (1000 if self._roles.counts else 1))

    def _times(self, column: Column) -> Times:
        roles, options = self._roles, self._roles.options
        unit, beside_date = options.timestamp_unit or column.unit, "date" in roles.columns
        form = None
        if not options.timestamp_unit and column.unit != "millisecond":
            form = own_form(column.filled, beside_date=beside_date, periods=roles.counts)
        return Times(unit, form, options.written_zone, self._midnight, self.mark, roles.counts)

    def _order(self) -> DateOrder:
        dated = [column for role, column in self._roles.columns.items() if role in _DATED]
        dates = self._values(dated, key=lambda text: text.partition(":")[0])
        return detect_order(dates, self._roles.warnings)

    def _mark(self) -> DecimalMark:
        used = [column for role, column in self._roles.columns.items() if role in _NUMBERED]
        numbers = [column for column in used if column.kind != "moment"] or used
        return detect_mark(self._values(numbers, key=str), self._roles.table.sheet.delimiter)

    def _values(
        self, columns: list[Column], key: Callable[[str], str]
    ) -> Iterator[tuple[int, str]]:
        """Yield (line number, text) for the cells in `columns`, through the whole table.

        To save work, many repeats are left out. Cells count as repeats if `key(text)` is the same.
        """
        for block in self._roles.table.blocks(columns):
            firsts: dict[str, tuple[int, str]] = {}
            for column in columns:
                cells = column.cells(block)[::-1]
                places = zip(block.lines[::-1].tolist(), cells, strict=True)
                firsts = dict(zip(map(key, cells), places, strict=True)) | firsts
            yield from sorted(firsts.values())


def rough_times(column: Column, roles: Roles) -> Floats:
    """Parse a column's sampled cells into wall-clock seconds, ignoring UTC offsets; NaN if bad.

    An unknown date order or decimal mark is guessed, so the result serves only to compare columns.
    """
    orders = [roles.options.date_order] if roles.options.date_order else get_args(DateOrder)
    readings = [_guessing(roles, order).times(column).many(column.sample) for order in orders]
    day, seconds, _ = min(readings, key=lambda moments: np.isnan(moments[:, 1]).sum()).T
    return np.asarray(np.nan_to_num(day) + seconds)


def rough_lengths(column: Column, roles: Roles) -> Floats:
    return _guessing(roles, None).lengths(column).many(column.sample)


def _guessing(roles: Roles, order: DateOrder | None) -> Notation:
    guesses = {"date_order": order, "decimal_mark": roles.options.decimal_mark or "point"}
    return Notation(replace(roles, options=roles.options.model_copy(update=guesses)))
