"""`Column`: a table column's header, parsed into a name and a unit, and a sample of its cells."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from solver.records.files.sheet import Block
from solver.records.log import shown
from solver.records.options import Unit
from solver.records.values.cells import cleaned, is_null
from solver.records.values.forms import Kind, kind_of_all

# Seconds come first so that "h:mm:ss" and "min:sec" mean seconds, then hours for "h:min".
_UNIT_WORDS: dict[Unit, set[str]] = {
    "second": {"s", "ss", "sec", "secs", "second", "seconds", "sek", "sekunden", "сек"},
    "hour": {"h", "hh", "hr", "hrs", "hour", "hours", "std"},
    "minute": {"m", "min", "mins", "minute", "minutes", "minuten", "mou", "мин"},
    "millisecond": {"ms", "msec", "millis", "millisecond", "milliseconds"},
    "day": {"days"},
}
_UTC_WORDS = {"utc", "gmt"}
_FILLERS = {"in", "of", "local", "unix", "epoch", "mm"}.union(_UTC_WORDS, *_UNIT_WORDS.values())
_NESTING = re.compile(r"^(?:variables|cdr|acc|radacct|record|data)\.")  # of JSON or SQL
_CELLS_JUDGED = 100


@dataclass(frozen=True, eq=False)
class Column:
    position: int
    header: str  # empty if there is none
    below_header: str  # a row such as "hh:mm, min" may follow the header
    top: Block  # the table's first rows
    tidy: Callable[[list[str]], list[str]] = cleaned  # makes cells fit to be parsed

    @property
    def label(self) -> str:
        """The text by which an option would name this column: its header, or its number from 1."""
        return self.header or str(self.position + 1)

    @property
    def positions(self) -> list[int]:
        """The indexes of the table's columns that this one reads: its own, or several if joined.

        A joined column combines others, such as a year, a month and a day.
        """
        return [self.position]

    def __str__(self) -> str:
        return shown(self.header) if self.header else f"column {self.label}"

    @cached_property
    def words(self) -> list[str]:
        return words(self.header)

    @cached_property
    def name(self) -> str:
        """The header without case, spaces, punctuation or unit."""
        return _name(self.header)

    @cached_property
    def short_name(self) -> str:
        """The `name`, without any remark in brackets."""
        return _name(re.sub(r"[(\[].*", "", self.header))

    @property
    def unit(self) -> Unit | None:
        return unit_in(self.header)

    @property
    def length_unit(self) -> Unit | None:
        return unit_in(self.below_header) or self.unit

    @property
    def utc(self) -> bool:
        return bool(_UTC_WORDS.intersection(self.words)) and not re.search(
            r"[+-]\s*\d", self.header
        )

    @cached_property
    def sample(self) -> list[str]:
        return self.cells(self.top)

    @cached_property
    def filled(self) -> list[str]:
        """Up to 100 of the column's non-empty cells, taken evenly from the table's first rows."""
        filled = [text for text in self.sample if not is_null(text)]
        return filled[:: len(filled) // _CELLS_JUDGED + 1]

    @cached_property
    def kind(self) -> Kind:
        return kind_of_all(self.filled)

    @property
    def holds_times(self) -> bool:
        return self.kind in ("moment", "unix")

    def mostly(self, pattern: str) -> bool:
        fitting = sum(bool(re.fullmatch(pattern, text)) for text in self.filled)
        return fitting > len(self.filled) / 2

    def cells(self, block: Block) -> list[str]:
        return self.tidy(block.column(self.position))

    def whole_cells(self, block: Block) -> list[str]:
        """Return this column's cells in `block` as written, neither tidied nor truncated."""
        return block.column(self.position)


def unit_in(text: str) -> Unit | None:
    said = words(text)
    return next((unit for unit, known in _UNIT_WORDS.items() if known.intersection(said)), None)


def words(text: str) -> list[str]:
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", plain).casefold())


def _name(header: str) -> str:
    said = words(_NESTING.sub("", header))
    return "".join([word for word in said if word not in _FILLERS] or said[:1])
