"""Find and read the column, if any, that tells voice calls from data sessions and messages."""

import re
from typing import Self

import numpy as np
from numpy.typing import NDArray

from solver.records.files.sheet import Block
from solver.records.roles.names import SERVICE, named
from solver.records.roles.roles import Roles
from solver.records.table.column import Column, words
from solver.records.table.table import called
from solver.records.values.cells import distinct

_MAX_KINDS = 12
_WORDS = {
    "voice": "voice|speech|telephony|vo(?:lte|ip|nr|wifi)|cs|moc|mtc|voz|voce|voix|sprache|голос",
    "data": "data|daten|datos|dati|internet|gprs|packet|ps|pdp",
    "messages": "[sm]ms(?:m[ot])?|ussd",
}


class Services:
    """Numbers the values of the column that gives each row's service, such as voice or data.

    `names` lists the values seen so far, and a value's number is its index there.
    """

    def __init__(self, column: Column) -> None:
        self.column = column
        self.names: list[str] = []

    @classmethod
    def among(cls, roles: Roles) -> Self | None:
        """Find the column that says whether each row is a voice call, a data session or a message.

        Returns a reader for that column, or None if the log seems to have no such column.
        """
        if roles.counts:
            return None
        picked = [c for name in roles.options.wanted() for c in called(name, roles.free)]
        few = [c for c in roles.free if c not in picked and len(set(c.sample)) <= _MAX_KINDS]

        # Rank a column by how many of the three services appear in its values. A header such as
        # "service type" breaks ties.
        def likelihood(column: Column) -> tuple[int, bool, bool]:
            values, by_name = set(column.sample), bool(named(SERVICE, [column]))
            return len(set(map(service_of, values)) - {None}), by_name and len(values) > 1, by_name

        best = max(few, key=likelihood, default=None)
        return cls(best) if best and any(likelihood(best)) else None

    @property
    def few(self) -> bool:
        """Whether the column of services has had at most `_MAX_KINDS` distinct values so far."""
        return len(self.names) <= _MAX_KINDS

    def numbers(self, block: Block) -> NDArray[np.int8]:
        written, codes = distinct(self.column.whole_cells(block))
        return np.array(list(map(self._number, self.column.tidy(written))), np.int8)[codes]

    def _number(self, name: str) -> int:
        if name not in self.names and self.few:
            self.names.append(name)
        # Once `names` is full, all new values share its last number.
        return self.names.index(name) if name in self.names else _MAX_KINDS


def service_of(value: str) -> str | None:
    """Return "voice", "data" or "messages" if a word in `value` means that; otherwise None."""
    said = words(value)
    known = (kind for kind, usual in _WORDS.items() if any(re.fullmatch(usual, w) for w in said))
    return next(known, None)
