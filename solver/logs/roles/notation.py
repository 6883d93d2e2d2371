"""How one log writes its dates and numbers, and so a reader for each of its columns."""

from collections.abc import Callable, Iterator
from functools import cache, lru_cache, partial

import numpy as np

from solver.fields import Floats
from solver.logs.options import DateOrder, DecimalMark
from solver.logs.roles.roles import Roles
from solver.logs.table.column import Column
from solver.logs.values.dates import detect_order, midnight
from solver.logs.values.durations import LONGEST_CALL, Lengths
from solver.logs.values.forms import own_form
from solver.logs.values.numbers import detect_mark
from solver.logs.values.times import Times

_DATED = ("start", "end", "date", "end_date")
_NUMBERED = ("start", "end", "duration", "count", "erlangs")


class Notation:
    def __init__(self, roles: Roles, *, rough: bool = False) -> None:
        """A `rough` one guesses what is in doubt, which will do for comparing two columns."""
        self._roles = roles
        options = roles.options
        # Each costs a pass over the log, so it waits for a value that needs it.
        stated = options.date_order or ("day_first" if rough else None)
        order = cache(self._order)
        self._midnight = lru_cache(4096)(partial(midnight, stated=stated, detected=order))
        self.mark: Callable[[], DecimalMark] = cache(
            lambda: options.decimal_mark or ("point" if rough else self._mark())
        )

    def times(self, column: Column) -> Times:
        roles = self._roles
        unit = roles.options.timestamp_unit or column.unit
        beside_date = "date" in roles.columns
        form = own_form(column.filled, beside_date=beside_date, periods=roles.counts)
        if roles.options.timestamp_unit or (unit and not beside_date):
            form = None
        return Times(unit, form, roles.options.timezone, self._midnight, self.mark, roles.counts)

    def lengths(self, column: Column) -> Lengths:
        unit = self._roles.options.duration_unit or column.length_unit
        return Lengths(unit, self.mark, LONGEST_CALL * (1000 if self._roles.counts else 1))

    def sampled_times(self, column: Column) -> Floats:
        """The sample as seconds on its own clock."""
        day, seconds, _ = self.times(column).many(column.sample).T
        return np.asarray(np.nan_to_num(day) + seconds)

    def _order(self) -> DateOrder:
        dated = [column for role, column in self._roles.columns.items() if role in _DATED]
        return detect_order(self._values(dated, key=lambda text: text.partition(":")[0]))

    def _mark(self) -> DecimalMark:
        used = [column for role, column in self._roles.columns.items() if role in _NUMBERED]
        numbers = [column for column in used if column.kind != "moment"] or used
        return detect_mark(self._values(numbers, key=str), self._roles.table.sheet.delimiter)

    def _values(
        self, columns: list[Column], key: Callable[[str], str]
    ) -> Iterator[tuple[int, str]]:
        """Cells with their lines. Of those in a block that have one `key`, the first will do."""
        for block in self._roles.table.blocks(columns):
            firsts: dict[str, tuple[int, str]] = {}
            for column in columns:
                cells = column.cells(block.rows)[::-1]
                places = zip(block.lines[::-1].tolist(), cells, strict=True)
                firsts = dict(zip(map(key, cells), places, strict=True)) | firsts
            yield from sorted(firsts.values())
