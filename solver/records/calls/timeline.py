"""The log's clock, and the rows that cannot belong on its timeline."""

import numpy as np

from solver.fields import DAY_SECONDS, Floats
from solver.records.calls.rows import Rows
from solver.records.log import Clock, SkipList, ambiguous
from solver.records.values.cells import Mask
from solver.records.values.times import SMALLEST_UNIX_TIME
from solver.schedule import utc_offsets

_STRAY_DAYS = 90
_STRAY_SPREADS = 20
_MAX_STRAYS = 0.05


def without_strays(rows: Rows, skips: SkipList) -> Rows:
    starts = rows["start"]
    # However many there are, zeros among real times stand for no time.
    strays = (abs(starts) < DAY_SECONDS) & (starts.max(initial=0) > SMALLEST_UNIX_TIME)
    strays |= _far(starts, ~strays)
    skips.add_all(rows["line"][strays], "the call starts months or years away from the rest")
    return rows.take(~strays) if strays.any() else rows


def _far(starts: Floats, among: Mask) -> Mask:
    """Mistyped and placeholder dates, of which one would stretch the log over empty years."""
    none = np.zeros_like(among)
    ordered = np.sort(starts[among])
    if len(ordered) < 4:
        return none
    quarter = len(ordered) // 4
    low, high = ordered[quarter], ordered[-1 - quarter]
    reach = max(_STRAY_DAYS * DAY_SECONDS, _STRAY_SPREADS * (high - low))
    far: Mask = among & ((starts < low - reach) | (starts > high + reach))
    return far if far.sum() <= max(2, _MAX_STRAYS * len(ordered)) else none


def clock_of(rows: Rows, timezone: str | None) -> tuple[Clock, str | None]:
    """How the times became instants, and the zone of their local hours if it is known."""
    if timezone:
        return "zone", timezone
    bare = np.isnan([rows["offset"], rows.get("end_offset", rows["offset"])])
    without, stated = bare.any(axis=0), ~bare.all(axis=0)
    if without.any() and stated.any():
        raise ambiguous(
            f"Line {rows['line'][stated][0]} has a time with a UTC offset, and line "
            f"{rows['line'][without][0]} one without. Set timezone to the zone of those without."
        )
    if without.any():
        return "bare", None
    return "offsets", None if rows["offset"].any() else "UTC"


def local_offsets(rows: Rows, timezone: str | None) -> Floats:
    if timezone:
        return utc_offsets(rows["start"], timezone)
    return np.asarray(np.nan_to_num(rows["offset"]), float)
