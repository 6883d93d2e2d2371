"""The account of rows that could not be used, and the ways a whole log is refused."""

from collections.abc import Iterable

from pydantic import Field

from solver.errors import SolverError
from solver.fields import Result

MOST_LISTED = 100
_LONGEST_SHOWN = 40


class SkippedRow(Result):
    """A row that was left out."""

    line: int = Field(description="Line of the file on which the row begins, counted from 1.")
    reason: str = Field(description="What is wrong with the row.")


class Skipped(Result):
    """The rows of a log that were left out."""

    count: int = Field(description="Number of rows left out.")
    rows: list[SkippedRow] = Field(description=f"The first {MOST_LISTED} of them, by line.")


class UnusableRow(Exception):
    """One row cannot be read; the rest of the log may be fine."""


class AmbiguousRow(Exception):
    """A row can be read in two ways, which puts the whole log in doubt."""


class Tally:
    """Counts every skipped row and remembers the first few."""

    def __init__(self) -> None:
        self.count = 0
        self._listed: list[tuple[int, str]] = []

    def add(self, line: int, reason: str) -> None:
        self.count += 1
        self._listed.append((line, reason))
        if len(self._listed) > 4 * MOST_LISTED:
            self._listed = sorted(self._listed)[:MOST_LISTED]

    def add_all(self, lines: Iterable[int], reason: str) -> None:
        for line in lines:
            self.add(int(line), reason)

    def include(self, other: "Tally") -> None:
        self.count += other.count
        self._listed += other._listed

    def skipped(self) -> Skipped:
        first = sorted(self._listed)[:MOST_LISTED]
        rows = [SkippedRow(line=line, reason=reason) for line, reason in first]
        return Skipped(count=self.count, rows=rows)


def invalid(message: str) -> SolverError:
    return SolverError("invalid_log", message)


def ambiguous(message: str) -> SolverError:
    return SolverError("ambiguous_log", message)


def shown(value: str) -> str:
    """A value from the log, made short and printable enough for a message."""
    return repr(value if len(value) <= _LONGEST_SHOWN else value[:_LONGEST_SHOWN] + "…")
