"""Rows that share an id are one call, from its first start to its last end."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.records.calls.reuse import begins_call
from solver.records.calls.rows import Rows
from solver.records.roles.roles import Roles
from solver.records.skipped import Tally
from solver.records.values.cells import Mask
from solver.records.values.events import Event


def join(rows: Rows, roles: Roles, tally: Tally, warnings: list[str]) -> Rows:
    """The calls that have both a start and an end."""
    refused = rows["event"] == Event.REFUSED
    if refused.any():
        warnings += _refusals(rows, refused, tally)
        rows = rows.take(~refused)
    if "other_leg" in rows:
        rows["id"] = _bridged(rows["id"], rows.pop("other_leg"))
    ids = np.sort(rows["id"][rows["id"] != 0]) if "id" in rows else np.empty(0)
    firsts = np.arange(rows.size)
    if (ids[1:] == ids[:-1]).any():
        rows.sort(np.lexsort((rows["event"], rows["start"] + rows["length"], rows["id"])))
        firsts = np.flatnonzero(begins_call(rows, roles, warnings))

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
    tally.add_all(rows["line"][np.repeat(~ended & begun, sizes)], _why_open(roles))
    tally.add_all(rows["line"][np.repeat(~begun, sizes)], "no row starts this row's call")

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
    """One id for the legs that name each other, as FreeSWITCH's do."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    known, own = np.unique(ids, return_inverse=True)
    other = np.searchsorted(known, others).clip(max=len(known) - 1)
    if not (linked := (known[other] == others) & (others != 0) & (ids != 0)).any():
        return ids
    links = coo_array((np.ones(linked.sum()), (own[linked], other[linked])), (len(known),) * 2)
    calls = connected_components(links, directed=False)[1]
    return np.where(ids == 0, 0, calls[own] + 1).astype(np.int64)


def _refusals(rows: Rows, refused: Mask, tally: Tally) -> Iterator[str]:
    """An INVITE that is challenged and then succeeds is no loss."""
    lost = refused
    if "id" in rows:
        lost = refused & ~np.isin(rows["id"], rows["id"][rows["event"] == Event.INVITE])
    tally.add_all(rows["line"][lost], "the call was not answered, and has no length")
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
