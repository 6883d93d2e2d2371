"""`Roles`: which column has each role, with methods to choose a column or to reject the log."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NoReturn, get_args

from solver.records.log import ambiguous, invalid, shown
from solver.records.options import LogOptions
from solver.records.roles.names import Role, claims
from solver.records.table.column import Column
from solver.records.table.table import Table, called

_WITH_OPTIONS: tuple[Role, ...] = ("start", "end", "duration", "date", "call", "count", "erlangs")
_MAX_LISTED = 20


@dataclass
class Roles:
    """A table, with the role of each of its columns as chosen so far, and any warnings."""

    table: Table
    options: LogOptions
    columns: dict[Role, Column] = field(default_factory=dict)
    key: list[Column] = field(default_factory=list)  # together, these identify a call
    counts: bool = False  # whether the rows are the periods of a counter report, not calls
    by_duration: bool = False  # whether a duration gives the length, even if there is an end
    borne_out: bool = False  # whether an end and a duration agree on the lengths
    stepwise: bool = False  # whether the event column tells of steps in a call, not of its state
    warnings: list[str] = field(default_factory=list)

    @property
    def free(self) -> list[Column]:
        used = {position for column in self.columns.values() for position in column.positions}
        return [column for column in self.table.columns if column.position not in used]

    @property
    def spare_times(self) -> list[Column]:
        """The columns with no role that hold dates with times, except ids that look like times."""
        return [c for c in self.free if c.holds_times and not c.name.endswith(("id", "number"))]

    def labels(self) -> dict[str, str]:
        """Return a map from each role in use to its column's header, or else its number from 1."""
        columns: dict[str, Column] = {
            r: self.columns[r] for r in get_args(Role) if r in self.columns
        }
        if not self.counts and {"start", "end", "duration"} <= columns.keys():
            del columns["end" if self.by_duration else "duration"]
        if "start" not in columns and "event" in columns:  # one column times both
            columns = {"start": columns["end"]} | columns
        return {role: column.label for role, column in columns.items()}

    def find(self, name: str, option: str) -> Column:
        """Return the column whose header, or else whose number from 1, is `name`.

        Raises if there is none, or several. `option` is the option that gave `name`, for the error.
        """
        columns, number = self.table.columns, position_of(name)
        found = called(name, columns) or ([] if number is None else columns[number : number + 1])
        if not found:
            self.refuse(f"It has no column {shown(name)}: correct {option}.")
        if len(found) > 1:
            raise ambiguous(f"Two columns are headed {found[0]}. Give {option} a column's number.")
        return found[0]

    def choose(
        self,
        role: Role,
        fits: Callable[[Column], object],
        groups: Iterable[list[Column]] | None = None,
        settle: Callable[[list[Column]], list[Column]] = list,
    ) -> Column | None:
        """Give `role` a column, unless it has one; return that column, or None if none suits.

        `groups` are lists of candidates, best first: by default, the unused columns ranked by
        header. The first group with a column that passes `fits` is used. If several pass, `settle`
        may narrow them down, and if several remain, `ambiguous_log` is raised.
        """
        if role not in self.columns:
            for group in claims(role, self.free) if groups is None else groups:
                if fitting := settle([column for column in group if fits(column)]):
                    if len(fitting) > 1:
                        self.ask(role, fitting)
                    self.columns[role] = fitting[0]
                    break
        return self.columns.get(role)

    def ask(self, role: Role, rivals: list[Column], more: str = "") -> NoReturn:
        first, second, *_ = rivals
        remedy = f"Choose one with {role}_column" if role in _WITH_OPTIONS else "Rename one"
        where = f"Line {line}: " if (line := self.table.header_line) else ""
        raise ambiguous(f"{where}{first} and {second} could each be the {role}. {remedy}{more}.")

    def refuse(self, lack: str) -> NoReturn:
        table = self.table
        listed = table.columns[:_MAX_LISTED]
        if table.header_line is None:
            cells = ", ".join(f"{c.position + 1}: {shown(''.join(c.sample[:1]))}" for c in listed)
            raise invalid(
                f"The log has no header, and line {table.first_line} reads {cells}. {lack}"
            )
        headers = ", ".join(shown(column.header) for column in listed)
        if not table.header_line:
            raise invalid(f"The log's fields are {headers}. {lack}")
        raise invalid(f"Line {table.header_line}, the likeliest header, reads {headers}. {lack}")


def given(options: LogOptions) -> dict[Role, str]:
    """Return, by role, the header or number of each column that the options name."""
    names = {role: getattr(options, f"{role}_column") for role in _WITH_OPTIONS}
    return {role: name for role, name in names.items() if name}


def position_of(name: str) -> int | None:
    return int(name) - 1 if name.strip().isdecimal() and int(name) else None
