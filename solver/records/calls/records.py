"""Parse a batch of a log's rows from text into arrays: start, length, id, event and so on.

A row describes a call, or one interval of a counter report.
"""

import numpy as np
from numpy.typing import NDArray

from solver.fields import DAY_SECONDS, Floats
from solver.records.calls.parser import Parser
from solver.records.calls.rows import Rows
from solver.records.files.sheet import Block
from solver.records.table.column import Column
from solver.records.values.cells import nulls, parse_each
from solver.records.values.durations import LONGEST_CALL
from solver.records.values.events import Event, event_reader, never, unanswered
from solver.schedule import unix_times, utc_offsets

# An undated end this little before its start is a fault or a change of clocks, not the next day.
_CLOCK_SLIP = 3600


def call_records(parser: Parser) -> Rows:
    roles, columns = parser.roles, parser.roles.columns
    rows = Rows(line=parser.block.lines.astype(np.int32))
    if "start" not in columns:
        store_starts(parser, rows, parser.moments("end"))
        ends = rows["start"]
        lengths = (
            parser.lengths("duration", optional=True) if "duration" in columns else ends * np.nan
        )
        rows["start"] = ends - np.nan_to_num(lengths)
    else:
        start = parser.moments("start")
        store_starts(parser, rows, start)
        if "end" in columns and not roles.by_duration:
            lengths = measure_lengths(parser, rows, start, parser.moments("end", optional=True))
        else:
            lengths = parser.lengths("duration", optional=True)
            if "end" in columns:
                lengths[never(parser.cells("end"))] = np.nan
    rows["event"] = _events(parser, np.isnan(lengths))
    rows["length"] = np.nan_to_num(lengths)
    if roles.key:
        rows["id"] = hashes(roles.key, parser.block)
    if "other_leg" in columns:
        rows["other_leg"] = hashes([columns["other_leg"]], parser.block)
    if "answer" in columns:
        rows["answered"] = ~unanswered(parser.cells("answer"))
    return rows


def period_records(parser: Parser) -> Rows:
    """Parse a block of a counter report into each period's start, length, calls and traffic.

    If the report has no start column, the "start" field holds each period's end. `periods.counters`
    corrects that, once it knows the period's length.
    """
    columns = parser.roles.columns
    rows = Rows(line=parser.block.lines.astype(np.int32))
    start = parser.moments("start" if "start" in columns else "end")
    store_starts(parser, rows, start)
    if {"start", "end"} <= columns.keys():
        rows["length"] = measure_lengths(parser, rows, start, parser.moments("end"))
    elif "period" in columns:
        rows["length"] = parser.lengths("period")
    if "count" in columns:
        rows["count"] = parser.amounts("count")
    if "erlangs" in columns:
        rows["traffic"] = parser.amounts("erlangs")
    elif "duration" in columns:
        rows["traffic"] = parser.lengths("duration")
    return rows


def hashes(columns: list[Column], block: Block) -> NDArray[np.int64]:
    """Return one integer for each row of `block`: a hash of its cells in `columns`.

    It is 0, meaning no id, where the row's cell in the first of those columns is empty.
    """
    cells = [list(map(str.strip, column.whole_cells(block))) for column in columns]
    keys = cells[0] if len(cells) == 1 else zip(*cells, strict=True)
    return np.where(nulls(cells[0]), 0, np.fromiter(map(hash, keys), np.int64, block.size))


def store_starts(parser: Parser, rows: Rows, moments: Floats) -> None:
    """Convert each row's start to a Unix time, and store it in `rows["start"]`.

    `moments` has each start as (date, time of day, UTC offset), in seconds. The offset as written
    goes into `rows["offset"]`. `rows["repeated"]` marks starts in the hour that occurs twice when
    clocks go back.
    """
    day, clock, offset = moments.T
    rows["start"], latest = _unix(parser, day + clock, offset)
    rows["offset"] = offset.astype(np.float32)
    rows["repeated"] = latest > rows["start"]


