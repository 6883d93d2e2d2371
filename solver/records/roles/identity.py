"""Choose the columns for a row's call id, its event (start, stop), and whether it was answered."""

import re
from collections import Counter
from itertools import compress

import numpy as np

from solver.records.roles.names import (
    ID_SCOPES,
    NAMES,
    OTHER_START,
    ROW_ID,
    VENDOR_START,
    claims,
    named,
)
from solver.records.roles.notation import rough_lengths, rough_times
from solver.records.roles.roles import Roles
from solver.records.table.column import Column
from solver.records.values.cells import Mask, distinct, is_null
from solver.records.values.events import Event, event_reader, never, tells_answer

_TEN_DIGITS = re.compile(r"1\d{9}")
_FEWEST_JUDGED = 6


def choose_key(roles: Roles) -> None:
    """Set `roles.key`: the columns whose values, taken together, identify a row's call."""
    if call := roles.columns.get("call"):
        roles.key = [call]
    elif call := _call_id(roles):
        roles.columns["call"] = call
        scopes = named(ID_SCOPES.get(call.name, "(?!)"), roles.free)
        roles.key = [call, *(scope for scope in scopes if not any(map(is_null, scope.sample)))]
        if call.name.endswith("uuid"):
            roles.choose("other_leg", lambda column: column.filled, settle=lambda found: found[:1])
    elif start := roles.columns.get("start"):
        # Without its uniqueid, the legs of an Asterisk call still share a channel and a start.
        legs = named("channel", roles.free) if named("dstchannel", roles.free) else []
        if ids := [column for column in legs + named(ROW_ID, roles.free) if _identifies(column)]:
            length = roles.columns.get("end") or roles.columns.get("duration")
            roles.key = [ids[0], start, *([length] if length and not legs else [])]


def choose_event(roles: Roles) -> None:
    """Choose the event column, if the log has one, and record it in `roles`.

    That column says what each row reports about its call: the start, the stop, one piece of a long
    call, or that the call had not yet ended. Also sets `roles.stepwise`, which says whether one
    call can take several rows.
    """
    for column in (column for group in claims("event", roles.free) for column in group):
        events = np.array(list(map(event_reader(column.name), column.sample)))
        opens, closes = np.isin(events, (Event.START, Event.INVITE)), events == Event.STOP
        if column.name.startswith("causeforrec"):
            roles.stepwise = "call" in roles.columns
        else:
            roles.stepwise = _has_steps(column, opens, closes, roles)
        if roles.stepwise or (Event.RUNNING in events and "duration" in roles.columns):
            roles.columns["event"] = column
            if roles.stepwise and "call" not in roles.columns:
                _choose_pairing_id(roles, opens, closes)
            if column.name.endswith("method"):
                roles.choose("sip_code", bool, settle=lambda found: found[:1])
            return


def _choose_pairing_id(roles: Roles, opens: Mask, closes: Mask) -> None:
    """Find a call id column, for a log in which each call has a start row and a stop row.

    A vaguely named column, such as "id", is chosen if most of its values on stop rows also appear
    on start rows. `opens` marks the start rows in the sample, and `closes` the stop rows.
    """

    def pairs(column: Column) -> bool:
        ids = column.whole_cells(column.top)
        started, stopped = list(compress(ids, opens)), set(compress(ids, closes))
        once_each = len(set(started)) > 0.9 * len(started)
        return once_each and len(stopped.intersection(started)) > len(stopped) / 2

    if call := roles.choose("call", pairs, [named(f"{ROW_ID}|session|call", roles.free)]):
        roles.key = [call]


def _has_steps(column: Column, opens: Mask, closes: Mask, roles: Roles) -> bool:
    """Whether the event `column` shows that calls start and stop on separate rows.

    `opens` and `closes` mark the sampled rows whose event reads as a start, and as a stop.
    """
    length = roles.columns.get("end") or roles.columns.get("duration")
    if column.name == "acctstatustype":
        return True
    # In a log of whole calls, "connected" and "INVITE" describe a call: such rows have a length.
    if length and not never(length.sample)[opens].all():
        return False
    return bool(opens.any() and closes.any())


def times_are_events(roles: Roles) -> bool:
    """Whether the column taken for the calls' starts is in fact the time when each row was logged.

    A row is logged during or after its call, so its duration then runs up to that time, not from
    it.
    """
    columns = roles.columns
    if "start" not in columns or "end" in columns:
        return False
    start, duration = columns["start"], columns.get("duration")
    if not duration:
        return True
    if named(f"{VENDOR_START}|{OTHER_START}|.*(?:start|begin).*", [start]):
        return False
    so_far = roles.stepwise or duration.name == "acctsessiontime"
    return so_far or _runs_with(start, duration, roles)


def _runs_with(time: Column, duration: Column, roles: Roles) -> bool:
    """Whether `time` and `duration` grow by the same amount between rows of the same call.

    If so, each row is a progress report: when it was written, and the call's length so far.
    """
    if "call" not in roles.columns:
        return False
    ids = distinct(roles.columns["call"].whole_cells(time.top))[1]
    times, lengths = rough_times(time, roles), rough_lengths(duration, roles)
    order = np.lexsort((times, ids))
    steps, growth = np.diff(times[order]), np.diff(lengths[order])
    updates = (np.diff(ids[order]) == 0) & (steps > 2)
    return bool(updates.sum() > 1 and np.mean(abs(steps - growth)[updates] <= 1) > 0.8)


def choose_answer(roles: Roles) -> None:
    others = [column for column in roles.table.columns if column is not roles.columns.get("event")]
    for rank, pattern in enumerate(NAMES["answer"]):
        for column in named(pattern, others):
            if any(map(tells_answer, column.filled)) or (rank and column.kind != "text"):
                roles.columns["answer"] = column
                return


def _call_id(roles: Roles) -> Column | None:
    named_so = (column for group in claims("call", roles.free) for column in group)
    return next(filter(_identifies, named_so), None)


def is_rounded(column: Column) -> bool:
    """Whether a spreadsheet has rounded long ids, as to 1.23457E+17."""
    return any(re.fullmatch(r"\d([.,]\d+)?E\+\d+", text) for text in column.sample)


def _identifies(column: Column) -> bool:
    """Whether a column that is named like an id has values that can tell calls apart.

    It does not if they are empty or all the same, or if a spreadsheet has rounded them.
    """
    ids = Counter(text.strip() for text in column.whole_cells(column.top))
    filled = {text: rows for text, rows in ids.items() if not is_null(text)}
    if not filled or is_rounded(column):
        return False
    # A spreadsheet also cuts Asterisk's 1747213266.12 to the second, which two calls may share.
    if column.name in ("uniqueid", "linkedid") and all(map(_TEN_DIGITS.fullmatch, filled)):
        return False
    return len(filled) > 1 or ids.total() < _FEWEST_JUDGED
