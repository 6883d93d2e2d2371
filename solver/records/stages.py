"""Run the stages of reading: files → values → table → roles → calls, or sales.

Each stage is a subpackage, and uses those before it.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, TypeVar

import numpy as np

from solver.errors import SolverError
from solver.records.calls import timeline
from solver.records.calls.gathering import Gathered, Gatherer
from solver.records.calls.joining import join
from solver.records.calls.lengths import choose_source_of_lengths
from solver.records.calls.periods import counters
from solver.records.calls.records import call_records, period_records
from solver.records.calls.sharing import separate_repeated_hour
from solver.records.calls.warnings import of_calls, of_times, of_unused
from solver.records.files.archives import Parts, unpacked
from solver.records.files.sheet import Sheet
from solver.records.log import CallLog, SalesLog, Skipped, ambiguous, invalid, shown
from solver.records.options import LogOptions
from solver.records.roles.choosing import choose_roles
from solver.records.roles.notation import Notation
from solver.records.roles.roles import Roles, given
from solver.records.sales.attempts import attempt_records, sales_log
from solver.records.sales.layout import sales_roles

Source = bytes | IO[bytes]
Log = TypeVar("Log")
ChooseRoles = Callable[[list[Sheet], LogOptions], Roles]


def call_logs(
    source: Source, options: LogOptions, by: str | None
) -> dict[str, CallLog | SolverError]:
    """Read a call log, or its error, for each value in the column `by`.

    If `by` is None, the result has one entry, under the key "".
    """
    with _table_in(source, options, by, choose_roles) as roles:
        notation = Notation(roles)
        choose_source_of_lengths(roles, notation)
        records = period_records if roles.counts else call_records
        return _each(_log, Gatherer(roles, notation, records, by).gather(), roles)


def sales_logs(
    source: Source, options: LogOptions, by: str | None
) -> dict[str, SalesLog | SolverError]:
    with _table_in(source, options, by, sales_roles) as roles:
        return _each(
            sales_log, Gatherer(roles, Notation(roles), attempt_records, by).gather(), roles
        )


@contextmanager
def _table_in(
    source: Source, options: LogOptions, by: str | None, choose: ChooseRoles
) -> Iterator[Roles]:
    words = [*given(options).values(), *"=".join(options.where or ()).split("="), by or ""]
    with unpacked(source, words) as parts:
        yield _the_log_among(parts, options, choose)


def _each(
    finish: Callable[[Gathered, Roles], Log], groups: dict[str, Gathered], roles: Roles
) -> dict[str, Log | SolverError]:
    logs: dict[str, Log | SolverError] = {}
    for name, gathered in groups.items():
        try:
            logs[name] = finish(gathered, roles)
        except SolverError as error:
            logs[name] = error
    return logs


def _the_log_among(parts: Parts, options: LogOptions, choose: ChooseRoles) -> Roles:
    """Find the one zip member or worksheet that holds records, and return its columns' roles.

    `choose` assigns a part's roles, or raises if the part is not a log. Such parts are passed over:
    a zip may include a note, and a workbook a cover sheet. Raises if no part holds records, or
    several do.
    """
    found: dict[str, Roles] = {}
    errors: dict[str, SolverError] = {}
    for name, sheets in parts:
        try:
            found[name] = choose(sheets, options)
        except SolverError as error:
            errors[name] = error
    doubtful = [name for name, error in errors.items() if error.code != "invalid_log"]
    if len(logs := [*found, *doubtful]) > 1:
        raise ambiguous(
            f"Both {shown(logs[0])} and {shown(logs[1])} hold records. "
            "Send one file or worksheet, with all the calls."
        )
    if not found:
        raise errors[(doubtful or list(errors))[0]] if errors else invalid("The log is empty.")
    (name, roles), *_ = found.items()
    roles.warnings += roles.table.sheet.warnings
    if errors:
        others = ", ".join(map(shown, list(errors)[:5]))
        roles.warnings.append(f"Only {shown(name)} was read: no records were found in {others}.")
    return roles


def _log(gathered: Gathered, roles: Roles) -> CallLog:
    rows, skips = gathered.rows, gathered.skips
    rows_read, notes = rows.size + skips.count, [*roles.warnings, *gathered.warnings]
    rows = timeline.without_strays(rows, skips)
    clock, zone, read_in = timeline.clock_of(rows, roles.options)
    if roles.counts:
        separate_repeated_hour(rows, roles.options.written_zone)
    elif rows.size:
        rows = join(rows, roles, skips, notes)
    skipped = skips.skipped()
    if not rows.size:
        raise _no_calls(roles, skipped)
    warnings = [*of_times(rows, roles, skipped, rows_read), *notes, *of_unused(roles)]
    report = None
    if roles.counts:
        report = counters(rows, roles, warnings)
        starts = lengths = offsets = np.empty(0)
    else:
        # Complex numbers sort by their real part first, and at once if they are nearly in order.
        rows.sort(np.argsort(rows["start"] + 1j * rows["length"], kind="stable"))
        warnings += of_calls(rows, roles, gathered.services)
        starts, lengths = rows["start"], rows["length"]
        offsets = timeline.local_offsets(rows, roles.options)
    columns = roles.labels()
    return CallLog(
        starts, lengths, offsets, zone, skipped, warnings, columns, clock, report, read_in
    )


def _no_calls(roles: Roles, skipped: Skipped) -> SolverError:
    if not skipped.rows:
        line, picked = roles.table.header_line, " that where picks" if roles.options.where else ""
        header = f"a header on line {line}, but " if line else ""
        return invalid(f"The log has {header}no calls{picked}.")
    first = skipped.rows[0]
    return invalid(f"No row of the log can be used. Line {first.line}: {first.reason}.")
