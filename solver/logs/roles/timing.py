"""The columns that say when a call starts and ends: by their names, if their values agree."""

from solver.logs.roles.names import (
    ANSWER_TIME,
    ANY_TIME,
    OTHER_START,
    PERIOD_START,
    PLAIN_START,
    RECORD_END,
    VENDOR_START,
    claims,
    named,
)
from solver.logs.roles.rivals import merge_lengths, merge_times
from solver.logs.roles.roles import Roles
from solver.logs.table.column import Column
from solver.logs.values.dates import is_date
from solver.logs.values.forms import match_time, own_form


def choose_start(roles: Roles) -> None:
    """Also the column of dates, if the start has none of its own."""
    if "start" not in roles.columns:
        _find_start(roles)
    if (start := roles.columns.get("start")) and not start.holds_times:
        roles.choose("date", _holds_dates)


def _find_start(roles: Roles) -> None:
    free, given_date = roles.free, roles.columns.get("date")
    dates = [column for group in claims("date", free) for column in group if _holds_dates(column)]
    # "Start date" may hold times too. Beside it, a "Charging time" of 1:30:00 is a length.
    timed = [] if given_date else [column for column in dates if _holds_times_of_day(column)]
    has_date = bool(given_date or dates)

    def fits(column: Column) -> bool:
        if _holds_times(column, roles):
            return True
        form = own_form(column.filled, beside_date=True, periods=roles.counts)
        is_clock = has_date and (column.kind == "clock" or bool(form))
        return is_clock and (not timed or bool(named(PLAIN_START, [column])))

    patterns = VENDOR_START, PLAIN_START, OTHER_START, ANY_TIME
    groups = [named(pattern, free) for pattern in patterns]
    groups += [named(PERIOD_START, free)] if roles.counts else []
    groups += [*claims("date", timed), named(ANSWER_TIME, free)]
    best = next(filter(None, groups), [])
    start = roles.choose("start", fits, groups, lambda found: merge_times(found, roles))
    if start and start not in best and not named(ANY_TIME, best):
        roles.warnings.append(
            f"{best[0]} does not hold times, so the starts were taken from {start}. "
            "If that is wrong, set start_column."
        )
    if not start and not roles.spare_times:
        # Small numbers may be times; if they are not, each row will say what is wrong with it.
        roles.choose("start", bool, [best] if best or given_date else claims("date", free))


def choose_length(roles: Roles) -> None:
    """The end, the duration or both. Naming one of them leaves the other out."""
    if not roles.columns.keys() & {"end", "duration"}:
        start = roles.columns.get("start")
        # In a 3GPP partial record, stopTime is the whole session's, and mostly empty.
        partial = (
            start and start.name == "recordopeningtime" and any(claims("duration", roles.free))
        )
        ends = [named(RECORD_END, roles.free)] if partial else list(claims("end", roles.free))
        roles.choose("end", lambda end: _may_end(end, roles), ends, lambda f: merge_times(f, roles))
        if not roles.counts:
            roles.choose("duration", _holds_lengths, settle=lambda f: merge_lengths(f, roles))
        if not roles.columns.keys() & {"end", "duration"}:
            _choose_lesser_length(roles, ends)
    elif stops := named("acctstoptime", roles.free):  # only it shows that a session is open
        roles.columns.setdefault("end", stops[0])
    if (end := roles.columns.get("end")) and not end.holds_times:
        roles.choose("end_date", _holds_dates)
        if "start" not in roles.columns and "end_date" not in roles.columns:
            roles.choose("date", _holds_dates)


def _choose_lesser_length(roles: Roles, ends: list[list[Column]]) -> None:
    if roles.choose("end", _holds_times_of_day, claims("end_date", roles.free)) or roles.counts:
        return
    lengths = [named("(?:call|session)time", roles.free, exactly=True)]
    if not roles.choose("duration", _holds_lengths, lengths) and not roles.spare_times:
        # Nothing fits, so each row will say what is wrong with it.
        _ = roles.choose("duration", bool) or roles.choose("end", bool, ends)


def _holds_times(column: Column, roles: Roles) -> bool:
    if column.kind != "number":
        return column.holds_times
    if roles.options.timestamp_unit:
        return True
    # Unix times of the last century, or a spreadsheet's dates of this one
    return column.mostly(r"\d{9}.*|[3-5]\d{4}[.,]\d+")


def _may_end(end: Column, roles: Roles) -> bool:
    start = roles.columns.get("start")
    like_start = start and end.kind == start.kind and end.kind != "text"
    # Calls that are still open may come first, and fill the sample.
    return bool(like_start or end.kind in ("clock", "empty") or _holds_times(end, roles))


def _holds_dates(column: Column) -> bool:
    if column.kind == "number":  # a spreadsheet's, or 250514
        return column.mostly(r"(\d{5,6}|\d{8})(\.0)?")
    return column.kind in ("moment", "unix") or any(map(is_date, column.filled))


def _holds_times_of_day(column: Column) -> bool:
    """A date that a spreadsheet has given a 00:00 does not."""
    times = filter(None, map(match_time, column.filled))
    clocks = {(int(time["hours"]) % 12, time["minutes"]) for time in times}
    return column.holds_times and clocks != {(0, "00")}


def _holds_lengths(column: Column) -> bool:
    return column.kind in ("number", "clock", "length")
