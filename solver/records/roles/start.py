"""Choose the columns for a call's start, by their headers, checked against the values."""

from itertools import chain

import numpy as np

from solver.records.roles import parts
from solver.records.roles.names import (
    ANSWER_TIME,
    ANY_TIME,
    OTHER_START,
    PERIOD_START,
    PLAIN_START,
    VENDOR_START,
    claims,
    named,
)
from solver.records.roles.notation import rough_times
from solver.records.roles.rivals import merge_times
from solver.records.roles.roles import Roles
from solver.records.table.column import Column
from solver.records.values.dates import is_date
from solver.records.values.forms import match_time, own_form


def choose_start(roles: Roles) -> None:
    """Choose the column of start times and, if they have no dates, the column of dates."""
    if not roles.spare_times and not any(map(holds_dates, chain(*claims("date", roles.free)))):
        parts.join_date(roles)
    if "start" not in roles.columns:
        _find_start(roles)
    parts.join_clock(roles)
    if (start := roles.columns.get("start")) and not start.holds_times:
        roles.choose("date", holds_dates)


def _find_start(roles: Roles) -> None:
    free, given_date = roles.free, roles.columns.get("date")
    dates = [column for group in claims("date", free) for column in group if holds_dates(column)]
    # "Start date" may hold times too. Beside it, a "Charging time" of 1:30:00 is a length.
    timed = [] if given_date else [column for column in dates if holds_times_of_day(column)]
    has_date = bool(given_date or dates)
    by_hour = roles.counts or bool(parts.minutes(free))  # only then will an hour alone do

    def fits(column: Column) -> bool:
        if may_hold_times(column, roles):
            return True
        form = own_form(column.filled, beside_date=True, periods=by_hour)
        is_clock = has_date and (column.kind == "clock" or bool(form))
        return is_clock and (not timed or bool(named(PLAIN_START, [column])))

    patterns = VENDOR_START, PLAIN_START, OTHER_START, ANY_TIME
    groups = [named(pattern, free) for pattern in patterns]
    groups += [parts.hours(free), named(PERIOD_START, free)] if by_hour else []
    groups += [*claims("date", timed), named(ANSWER_TIME, free)]
    best = next(filter(None, groups), [])
    start = roles.choose("start", fits, groups, lambda found: merge_times(found, roles))
    if start and start not in best and not named(ANY_TIME, best):
        roles.warnings.append(
            f"{best[0]} does not hold times, so the starts were taken from {start}. "
            "If that is wrong, set start_column."
        )
    if not start:
        # Small numbers may be times. If nothing fits, each row will say what is wrong with it.
        last = [best] if best or given_date else claims("date", free)
        roles.choose("start", lambda c: not roles.spare_times or _counts_up(c, roles), last)


def may_hold_times(column: Column, roles: Roles) -> bool:
    if column.kind != "number":
        return column.holds_times
    if roles.options.timestamp_unit:
        return True
    # Unix times of the last century, or a spreadsheet's dates of this one
    return column.mostly(r"\d{9}.*|[3-5]\d{4}[.,]\d+")


def _counts_up(column: Column, roles: Roles) -> bool:
    """Whether a column could hold times as a running count of seconds, such as 0, 12, 47, 95, 130.

    Its numbers must never decrease, and the largest must be above 60.
    """
    if column.kind != "number":
        return False
    values = rough_times(column, roles)
    values = values[np.isfinite(values)]
    # Numbers that stay small could be a part of a clock time, such as the hour.
    return bool(values.max(initial=0) > 60 and len(values) > 4 and (np.diff(values) >= 0).all())


def holds_dates(column: Column) -> bool:
    if column.kind == "number":  # a spreadsheet's, or 250514
        return column.mostly(r"(\d{5,6}|\d{8})(\.0)?")
    return column.kind in ("moment", "unix") or any(map(is_date, column.filled))


def holds_times_of_day(column: Column) -> bool:
    """Whether a column holds dates with real times, not just the 00:00 that a spreadsheet adds."""
    times = filter(None, map(match_time, column.filled))
    clocks = {(int(time["hours"]) % 12, time["minutes"], time["seconds"] or "00") for time in times}
    return column.holds_times and clocks != {(0, "00", "00")}
