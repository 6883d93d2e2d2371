"""Choose the columns for a call's end or duration, by their headers, checked against the values."""

from itertools import chain

from solver.records.roles.names import RECORD_END, claims, named
from solver.records.roles.rivals import merge_lengths, merge_times
from solver.records.roles.roles import Roles
from solver.records.roles.start import holds_dates, holds_times_of_day, may_hold_times
from solver.records.table.column import Column


def choose_length(roles: Roles) -> None:
    """Choose the columns for a call's end, its duration, or both, and store them in `roles`.

    If the user named one of the two, the other is not looked for. The exception is a RADIUS log
    with a named duration: its Acct-Stop-Time is used too, since a blank there marks a call in
    progress.
    """
    if not roles.columns.keys() & {"end", "duration"}:
        start = roles.columns.get("start")
        # In a 3GPP partial record, stopTime is the whole session's, and mostly empty.
        ends = list(claims("end", roles.free))
        if start and start.name == "recordopeningtime" and any(claims("duration", roles.free)):
            ends = [named(RECORD_END, roles.free)]
        roles.choose("end", lambda end: _may_end(end, roles), ends, lambda f: merge_times(f, roles))
        if not roles.counts:
            roles.choose("duration", _holds_lengths, settle=lambda f: merge_lengths(f, roles))
        if not roles.columns.keys() & {"end", "duration"}:
            _choose_lesser_length(roles, ends)
    elif stops := named("acctstoptime", roles.free):  # only it shows that a session is open
        roles.columns.setdefault("end", stops[0])
    if (end := roles.columns.get("end")) and not end.holds_times:
        roles.choose("end_date", holds_dates)
        if "start" not in roles.columns and "end_date" not in roles.columns:
            roles.choose("date", holds_dates)


def spare_end(roles: Roles) -> Column | None:
    """Return a column with no role that could give the calls' end times, or None."""
    named_so = chain(*claims("end", roles.free), *claims("end_date", roles.free))
    return next((end for end in named_so if _is_timed(end, roles)), None)


def spare_duration(roles: Roles) -> Column | None:
    """Return a column with no role that could give the calls' durations, or None."""
    timed = [c for c in named(".*(?:duration|length|time)", roles.free) if c.length_unit]
    named_so = chain(*claims("duration", roles.free), timed if len(timed) == 1 else [])
    return next(filter(_holds_lengths, named_so), None)


def _choose_lesser_length(roles: Roles, ends: list[list[Column]]) -> None:
    if "date" not in roles.columns:
        roles.choose("end", lambda end: _is_timed(end, roles), claims("end_date", roles.free))
    if "end" in roles.columns or roles.counts:
        return
    lengths = [named("(?:call|session)time", roles.free, exactly=True)]
    if not roles.choose("duration", _holds_lengths, lengths) and not roles.spare_times:
        # Nothing fits, so each row will say what is wrong with it.
        roles.choose("duration", bool)
        roles.choose("end", bool, ends)


def _is_timed(end: Column, roles: Roles) -> bool:
    """Whether a column that may hold the calls' ends has the time of day, not just a date."""
    return holds_times_of_day(end) or (end.kind == "number" and _may_end(end, roles))


def _may_end(end: Column, roles: Roles) -> bool:
    start = roles.columns.get("start")
    like_start = start and end.kind == start.kind and end.kind != "text"
    # Calls that are still open may come first, and fill the sample.
    return bool(like_start or end.kind in ("clock", "empty") or may_hold_times(end, roles))


def _holds_lengths(column: Column) -> bool:
    return column.kind in ("number", "clock", "length")
