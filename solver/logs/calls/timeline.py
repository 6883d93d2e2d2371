"""Rows placed in Unix time, less those that cannot belong there."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solver.clock import unix_times, utc_offsets
from solver.fields import DAY_SECONDS, Floats
from solver.logs.calls.rows import Rows
from solver.logs.skipped import Tally, ambiguous
from solver.logs.values.durations import LONGEST_CALL

Mask = NDArray[np.bool_]

_STRAY_DAYS = 90
_STRAY_SPREADS = 20
_MOST_STRAYS = 0.05


@dataclass(frozen=True)
class Timeline:
    """Calls in the order of the file."""

    lines: Floats
    starts: Floats
    durations: Floats
    utc_offsets: Floats
    timezone: str | None
    in_repeated_hour: int


def place(rows: Rows, timezone: str | None, tally: Tally) -> Timeline:
    starts, latest_starts = _unix(rows.starts, rows.start_offsets, timezone)
    repeated = latest_starts > starts
    durations = rows.lengths
    if rows.end_offsets is not None:
        ends, latest_ends = _unix(rows.starts + rows.lengths, rows.end_offsets, timezone)
        repeated |= latest_ends > ends
        # Microseconds are all that a difference of two Unix times can be trusted for.
        durations = np.round(np.where(ends < starts, latest_ends, ends) - starts, 6)

    keep = np.ones(len(starts), dtype=bool)

    def skip(unusable: Mask, reason: str) -> None:
        tally.add_all(rows.lines[keep & unusable].astype(int).tolist(), reason)
        keep[unusable] = False

    skip(np.isnan(starts + durations), f"clocks in {timezone} skip that time when they go forward")
    skip(durations < 0, "the call ends before it starts")
    skip(durations > LONGEST_CALL, "the call lasts longer than a year")
    skip(_strays(starts, keep), "the call starts months or years away from the rest")

    starts = starts[keep]
    if timezone:
        offsets = utc_offsets(starts, timezone)
    else:
        _refuse_mixed_clocks(rows, keep)
        timezone = None if rows.start_offsets[keep].any() else "UTC"  # NaN counts as true
        offsets = np.nan_to_num(rows.start_offsets[keep])
    return Timeline(
        rows.lines[keep], starts, durations[keep], offsets, timezone, int(repeated[keep].sum())
    )


def _unix(wall: Floats, offsets: Floats, timezone: str | None) -> tuple[Floats, Floats]:
    """The earliest and the latest Unix time that each written time can mean."""
    earliest = wall - np.nan_to_num(offsets)
    if not timezone:
        return earliest, earliest
    latest, bare = earliest.copy(), np.isnan(offsets)
    earliest[bare], latest[bare] = unix_times(wall[bare], timezone)
    return earliest, latest


def _strays(starts: Floats, keep: Mask) -> Mask:
    """Mistyped and placeholder dates, of which one would stretch the log over empty years."""
    none = np.zeros_like(keep)
    ordered = np.sort(starts[keep])
    if len(ordered) < 4:
        return none
    quarter = len(ordered) // 4
    low, high = ordered[quarter], ordered[-1 - quarter]
    reach = max(_STRAY_DAYS * DAY_SECONDS, _STRAY_SPREADS * (high - low))
    far: Mask = keep & ((starts < low - reach) | (starts > high + reach))
    return far if far.sum() <= max(2, _MOST_STRAYS * len(ordered)) else none


def _refuse_mixed_clocks(rows: Rows, keep: Mask) -> None:
    columns = [rows.start_offsets] + ([] if rows.end_offsets is None else [rows.end_offsets])
    bare = np.isnan(columns)
    without, stated = keep & bare.any(axis=0), keep & ~bare.all(axis=0)
    if without.any() and stated.any():
        raise ambiguous(
            f"Line {rows.lines[stated][0]:.0f} has a time with a UTC offset, and line "
            f"{rows.lines[without][0]:.0f} one without. Set timezone to the zone of those without."
        )
