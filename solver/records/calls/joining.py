"""Merge rows that share a call id into one call, from their first start to their last end.

A switch may reuse an id for a later call. So the rows with one id are sorted by end time, and split
wherever a new call begins.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from solver.fields import DAY_SECONDS, Floats
from solver.records.calls.rows import Rows
from solver.records.log import SkipList
from solver.records.roles.roles import Roles
from solver.records.values.cells import Mask
from solver.records.values.events import Event

# Seconds of silence after which an id belongs to another call, if the last row...
_AFTER_AN_END = 300  # ...ended something: legs may be parted by a transfer or a hold
_AFTER_A_PART = 7200  # ...left the call open, and this one has its own start: a record was lost
_AFTER_A_START = 60  # ...left the call open, and this one is a start: the stop was lost
_AFTER_AN_INVITE = DAY_SECONDS / 4  # ...left it open, and this is an INVITE, perhaps mid-call
_SOON = 3600
_JITTER = 2


def join(rows: Rows, roles: Roles, skips: SkipList, warnings: list[str]) -> Rows:
    """Merge the rows that belong to one call, such as its start and its stop, into a row per call.

    A call that lacks a start or an end is left out, and its rows are added to `skips`. Any warnings
    are added to `warnings`.
    """
    refused = rows["event"] == Event.REFUSED
    if refused.any():
        warnings += _refusals(rows, refused, skips)
        rows = rows.take(~refused)
    if "other_leg" in rows:
        rows["id"] = _bridged(rows["id"], rows.pop("other_leg"))
    ids = np.sort(rows["id"][rows["id"] != 0]) if "id" in rows else np.empty(0)
    firsts = np.arange(rows.size)
    if (ids[1:] == ids[:-1]).any():
        rows.sort(np.lexsort((rows["event"], rows["start"] + rows["length"], rows["id"])))
        firsts = np.flatnonzero(_begins_call(rows, roles, warnings))

    def each(reduce: np.ufunc, values: NDArray[Any]) -> NDArray[Any]:
        return values if len(firsts) == rows.size else reduce.reduceat(values, firsts)

    events, sizes = rows["event"], np.diff(firsts, append=rows.size)
    closed = events >= Event.WHOLE
    # A call has ended if some row says so, and no leg that began after that row is still running.
    last_closed = each(np.maximum, np.where(closed, rows["start"], -np.inf))
    last_running = each(np.maximum, np.where(events == Event.RUNNING, rows["start"], -np.inf))
    ended = np.isfinite(last_closed) & (last_closed >= last_running)
    opens = (events != Event.STOP) & ((events != Event.UPDATE) | (rows["length"] > 0))
    begun = each(np.logical_or, opens)
    skips.add_all(rows["line"][np.repeat(~ended & begun, sizes)], _why_open(roles))
    skips.add_all(rows["line"][np.repeat(~begun, sizes)], "no row starts this row's call")

    calls = rows
    if len(firsts) < rows.size:
        calls = rows.take(firsts)
        calls["line"], calls["start"] = (
            each(np.minimum, rows["line"]),
            each(np.minimum, rows["start"]),
        )
        spans = rows["start"] - np.repeat(calls["start"], sizes) + rows["length"]
        calls["length"] = np.round(each(np.maximum, np.where(closed, spans, 0)), 6)
        calls["repeated"] = each(np.logical_or, rows["repeated"])
        if "answered" in rows:
            calls["answered"] = each(np.logical_or, rows["answered"])
    whole = ended & begun
    if (joined := sizes[whole].sum()) > whole.sum():
        warnings.append(
            f"{joined:,} rows were read as {whole.sum():,} calls: rows with the same "
            f"{roles.key[0]} are one call. If they are not, set call_column to the right id."
        )
    return calls if whole.all() else calls.take(whole)


def _bridged(ids: NDArray[np.int64], others: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return a new call id for each row, so that the linked legs of one call share an id.

    A leg is one side of a call, such as caller to switch. FreeSWITCH gives each leg an id of its
    own (`ids`), and records that of the opposite leg (`others`). An id of 0 means none.
    """
    known, own = np.unique(ids, return_inverse=True)
    other = np.searchsorted(known, others).clip(max=len(known) - 1)
    if not (linked := (known[other] == others) & (others != 0) & (ids != 0)).any():
        return ids
    pairs = own[linked], other[linked]
    links = scipy.sparse.coo_array((np.ones(linked.sum()), pairs), (len(known),) * 2)
    calls = scipy.sparse.csgraph.connected_components(links, directed=False)[1]
    return np.where(ids == 0, 0, calls[own] + 1).astype(np.int64)


