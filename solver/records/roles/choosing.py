"""Assign roles to a call log's columns, one role after another: later choices use earlier ones."""

import numpy as np

from solver.records.files.sheet import Sheet
from solver.records.options import LogOptions
from solver.records.roles import identity
from solver.records.roles.counters import as_counter_report
from solver.records.roles.length import choose_length
from solver.records.roles.names import Role, claims
from solver.records.roles.rivals import check_clocks, check_rival_start
from solver.records.roles.roles import Roles, given, position_of
from solver.records.roles.start import choose_start
from solver.records.roles.unnamed import choose_by_values
from solver.records.table.column import Column
from solver.records.table.finding import find_table
from solver.records.table.table import called

_NEEDS: tuple[tuple[Role, ...], ...] = ("start", "date"), ("end", "end_date", "duration", "erlangs")


def choose_roles(sheets: list[Sheet], options: LogOptions) -> Roles:
    start = position_of(options.start_column or "")
    table = find_table(sheets, lambda columns: _likeness(columns, options), start)
    roles = Roles(table, options)
    for role, name in given(options).items():
        roles.columns[role] = roles.find(name, f"{role}_column")
    if not any(column.header for column in table.columns):
        choose_by_values(roles)
    if report := as_counter_report(roles):
        return report

    choose_start(roles)
    choose_length(roles)
    identity.choose_key(roles)
    identity.choose_event(roles)
    _require_times(roles)
    if identity.times_are_events(roles):
        roles.columns["end"] = roles.columns.pop("start")
    identity.choose_answer(roles)
    if "start" in roles.columns and not options.start_column:
        check_rival_start(roles)
    check_clocks(roles)
    if {"price", "accepted", "evicted"} <= {column.short_name for column in table.columns}:
        roles.warnings.append("This is a sales log, but its calls were read as the primaries.")
    return roles


def _likeness(columns: list[Column], options: LogOptions) -> float:
    """Score a possible header row from 0 to 1: the share of the needed columns that it names.

    `columns` are made from the row's cells. The needed columns are a start, a length (or an end, or
    a load), and every column that the options name.
    """
    found = {role: bool(called(name, columns)) for role, name in given(options).items()}
    taken = [column for name in given(options).values() for column in called(name, columns)]
    free = [column for column in columns if column not in taken]
    needs = [any(found.get(role) or any(claims(role, free)) for role in group) for group in _NEEDS]
    return float(np.mean([*needs, *found.values()]))


def _require_times(roles: Roles) -> None:
    columns, spare = roles.columns, roles.spare_times
    hint = f" {spare[0]} holds times." if spare else ""
    # An end and a duration give the start, unless a column with an unknown name might.
    from_end = {"end", "duration"} <= columns.keys() and (roles.options.end_column or not spare)
    if "start" not in columns and not from_end:
        roles.refuse(
            "It has no column of start times: head one 'start', "
            f"or give its name or number as start_column.{hint}"
        )
    if not columns.keys() & {"end", "duration"}:
        if "event" not in columns:
            roles.refuse(
                "It has no column of end times or call lengths: head one 'end' or 'duration', "
                f"or give its name or number as end_column or duration_column.{hint}"
            )
        if "call" not in columns:
            roles.refuse("Its starts and stops have no call id: name that with call_column.")
