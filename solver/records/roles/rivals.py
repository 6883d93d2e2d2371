"""Handle columns that compete for one role: merge those that agree, or else warn or raise."""

import numpy as np

from solver.records.roles.names import VENDOR_START, Role, named
from solver.records.roles.notation import rough_lengths, rough_times
from solver.records.roles.roles import Roles, given
from solver.records.table.column import Column

_TIMED: tuple[Role, ...] = ("start", "end")
_QUARTER_HOUR = 900  # every zone's offset is a multiple of it


def check_clocks(roles: Roles) -> None:
    """Warn if a start or end column, read as times of day, may really hold call lengths.

    A value such as 0:04:05 could be either.
    """
    for role in _TIMED:
        column = roles.columns.get(role)
        if column and column.kind == "clock" and role not in given(roles.options):
            early = len(column.filled) > 2 and column.mostly(r"0?0:.*")
            if early or named("(?:session|charge|charging|total)time", [column]):
                roles.warnings.append(
                    f"{column} was read as the {role}'s time of day. If it holds lengths, "
                    f"set {role}_column or duration_column."
                )


def check_rival_start(roles: Roles) -> None:
    """Warn if a second column, besides the one chosen, could hold the calls' start times.

    Such a column has "start" or "begin" in its header, and different times. Raises instead if long
    calls seem to be split over several rows, with one column for the call's start and one for the
    row's.
    """
    start = roles.columns["start"]
    if not start.holds_times or named(VENDOR_START, [start]):
        return
    for rival in named(".*(?:start|begin).*", roles.spare_times):
        ours, theirs = rough_times(start, roles), rough_times(rival, roles)
        if len(merge_times([start, rival], roles)) == 1:
            continue
        if (ours == theirs).any() and len(np.unique(theirs)) > len(np.unique(ours)) + 1:
            more = ". If rows are segments of calls, name the other with call_column"
            roles.ask("start", [start, rival], more)
        roles.warnings.append(
            f"The starts were taken from {start}, and differ from those in {rival}. "
            "Choose with start_column."
        )
        return


def merge_times(columns: list[Column], roles: Roles) -> list[Column]:
    """Reduce `columns` to one if all hold the same times, as start_stamp and start_epoch do.

    Otherwise all are returned.
    """
    if len(columns) < 2:
        return columns
    if {column.name for column in columns} == {"eventtimestamp", "timestamp"}:
        # FreeRADIUS adds when a packet came. That serves if the event's own time is unreadable.
        event, arrival = sorted(columns, key=lambda column: column.name)[:2]
        if named("acctstatustype", roles.free):
            return [arrival if np.isnan(rough_times(event, roles)).any() else event]
    # Unix times need a zone to give local hours, and written ones need none.
    unix_first = bool(roles.options.timezone or roles.options.log_timezone)
    first, *others = sorted(columns, key=lambda column: (column.kind == "unix") != unix_first)
    for other in others:
        apart = rough_times(first, roles) - rough_times(other, roles)
        apart = apart[np.isfinite(apart)]
        if first.kind != other.kind and len(apart) > 1 and np.ptp(apart) <= 3601:
            apart -= np.round(apart / _QUARTER_HOUR) * _QUARTER_HOUR
        if not len(apart) or np.abs(apart).max() >= 1:
            return columns
    return [first]


def merge_lengths(columns: list[Column], roles: Roles) -> list[Column]:
    """Reduce `columns` to the most precise if all hold the same lengths; otherwise return all.

    call_length and call_length_ms are such a pair.
    """
    if len(columns) < 2:
        return columns
    lengths = np.nan_to_num([rough_lengths(c, roles) for c in columns], nan=-1)
    if lengths.max() <= 0 or np.ptp(lengths, axis=0).max() >= 1:
        return columns
    return [max(columns, key=lambda column: len(set(column.sample)))]