def measure_lengths(parser: Parser, rows: Rows, start: Floats, end: Floats) -> Floats:
    """Return the seconds from each row's start to its end; NaN where there is no end.

    `start` and `end` come from `Parser.moments`. The ends' UTC offsets go into
    `rows["end_offset"]`, and ends in the hour when clocks go back are marked in `rows["repeated"]`.
    A row whose length is negative or over a year is marked as unusable.
    """
    day, clock, offset = end.T
    if (undated := np.isnan(day)).any():  # such an end is the next time that the clock shows it
        offset = np.where(undated & np.isnan(offset), start[:, 2], offset)
        earliest = start[:, 0] + start[:, 1] + np.nan_to_num(offset - start[:, 2]) - _CLOCK_SLIP
        day = np.where(undated, earliest + (clock - earliest) % DAY_SECONDS - clock, day)
    ends, latest = _unix(parser, day + clock, offset)
    rows["end_offset"] = np.where(np.isnan(clock), start[:, 2], offset).astype(np.float32)
    rows["repeated"] |= latest > ends
    # Microseconds are all that a difference of two Unix times can be trusted for.
    lengths: Floats = np.round(np.where(ends < rows["start"], latest, ends) - rows["start"], 6)
    parser.skip(lengths < 0, "the call ends before it starts")
    parser.skip(lengths > LONGEST_CALL, "the call lasts longer than a year")
    return lengths


def _unix(parser: Parser, wall: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """Convert wall-clock seconds to Unix times, and return (earliest, latest) that each can mean.

    The two differ only in the hour that repeats when clocks go back. `offsets` are the UTC offsets
    as written; where one is NaN, the log's zone applies, or else UTC.
    """
    earliest = wall - np.nan_to_num(offsets)
    if not (timezone := parser.roles.options.written_zone):
        return earliest, earliest
    bare = np.isnan(offsets) & ~np.isnan(wall)
    # A shortcut: in most blocks of rows, one offset converts every time.
    if (steady := _steady_offset(wall[bare], timezone)) is not None:
        earliest[bare] -= steady
        return earliest, earliest
    latest = earliest.copy()
    earliest[bare], latest[bare] = unix_times(wall[bare], timezone)
    reason = f"clocks in {timezone} skip that time when they go forward"
    parser.skip(bare & np.isnan(earliest), reason)
    return earliest, latest


def _steady_offset(wall: Floats, timezone: str) -> float | None:
    """Return the UTC offset, in seconds, that `timezone` has at all the local times in `wall`.

    Returns None if the clocks change between those times, or within a day or two of them. Also
    returns None, without checking, if the times span more than 100 days.
    """
    if not len(wall) or np.ptp(wall) > 100 * DAY_SECONDS:
        return None
    days = np.arange(wall.min() - DAY_SECONDS, wall.max() + 2 * DAY_SECONDS, DAY_SECONDS)
    offsets = utc_offsets(days, timezone)
    return None if np.ptp(offsets) else float(offsets[0])


def _events(parser: Parser, no_length: NDArray[np.bool_]) -> NDArray[np.int8]:
    columns = parser.roles.columns
    events = np.full(len(no_length), Event.WHOLE, np.int8)
    if "event" in columns:
        events[:] = parse_each(parser.cells("event"), event_reader(columns["event"].name))[:, 0]
        if not parser.roles.stepwise:  # a state such as COMPLETED or FAILED
            events[events != Event.RUNNING] = Event.WHOLE
    if "sip_code" in columns:
        failed = parse_each(parser.cells("sip_code"), lambda code: "3" <= code < "7")[:, 0] > 0
        events[failed & (events == Event.INVITE)] = Event.REFUSED
    events[(events == Event.STOP) & ~no_length] = Event.WHOLE
    events[(events == Event.WHOLE) & no_length] = Event.RUNNING
    return events
