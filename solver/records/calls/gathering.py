"""Parse a log's table in one pass: keep the rows that the user wants, and list unusable ones."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver.errors import SolverError
from solver.records.calls.parser import Parser
from solver.records.calls.records import hashes
from solver.records.calls.rows import Rows
from solver.records.calls.selection import Selection
from solver.records.calls.services import Services
from solver.records.files.sheet import Block
from solver.records.log import SkipList, invalid
from solver.records.roles.notation import Notation
from solver.records.roles.roles import Roles

MAX_ROWS = 10_000_000
_MAX_UNUSABLE = 1_000_000  # they take the longest to read
_TIMING = ("start", "end", "duration", "date", "end_date")


@dataclass
class Gathered:
    """The parsed rows of one log, with its skipped rows and warnings, before they become calls.

    A file that is split by a column (`by`) gives one of these for each value in that column.
    """

    rows: Rows
    skips: SkipList
    warnings: list[str]
    services: Services | None


class Gatherer:
    def __init__(
        self, roles: Roles, notation: Notation, records: Callable[[Parser], Rows], by: str | None
    ) -> None:
        """Prepare to read `roles.table`, with `records` as the function that parses each block.

        `by` names the column, if any, whose values split the table into separate logs.
        """
        self._roles, self._notation, self._records = roles, notation, records
        self._selection = Selection(roles, by)
        self._services = Services.among(roles)
        self._skips: dict[int, SkipList] = defaultdict(SkipList)
        self._unsplit = SkipList()  # rows whose cells cannot be trusted to say where they belong
        self._kept = self._unusable = 0

    def gather(self) -> dict[str, Gathered]:
        """Parse the whole table, and return each log in it: its rows, skipped rows and warnings.

        A file of several radio cells is split by the column that names them, and those names are
        the keys. A file that is not split gives one log, under the key "".
        """
        roles, selection = self._roles, self._selection
        needed = (
            ("start",) if "price" in roles.columns else _TIMING
        )  # a sales row may lack a length
        timing = [column for role, column in roles.columns.items() if role in needed]
        rows = Rows.join([self._read(block) for block in roles.table.blocks(timing)])
        if not (rows.size or self._skips):
            selection.refuse_if_unmatched()
        parts = {"": (0, rows)}
        if selection.by:
            ends = np.bincount(rows["group"], minlength=len(selection.groups)).cumsum()
            places = np.split(np.argsort(rows["group"], kind="stable"), ends)
            parts = {
                name: (number, rows.take(places[number]))
                for name, number in selection.groups.items()
                if len(places[number]) or number in self._skips
            }
        for number, _ in parts.values():
            self._skips[number].include(self._unsplit)
        warnings = selection.warnings()
        return {
            name: Gathered(part, self._skips[number], warnings, self._services)
            for name, (number, part) in parts.items()
        }

    def _read(self, block: Block) -> Rows:
        selection = self._selection
        block = selection.wanted(self._well_formed(block))
        parser = Parser(block, self._roles, self._notation)
        rows = self._records(parser)
        groups = selection.group_numbers(block)
        if selection.by:
            rows["group"] = groups
        if self._roles.counts and selection.cells:
            rows["cell"] = hashes(selection.cells, block)
        if self._services:
            rows["service"] = self._services.numbers(block)
        for row, reason in parser.faults.items():
            if not self._roles.table.is_header(block.rows[row]):
                self._skip(self._skips[int(groups[row])], int(block.lines[row]), reason)
        if parser.faults:
            usable = np.ones(rows.size, bool)
            usable[list(parser.faults)] = False
            rows, block = rows.take(usable), block.where(usable)
        selection.note_cells(block)
        self._kept += rows.size
        if self._kept > MAX_ROWS:
            message = f"The limit is {MAX_ROWS:,} rows. Send a shorter period, or pick with where."
            raise SolverError("limit_exceeded", message)
        return rows

    def _well_formed(self, block: Block) -> Block:
        table = self._roles.table
        for line, reason in block.faults:
            self._skip(self._unsplit, line, reason)
        width = len(table.columns)
        if table.open_ended or block.widths.max(initial=0) <= width:
            return block
        # Taking the 12 of an unquoted 12,5 would be a silent misreading.
        fit = [not "".join(row[width:]).strip() for row in block.rows]
        for line, row, fits in zip(block.lines.tolist(), block.rows, fit, strict=True):
            if not fits:
                reason = (
                    f"the row has {len(row)} cells and the table {width}; "
                    f"put quotes around any cell that holds {table.sheet.delimiter!r}"
                )
                self._skip(self._unsplit, line, reason)
        return block.where(fit)

    def _skip(self, skips: SkipList, line: int, reason: str) -> None:
        skips.add(line, reason)
        self._unusable += 1
        if self._unusable > _MAX_UNUSABLE:
            first = skips.skipped().rows[0]
            raise invalid(
                f"More than {_MAX_UNUSABLE:,} rows cannot be used. "
                f"Line {first.line}: {first.reason}."
            )
