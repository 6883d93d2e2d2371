"""A call log, read from the bytes of a CSV file."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import BinaryIO, Literal

import numpy as np

from solver.errors import SolverError
from solver.fields import Floats
from solver.logs.calls.rows import RowReader
from solver.logs.calls.timeline import Timeline, place
from solver.logs.files.text import MOST_BYTES
from solver.logs.options import LogOptions
from solver.logs.skipped import Skipped, Tally, ambiguous, invalid, shown
from solver.logs.table.table import Table, find_table
from solver.logs.values.times import SMALLEST_UNIX_TIME

_SPREADSHEET_DATES = (32_874, 73_051)  # 1990 to 2100
_ROWS_COMPARED = 1000


@dataclass(frozen=True, eq=False)
class CallLog:
    """At least one call, in order of starting."""

    starts: Floats  # Unix seconds; with no zone and no offset, the written clock taken as UTC
    durations: Floats  # seconds
    utc_offsets: Floats  # seconds that turn each start into local time
    timezone: str | None  # the IANA zone of that local time, if it is known
    skipped: Skipped
    warnings: list[str]
    columns: dict[str, str] = field(default_factory=dict)  # the column used for each role
    # "zone": the timezone option was given. "offsets": it was not, and the times are true
    # instants. "bare": it was not, and the written clock was taken as UTC.
    clock: Literal["zone", "offsets", "bare"] = "zone"

    def require_calls(self, purpose: str) -> None:
        """Refuse a log without single calls. `purpose` is what needs them, such as "A fit"."""
        if not len(self.starts):
            raise invalid(f"{purpose} needs a record of each call, and this log has none.")


def read_log(data: bytes | BinaryIO, options: LogOptions | None = None) -> CallLog:
    """Read a CSV file with a start, and an end or a duration, for each call.

    Rows that cannot be used are counted in `skipped`. A log that cannot be used raises
    `SolverError` with the code `invalid_log`, `ambiguous_log` or `limit_exceeded`.
    """
    options = options or LogOptions()
    table = find_table(data if isinstance(data, bytes) else data.read(MOST_BYTES + 1), options)
    reader, tally = RowReader(table, options), Tally()
    # An end needs no unit, so it is the safer of the two unless the caller points at durations.
    use_end = "duration" not in table.columns or (
        "end" in table.columns and not (options.duration_column or options.duration_unit)
    )
    rows = reader.read(table.rows(), tally, use_end=use_end)
    calls = place(rows, options.timezone, tally)
    skipped = tally.skipped()
    if not len(calls.starts):
        raise _no_calls(table, skipped)

    warnings = list(_losses(calls, skipped))
    if not (options.timestamp_unit or table.columns["start"].unit):
        warnings += _small_numbers(calls)
    if use_end and "duration" in table.columns:
        warnings += _disagreement(calls, reader, table)
    bare = np.isnan(rows.start_offsets).all()
    order = np.lexsort((calls.durations, calls.starts))
    return CallLog(
        starts=calls.starts[order],
        durations=calls.durations[order],
        utc_offsets=calls.utc_offsets[order],
        timezone=calls.timezone,
        skipped=skipped,
        warnings=warnings,
        columns={
            role: column.header
            for role, column in table.columns.items()
            if role != ("duration" if use_end else "end")
        },
        clock="zone" if options.timezone else "bare" if bare else "offsets",
    )


def _no_calls(table: Table, skipped: Skipped) -> SolverError:
    if not skipped.rows:
        return invalid(f"The log has a header on line {table.header_line}, but no calls.")
    first = skipped.rows[0]
    return invalid(f"No row of the log can be used. Line {first.line}: {first.reason}.")


def _losses(calls: Timeline, skipped: Skipped) -> Iterator[str]:
    if skipped.count:
        yield (
            f"{skipped.count:,} of {skipped.count + len(calls.starts):,} rows could not be used, "
            f"the first on line {skipped.rows[0].line}. Any calls among them are not counted."
        )
    if calls.in_repeated_hour:
        yield (
            f"The hour that repeats when clocks in {calls.timezone} go back holds the start or end "
            f"of {calls.in_repeated_hour:,} of the calls, which may therefore be an hour out."
        )


def _small_numbers(calls: Timeline) -> Iterator[str]:
    first, last = calls.starts.min(), calls.starts.max()
    if _SPREADSHEET_DATES[0] <= first and last < _SPREADSHEET_DATES[1]:
        raise ambiguous(
            f"Line {calls.lines[0]:.0f}: the start {calls.starts[0]:.12g} could be a spreadsheet "
            "date or a count of seconds. Set timestamp_unit to day or second."
        )
    if last < SMALLEST_UNIX_TIME:
        yield (
            "The starts are too small to be Unix times, and were read as seconds from a midnight. "
            "If they count something else, set timestamp_unit."
        )


def _disagreement(calls: Timeline, reader: RowReader, table: Table) -> Iterator[str]:
    """Compare the lengths in use, from start to end, with the top of the column of durations."""
    try:
        stated = reader.read(islice(table.rows(), _ROWS_COMPARED), Tally(), use_end=False)
    except SolverError:
        return  # a column that is not in use may stay ambiguous
    _, ours, theirs = np.intersect1d(calls.lines, stated.lines, True, return_indices=True)
    if not np.isclose(calls.durations[ours].sum(), stated.lengths[theirs].sum(), rtol=0.05):
        end, duration = shown(table.columns["end"].header), shown(table.columns["duration"].header)
        yield (
            f"The columns {end} and {duration} give different call lengths, and {end} was used. "
            "Choose with end_column or duration_column."
        )
