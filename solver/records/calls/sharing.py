"""Decide how to count the rows of a counter report that cover the same interval of time.

An exact duplicate is dropped. Rows for different radio cells are added together. Rows for the hour
that repeats when clocks go back are moved apart, or else averaged.
"""

import numpy as np

from solver.fields import Floats, Indices
from solver.records.calls.rows import Field, Rows
from solver.records.log import ambiguous
from solver.records.roles.parts import looks_like_time
from solver.records.roles.roles import Roles
from solver.schedule import unix_times, utc_offsets

_HOUR = 3600
_COMPARED: tuple[Field, ...] = ("count", "traffic", "cell", "start")


def separate_repeated_hour(rows: Rows, timezone: str | None) -> None:
    """Separate a counter report's two sets of rows for the hour when clocks go back, in place.

    Both sets were parsed as the earlier hour. The file's order shows which set came second, and its
    starts are moved to the later hour.
    """
    if not (timezone and rows["repeated"].any()):
        return
    starts = rows["start"]
    latest = unix_times(starts + utc_offsets(starts, timezone), timezone)[1]
    twice = (latest > starts) & np.isnan(rows["offset"])
    turns, _, usual = _turns(rows)
    if (second := twice & (turns // usual % 2 == 1)).any():
        rows["start"] = np.where(second, latest, starts)
        rows["repeated"][:] = False
        if "length" in rows:  # 02:00 to 02:00 was an hour, and so was 02:00 to 03:00
            rows["length"][twice] = np.median(rows["length"])


def without_copies(rows: Rows, warnings: list[str]) -> Rows:
    """Return the rows without exact duplicates, such as overlapping exports produce."""
    order = np.lexsort(keys := [rows[name] for name in _COMPARED if name in rows])
    copy = np.append(False, np.all([np.diff(key[order]) == 0 for key in keys], axis=0))
    # With no column of cells, rows alike are copies only if most periods have no rows that differ.
    if "cell" not in rows and _turns(rows.take(order[~copy]))[2] > 1:
        return rows
    if copy.any():
        warnings.append(f"{copy.sum():,} rows repeat another exactly, and were counted once.")
    return rows.take(order[~copy])


def weights_in_period(rows: Rows, roles: Roles, warnings: list[str]) -> Floats:
    """Return a weight for each row of a counter report, for summing rows with the same start time.

    The weight is 1, except that the hour that repeats when clocks go back gets 0.5, to average it.
    Adds a warning if any rows will be summed. Raises if the start times seem incomplete, as when
    four rows all say 09:00 and their minutes are in a column that was not read.
    """
    _, sizes, usual = _turns(rows)
    weights, doubled = np.ones(rows.size), sizes == 2 * usual
    if doubled.any() and np.ptp(rows["start"][doubled]) < _HOUR:
        weights[doubled] = 0.5
        warnings.append(
            f"The time on line {rows['line'][doubled].min()} comes twice, as when clocks go back, "
            "and the mean of its rows was taken. To keep both, set timezone to the log's zone."
        )
    parting = [column for column in roles.free if 1 < len(set(column.sample)) <= sizes.max()]
    # A load is an average over time, so summing an hour's four quarters would quadruple it.
    if usual > 1 and "erlangs" in roles.columns and (times := [*filter(looks_like_time, parting)]):
        raise ambiguous(
            f"Each time has {usual} rows, and {times[0]} seems to hold the rest of it. Adding "
            f"them up would give {usual} times the load. Head the columns 'date', 'hour' and "
            "'minute', or put the whole time in one and name it with start_column."
        )
    if extra := round(weights.sum()) - len(np.unique(rows["start"])):
        apart = f", though {parting[0]} tells them apart" if parting else ""
        warnings.append(
            f"{extra:,} rows share their period with another, and were added to it{apart}. If "
            "they are different cells or services, pick one with where. If they are parts of the "
            "period, the load is too high: give each its own time."
        )
    return weights


def _turns(rows: Rows) -> tuple[Indices, Indices, int]:
    """Number the rows of a counter report that have the same radio cell and start time.

    Such rows arise, for example, when clocks go back and an hour occurs twice. Returns (each row's
    place in its group, from 0 for the earliest; the size of each row's group; the median size of a
    group).
    """
    starts, cells = rows["start"], rows.get("cell", np.zeros(rows.size))
    newest_first = starts[0] > starts[-1]
    order = np.lexsort((-rows["line"] if newest_first else rows["line"], starts, cells))
    begins = np.append(True, (np.diff(starts[order]) != 0) | (np.diff(cells[order]) != 0))
    firsts = np.flatnonzero(begins)
    counts = np.diff(firsts, append=rows.size)
    turns, sizes = np.empty((2, rows.size), np.intp)
    turns[order], sizes[order] = np.arange(rows.size) - firsts.repeat(counts), counts.repeat(counts)
    return turns, sizes, int(np.median(counts))