def _refusals(rows: Rows, refused: Mask, skips: SkipList) -> Iterator[str]:
    """Add the failed call attempts (SIP INVITEs) to `skips`, and yield a warning if there are any.

    `refused` marks the failed rows. A failure is ignored if another INVITE with its id succeeded,
    as happens when the switch first asks for a password.
    """
    lost = refused
    if "id" in rows:
        lost = refused & ~np.isin(rows["id"], rows["id"][rows["event"] == Event.INVITE])
    skips.add_all(rows["line"][lost], "the call was not answered, and has no length")
    if lost.any():
        yield (
            f"{lost.sum():,} INVITEs failed. Such unanswered calls are not counted, "
            "for the log does not say how long they rang."
        )


def _why_open(roles: Roles) -> str:
    columns = roles.columns
    if "event" in columns:
        return "the call is still open"
    length = columns["end" if "end" in columns and "start" in columns else "duration"]
    return f"{length.header or length} is empty, so the call is taken to be still open"


def _begins_call(rows: Rows, roles: Roles, warnings: list[str]) -> Mask:
    """Mark the rows that begin a new call. `rows` must be sorted by id, and then by end time."""
    ids, events = rows["id"], rows["event"]
    new_id = np.append(True, ids[1:] != ids[:-1]) | (ids == 0)
    ends = rows["start"] + rows["length"]
    silence = _earliest_to_come(rows["start"], new_id) - np.roll(ends, 1)
    pending = np.roll(events <= Event.UPDATE, 1)
    opening = events <= Event.INVITE
    jitter = _JITTER if (rows["start"] % 60).any() else 60

    # Where ids often come back within the hour, a short silence is no sign of the same call.
    after_end = ~new_id & ~pending & ~opening
    short = after_end & (silence > jitter) & (silence <= _AFTER_AN_END)
    soon = after_end & (silence > _AFTER_AN_END) & (silence <= _SOON)
    recycled = soon.sum() > short.sum() / 20
    longest = jitter if recycled else _AFTER_AN_END
    if (unsure := short | soon).any():
        warnings.append(
            f"{unsure.sum():,} rows, such as line {rows['line'][unsure].min()}, start within an "
            f"hour of the last end with the same {roles.key[0]}. After a silence of more than "
            f"{longest} seconds, the id was taken to belong to a new call."
        )
    patience = np.select(
        [
            pending & (events == Event.START),
            pending & (events == Event.INVITE),
            pending & (rows["length"] > 0),
            pending,
            opening,
        ],
        [_AFTER_A_START, _AFTER_AN_INVITE, _AFTER_A_PART, np.inf, -_JITTER],
        longest,
    )
    return np.asarray(new_id | (silence > patience))


def _earliest_to_come(starts: Floats, new_id: Mask) -> Floats:
    """Return, for each row, the earliest start of that row and the later rows with the same id.

    The rows are grouped by id, and `new_id` marks the first row of each group.
    """
    earliest, ids, reach = starts.copy(), new_id.cumsum(), 1
    while (same := ids[reach:] == ids[:-reach]).any():
        earliest[:-reach] = np.minimum(earliest[:-reach], np.where(same, earliest[reach:], np.inf))
        reach *= 2
    return earliest
