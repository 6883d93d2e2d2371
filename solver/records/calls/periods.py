"""The rows of a counter report as periods, each with its calls and their total length."""

import numpy as np

from solver.fields import Floats
from solver.records.calls.rows import Field, Rows
from solver.records.calls.timeline import local_offsets
from solver.records.log import Counters, ambiguous, invalid
from solver.records.roles.names import MEAN_LENGTH, named
from solver.records.roles.roles import Roles

_SLACK = 60  # seconds; a period may be written to end at 00:59, or be stamped a little late
_FEWEST_RISING = 24
_COMPARED: tuple[Field, ...] = ("count", "traffic", "cell", "start")


def counters(rows: Rows, roles: Roles, warnings: list[str]) -> Counters:
    rows = _without_copies(rows, warnings)
    lengths = _lengths(rows)
    if "start" not in roles.columns:
        rows["start"] = rows["start"] - lengths
    calls, busy, meaning = _traffic(rows, lengths, roles)
    warnings.append(
        f"The log was read as a counter report of {np.median(lengths) / 60:g}-minute periods, "
        f"with {meaning}."
    )
    starts, firsts, period = np.unique(rows["start"], return_index=True, return_inverse=True)
    report = Counters(
        starts=starts,
        lengths=lengths[firsts],
        utc_offsets=local_offsets(rows, roles.options)[firsts],
        calls=np.bincount(period, calls).astype(float),
        busy_seconds=np.bincount(period, busy).astype(float),
        mean_duration=None if "count" in rows else roles.options.mean_seconds,
    )
    if len(starts) < rows.size:
        warnings.append(
            f"{rows.size - len(starts):,} rows share their period with another, and were added to "
            "it. If they are different cells, pick one with where."
        )
    _check(report, roles, warnings)
    return report


def _traffic(rows: Rows, lengths: Floats, roles: Roles) -> tuple[Floats, Floats, str]:
    """Each row's calls and their total length, and in words where these came from."""
    columns, options = roles.columns, roles.options
    mean, scale = options.mean_seconds or np.nan, options.erlangs_scale or 1
    if erlangs := columns.get("erlangs"):
        busy = rows["traffic"] * scale * lengths
        load = f"{erlangs}{'' if scale == 1 else f' times {scale:.4g}'} as its mean Erlangs"
    elif not (length := columns.get("duration")):
        busy, load = rows["count"] * mean, f"{mean:g} seconds as their mean length"
    elif named(MEAN_LENGTH, [length]):
        busy, load = rows["traffic"] * rows["count"], f"{length} as its mean call length"
    else:
        unit = options.duration_unit or length.length_unit or "second"
        busy, load = rows["traffic"], f"{length} as its total call length (numbers are {unit}s)"
    if "count" in rows:
        return rows["count"], busy, f"{columns['count']} as a period's calls and {load}"
    return busy / mean, busy, f"{load} and calls of {mean:g} seconds on average"


def _without_copies(rows: Rows, warnings: list[str]) -> Rows:
    """Exports that overlap repeat some periods. Idle cells look alike too, but add nothing."""
    order = np.lexsort(keys := [rows[name] for name in _COMPARED if name in rows])
    copy = np.append(False, np.all([np.diff(key[order]) == 0 for key in keys], axis=0))
    # With no column of cells, rows alike are copies only if no period has rows that differ.
    if "cell" not in rows and len(np.unique(rows["start"])) < np.count_nonzero(~copy):
        return rows
    if copy.any():
        warnings.append(f"{copy.sum():,} rows repeat another exactly, and were counted once.")
    return rows.take(order[~copy])


def _lengths(rows: Rows) -> Floats:
    gaps = np.diff(np.unique(rows["start"]))
    steps, times = np.unique(np.round(gaps / _SLACK) * _SLACK, return_counts=True)
    step = steps[times.argmax()] if len(steps) else 0.0
    if "length" in rows:
        stated = rows["length"]
        lengths = np.where(
            (stated < step) & (stated >= step - _SLACK) & (step > _SLACK), step, stated
        )
    elif step and times.max() >= len(gaps) / 2 and np.mean(steps.repeat(times) < step) < 0.1:
        lengths = np.full(rows.size, step)
    else:
        raise ambiguous(
            "The counter report's times do not show how long a period is. "
            "Add each period's end, and name it with end_column."
        )
    if not lengths.all():
        line = rows["line"][lengths == 0][0]
        raise invalid(f"Line {line}: the period has no length. Check start_column and end_column.")
    return np.asarray(lengths, float)


def _check(report: Counters, roles: Roles, warnings: list[str]) -> None:
    rises = np.diff(report.calls)
    if len(rises) >= _FEWEST_RISING and (rises >= 0).all() and np.mean(rises > 0) > 0.5:
        counter = roles.columns.get("count") or roles.columns["erlangs"]
        warnings.append(
            f"{counter} never falls. If it is a running total, the estimate is "
            "wrong: give each period's own count."
        )
    between = np.diff(report.starts) - report.lengths[:-1]
    if (overlaps := between < -_SLACK).sum() > 2:  # a change of clocks may make one
        raise invalid(
            f"{overlaps.sum():,} of the counter report's periods overlap the next, as totals for "
            "a day would. Keep periods of one length, perhaps with where."
        )
    if (missing := between[between > _SLACK].sum()) > 0:
        warnings.append(
            f"The report has no rows for {missing / 3600:,.1f} hours. They count as not watched; "
            "if they had no calls, the arrival rate is too high."
        )
