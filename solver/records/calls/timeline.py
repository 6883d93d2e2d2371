"""Work out a log's time zone, and drop rows dated implausibly far from the rest."""

import numpy as np

from solver.fields import DAY_SECONDS, Floats
from solver.records.calls.rows import Rows
from solver.records.log import Clock, SkipList, ambiguous
from solver.records.options import LogOptions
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
    """Of the starts that `among` selects, mark the few that lie months or years from the rest.

    These are mistyped or placeholder dates, and even one would stretch the log over empty years. If
    many starts lie that far out, none is marked.
    """
    none = np.zeros_like(among)
    ordered = np.sort(starts[among])
    if len(ordered) < 4:
        return none
    quarter = len(ordered) // 4
    low, high = ordered[quarter], ordered[-1 - quarter]
    reach = max(_STRAY_DAYS * DAY_SECONDS, _STRAY_SPREADS * (high - low))
    far: Mask = among & ((starts < low - reach) | (starts > high + reach))
    return far if far.sum() <= max(2, _MAX_STRAYS * len(ordered)) else none


def clock_of(rows: Rows, options: LogOptions) -> tuple[Clock, str | None, str | None]:
    """Work out the log's time zones, and return (clock, local zone, written zone).

    The local zone is the cell's, and gives each call its hour of the day. The written zone is the
    one that the log's times are in, such as UTC. Either is None if unknown. `clock` is one of:

    - "zone": the user named the cell's zone, with the option `timezone`.
    - "offsets": they did not, but UTC offsets or the option `log_timezone` give true instants.
    - "bare": nothing is known of zones, so the times are taken as they are written.

    Raises if only some times have a UTC offset, and neither option is set.
    """
    bare = np.isnan([rows["offset"], rows.get("end_offset", rows["offset"])])
    without, stated = bare.any(axis=0), ~bare.all(axis=0)
    read_in = options.written_zone if without.any() else None if rows["offset"].any() else "UTC"
    if options.timezone:
        return "zone", options.timezone, read_in
    if options.log_timezone or not without.any():
        return "offsets", options.log_timezone or read_in, read_in
    if stated.any():
        raise ambiguous(
            f"Line {rows['line'][stated][0]} has a time with a UTC offset, and line "
            f"{rows['line'][without][0]} one without. Set timezone to the zone of those without."
        )
    return "bare", None, None


def local_offsets(rows: Rows, options: LogOptions) -> Floats:
    if timezone := options.timezone or options.log_timezone:
        return utc_offsets(rows["start"], timezone)
    return np.asarray(np.nan_to_num(rows["offset"]), float)
