"""Warn when a log with no call ids seems to have several rows for one call.

Such rows may be exact copies, legs (the two sides of a call) or consecutive segments. They show up
as more matching starts, lengths or ends than chance explains.
"""

from collections.abc import Iterator

import numpy as np

from solver.fields import Floats
from solver.records.values.cells import Mask

_TELLING_SHARE = 0.02  # of the rows; fewer extra calls than this hardly move an estimate


def of_likeness(starts: Floats, lengths: Floats) -> Iterator[str]:
    """Yield a warning if many rows seem to be copies or parts of the same calls.

    The rows are given as their `starts` and `lengths` in seconds, sorted by start and then by
    length. They still count as separate calls.
    """
    if sign := _copies(starts, lengths) or _legs(starts) or _segments(starts, lengths):
        yield (
            f"{sign}: too many for chance. Each was counted as a call. If such duplicate rows are "
            "parts or copies of one call, name the column of its id with call_column."
        )


def _copies(starts: Floats, lengths: Floats) -> str:
    together = starts[1:] == starts[:-1]
    if not (copies := np.count_nonzero(alike := together & (lengths[1:] == lengths[:-1]))):
        return ""
    # By chance, calls that start together have equal lengths as often as any other two do.
    pairs = len(starts) * (len(starts) - 1) / 2
    lasting_alike = _pairs(np.diff(np.sort(lengths)) == 0) - _pairs(alike)
    chance = _pairs(together) * (lasting_alike + 1) / (pairs - _pairs(together) + 1)
    telling = _beyond(_pairs(alike), chance) and copies > _TELLING_SHARE * len(starts)
    return f"{copies:,} rows have the same start and length as another" if telling else ""


def _legs(starts: Floats) -> str:
    """Return a warning phrase if more rows start in the same second than chance explains, or "".

    Such rows may be the two sides (legs) of one call, logged separately.
    """
    together = starts[1:] == starts[:-1]
    if together.sum() <= 5 * _TELLING_SHARE * len(starts) or len(np.unique(starts % 60)) < 5:
        return ""
    apart = np.searchsorted(starts, starts + 1, "right") - np.searchsorted(starts, starts, "right")
    # Of independent calls, half as many pairs start in the same second as start one second apart.
    telling = _beyond(_pairs(together), apart.sum() / 2)
    return f"{together.sum():,} rows start in the same second as another" if telling else ""


def _segments(starts: Floats, lengths: Floats) -> str:
    """Describe rows that look like fixed-length pieces of longer calls, or return "".

    A switch that cuts calls at intervals leaves many rows of the greatest length, each ending as
    another starts.
    """
    full = lengths == lengths.max()
    if full.all() or full.sum() <= _TELLING_SHARE * len(starts):
        return ""
    ends = starts[full] + lengths.max()
    followed, by_chance = (
        np.isin(ends, starts).sum(),
        np.isin(ends + lengths.max() / 2, starts).sum(),
    )
    telling = followed > 0.9 * len(ends) and followed > 2 + 1.1 * by_chance
    return (
        f"{followed:,} rows last {lengths.max():g} s and end as another starts" if telling else ""
    )


def _pairs(same_as_last: Mask) -> float:
    """Count the pairs of equal values in a sorted array: n(n - 1)/2 for each run of n.

    `same_as_last` says, for each value after the first, whether it equals the one before.
    """
    sizes = np.diff(np.flatnonzero(np.concatenate([[True], ~same_as_last, [True]])))
    return float(np.sum(sizes * (sizes - 1) / 2))


def _beyond(seen: float, expected: float) -> bool:
    return bool(seen > 1.5 * expected + 4 * expected**0.5 + 1)
