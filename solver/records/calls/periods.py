"""Build a counter report from parsed rows: each period's number of calls and their total length."""

from collections.abc import Iterator

import numpy as np

from solver.fields import Floats
from solver.records.calls.rows import Rows
from solver.records.calls.sharing import weights_in_period, without_copies
from solver.records.calls.timeline import local_offsets
from solver.records.calls.warnings import of_mean
from solver.records.log import Counters, ambiguous, invalid
from solver.records.roles.names import MEAN_LENGTH, named
from solver.records.roles.roles import Roles
from solver.records.roles.traffic import in_erlangs

_SLACK = 60  # seconds; a period may be written to end at 00:59, or be stamped a little late
_FEWEST_RISING = 24
_HOUR = 3600


def counters(rows: Rows, roles: Roles, warnings: list[str]) -> Counters:
    rows = without_copies(rows, warnings)
    lengths = _lengths(rows)
    if "start" not in roles.columns:
        rows["start"] = rows["start"] - lengths
    calls, busy, meaning = _traffic(rows, lengths, roles)
    warnings.append(
        f"The log was read as a counter report of {np.median(lengths) / 60:g}-minute periods, "
        f"with {meaning}."
    )
    weights = weights_in_period(rows, roles, warnings)
    starts, firsts, period = np.unique(rows["start"], return_index=True, return_inverse=True)
    report = Counters(
        starts=starts,
        lengths=lengths[firsts],
        utc_offsets=local_offsets(rows, roles.options)[firsts],
        calls=np.bincount(period, calls * weights).astype(float),
        busy_seconds=np.bincount(period, busy * weights).astype(float),
        mean_duration=None if "count" in rows else roles.options.mean_seconds,
    )
    _check(report, roles, warnings)
    warnings += _of_scale(report, roles)
    return report


def _traffic(rows: Rows, lengths: Floats, roles: Roles) -> tuple[Floats, Floats, str]:
    """Return (calls, total call seconds) for each row, and a phrase saying how they were read.

    `lengths` holds the length of each row's period, in seconds.
    """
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
        raise invalid(
            f"Line {line}: the period has no length. Check start_column and end_column, "
            "or if clocks went back then, set timezone."
        )
    return np.asarray(lengths, float)


def _of_scale(report: Counters, roles: Roles) -> Iterator[str]:
    """Yield warnings if the report's load seems to be in the wrong unit.

    The load is read as the mean number of calls in progress. But the column may really hold a sum
    of such means over the period, or the fraction of channels in use.
    """
    load, hours = roles.columns.get("erlangs"), np.median(report.lengths) / _HOUR
    if calls := report.calls.sum():
        option = "erlangs_scale" if load else "duration_unit"
        check = "mean_duration" if report.mean_duration else f"count_column and {option}"
        yield from of_mean(report.busy_seconds.sum() / calls, check)
    if not load:
        return
    if (hours >= 2 or "sum" in load.words) and not roles.options.erlangs_scale:
        parts = f"{hours:g} hours" if hours >= 2 else "parts"
        yield (
            f"{load} was read as each period's mean. If it is a sum over the period's {parts}, "
            "which looks the same, the load is that many times too high: set erlangs_scale to "
            f"{f'1/{hours:g}' if hours >= 2 else '1 over their number'}."
        )
    elif not in_erlangs(load) and (report.busy_seconds <= report.lengths).all():
        yield (
            f"The load is never above 1 call. If {load} is a share from 0 to 1, set erlangs_scale "
            "to the channels."
        )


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
