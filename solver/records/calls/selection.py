"""Keep the rows that match the `where` option, and group them by their value in a column.

Both serve to pick apart a file that covers several radio cells.
"""

import re
import unicodedata
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from solver.errors import SolverError
from solver.records.files.sheet import Block
from solver.records.log import invalid, shown
from solver.records.roles.names import CELL, named
from solver.records.roles.roles import Roles
from solver.records.table.column import Column
from solver.records.values.cells import clean, distinct, is_null

MAX_GROUPS = 10_000
_MAX_LISTED = 5


class Selection:
    def __init__(self, roles: Roles, by: str | None) -> None:
        self.by = roles.find(by, "by") if by else None
        self.groups: dict[str, int] = {}
        self.cells = named(CELL, roles.free)
        # In RADIUS for Wi-Fi, the called station is an access point; for telephony, a number.
        stations = named("calledstationid", roles.free)
        self.cells[:0] = [column for column in stations if column.kind == "text"]
        self._wanted: dict[Column, set[str]] = defaultdict(set)
        for name, values in roles.options.wanted().items():
            self._wanted[roles.find(name, "where")] |= values
        self._watched = [] if self.by or self._wanted.keys() & self.cells else self.cells
        self._seen: dict[Column, dict[str, None]] = defaultdict(dict)
        self._matched: set[Column] = set()

    def wanted(self, block: Block) -> Block:
        for column, values in self._wanted.items():
            cells = column.whole_cells(block)
            self._note(column, cells)
            folded = set(map(_folded, values))
            kept = {text for text in set(cells) if _folded(text) in folded}
            self._matched.update([column] if kept else [])
            block = block.where(map(kept.__contains__, cells))
        return block

    def group_numbers(self, block: Block) -> NDArray[np.int32]:
        if not self.by:
            return np.zeros(block.size, np.int32)
        names, codes = distinct(self.by.cells(block))
        numbers = [self.groups.setdefault(name, len(self.groups)) for name in names]
        if len(self.groups) > MAX_GROUPS:
            message = f"The limit is {MAX_GROUPS:,} values of {self.by}. Split by another column."
            raise SolverError("limit_exceeded", message)
        return np.array(numbers, np.int32)[codes]

    def note_cells(self, block: Block) -> None:
        for column in self._watched:
            self._note(column, column.whole_cells(block))

    def refuse_if_unmatched(self) -> None:
        for column, values in self._wanted.items():
            if column not in self._matched and self._seen[column]:
                asked = " or ".join(map(shown, sorted(values)[:_MAX_LISTED]))
                raise invalid(
                    f"No row has {asked} in {column}, which holds {self._listed(column)}. "
                    "Correct where."
                )

    def warnings(self) -> list[str]:
        for column in self._watched:
            if len(seen := self._seen[column]) > 1:
                example = shown(f"{column.label}={next(iter(seen))}")
                return [
                    f"{column} names several cells or sites ({self._listed(column)}), and their "
                    f"traffic was added up. Pick one with where, as in {example}."
                ]
        return []

    def _note(self, column: Column, cells: list[str]) -> None:
        if len(seen := self._seen[column]) <= _MAX_LISTED:
            texts = map(clean, dict.fromkeys(cells))
            seen |= dict.fromkeys(text for text in texts if not is_null(text))

    def _listed(self, column: Column) -> str:
        values = list(self._seen[column])
        more = " and more" if len(values) > _MAX_LISTED else ""
        return ", ".join(map(shown, values[:_MAX_LISTED])) + more


def _folded(text: str) -> str:
    """Normalise a value for comparison, dropping case, padding and a trailing "." or ".0".

    Typing or a spreadsheet may add any of these.
    """
    plain = unicodedata.normalize("NFKC", text).casefold().strip(" \t\0='\"\u200b")
    return re.sub(r"\.0?$", "", plain)
