"""Drop duplicate attempts from a sales log.

Rows with the same id are duplicates. Without ids, two identical rows may be two callers in one
second, or one attempt in two overlapping exports. Chance doubles only a row here and there. So
identical rows count as duplicates only within a span of time in which every row is doubled.
"""

import numpy as np

from solver.records.calls.rows import Field, Rows
from solver.records.values.cells import Mask

_QUOTE: tuple[Field, ...] = ("start", "price", "accepted", "revision")
_OUTCOME: tuple[Field, ...] = ("length", "evicted")
_BITS_TO_SPARE = 10  # so chance passes for an overlap in about one log in a thousand
_TELLING_SHARE = 0.02  # of the calls
_SAME_ATTEMPT = 3600  # seconds


def each_once(rows: Rows, warnings: list[str]) -> Rows:
    """Return the attempts without duplicates, sorted by time.

    The order of the result does not depend on the order of the rows.
    """
    if "id" in rows:
        rows = rows.take(_last_of_each_id(rows, warnings))
    _sort(rows)
    unnamed = rows["id"] == 0 if "id" in rows else np.ones(rows.size, bool)
    if unnamed.any():
        unnamed[unnamed] = _copies(rows if unnamed.all() else rows.take(unnamed), warnings)
    return rows.take(~unnamed) if unnamed.any() else rows


def _last_of_each_id(rows: Rows, warnings: list[str]) -> Mask:
    """Mark the rows to keep: the last with each id, and all that have no id.

    A row that shows a call in progress gives way to one that shows the same call ended.
    """
    ids, accepted = rows["id"], rows["accepted"]
    running = accepted & np.isnan(rows["length"]) & ~rows["evicted"]
    stale = running & np.isin(ids, ids[accepted & ~running])
    order = np.lexsort((~stale, ids))
    same_id = (np.diff(ids[order]) == 0) & (ids[order[1:]] != 0)
    kept = np.ones(rows.size, bool)
    kept[order[:-1][same_id]] = False
    if far := np.count_nonzero(abs(np.diff(rows["start"][order])[same_id]) > _SAME_ATTEMPT):
        warnings.append(
            f"{far:,} rows of the sales log were left out for a later row with the same id, though "
            "their times are over an hour apart. Give each attempt an id of its own."
        )
    return kept


def _sort(rows: Rows) -> None:
    """Sort the rows in place by time, breaking ties by their quote and outcome."""
    if (np.diff(rows["start"]) < 0).any():
        rows.sort(np.argsort(rows["start"]))
    tie = np.diff(rows["start"]) == 0
    tied = np.flatnonzero(np.append(tie, False) | np.append(False, tie))
    order = tied[np.lexsort([rows[name][tied] for name in reversed(_QUOTE + _OUTCOME)])]
    for values in rows.values():
        values[tied] = values[order]


def _copies(rows: Rows, warnings: list[str]) -> Mask:
    """Mark the duplicates that overlapping exports left in the sorted `rows`.

    In a span of time that was exported twice, the second row of each pair is marked.
    """
    lengths, ended = rows["length"], ~np.isnan(rows["length"])
    same_quote = _as_before(rows, _QUOTE)
    alike = same_quote & _as_before(rows, _OUTCOME)
    firsts, quote = np.flatnonzero(~same_quote), np.cumsum(~same_quote) - 1
    second = (np.arange(rows.size) - firsts[quote]) % 2 == 1
    twin = second & (alike | ~ended)  # the earlier export may have caught the call in progress
    doubled = 2 * np.bincount(quote, twin) == np.bincount(quote)

    # Score each repeat in bits: 1 for a quote, and more for a call whose length is rare. A run of
    # repeats is an overlap if its bits are too many for chance.
    surprise = np.ones(rows.size)
    _, length, counts = np.unique(lengths[ended], return_inverse=True, return_counts=True)
    surprise[ended] = np.log2(ended.sum() / counts[length]).clip(min=1)
    bits = np.maximum.reduceat(surprise * twin, firsts) * doubled
    stretch = np.cumsum(~doubled)
    overlap = np.bincount(stretch, bits)[stretch] >= np.log2(len(firsts)) + _BITS_TO_SPARE
    overlap |= doubled.all() & (len(counts) > 1)  # even a short log is not all pairs by chance
    copies: Mask = twin & (doubled & overlap)[quote]

    if copies.any():
        warnings.append(
            f"{copies.sum():,} rows of the sales log repeat a whole stretch of others, as where "
            "two exports overlap, and were counted once. An id for each attempt would make sure."
        )
    if (left := np.count_nonzero(alike & ended & ~copies)) > _TELLING_SHARE * ended.sum():
        warnings.append(
            f"{left:,} sales have the same time, price and length as another, and each was "
            "counted. If they are copies, remove them, or give each attempt an id."
        )
    return copies


def _as_before(rows: Rows, fields: tuple[Field, ...]) -> Mask:
    """Mark the rows whose `fields` equal those of the previous row. NaNs count as equal."""
    same = [np.diff(np.nan_to_num(rows[name].astype(float), nan=-1)) == 0 for name in fields]
    return np.append(False, np.all(same, axis=0))
