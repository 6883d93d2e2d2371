"""Measure the mean and peak number of calls in progress in a log, by hour of the week."""

import numpy as np
from pydantic import Field

from solver.estimates.traffic.arrivals import hours_of_week
from solver.fields import HOUR_SECONDS, Floats, Result
from solver.records import CallLog, Counters
from solver.schedule import WEEK_HOURS, WEEK_SECONDS

_MAX_WEEKS = 520


class WeeklyLoad(Result):
    """Calls in progress in the 168 local hours from Monday 00:00; null if not watched."""

    mean: list[float | None] = Field(description="The average over time: the traffic in Erlangs.")
    peak: list[float | None] = Field(
        description="The most at once; in a counter report, the Erlangs of the busiest period."
    )


def weekly_load(log: CallLog) -> WeeklyLoad | None:
    if log.counters:
        return _of_counters(log.counters)
    starts, origin = log.starts - log.starts[0], log.starts[0]
    if starts[-1] > _MAX_WEEKS * WEEK_SECONDS:
        return None
    ends = np.sort(starts + log.durations)
    first_hour = HOUR_SECONDS - (origin + log.utc_offsets[0]) % HOUR_SECONDS
    edges = np.concatenate([[0], np.arange(first_hour, starts[-1], HOUR_SECONDS), starts[-1:]])

    def in_progress(times: Floats) -> Floats:
        begun, ended = (np.searchsorted(each, times, "right") for each in (starts, ends))
        return np.asarray(begun - ended, float)

    peaks = in_progress(edges[:-1])
    np.maximum.at(peaks, np.searchsorted(edges[1:-1], starts, "right"), in_progress(starts))
    busy = np.diff(_time_since(starts, edges) - _time_since(ends, edges)).clip(min=0)
    middles = (edges[:-1] + edges[1:]) / 2
    offsets = log.utc_offsets[np.searchsorted(starts, middles, "right") - 1]
    return _by_hour(origin + middles + offsets, np.diff(edges), busy, peaks)


def _of_counters(report: Counters) -> WeeklyLoad | None:
    undated = report.starts[-1] < WEEK_SECONDS
    if undated or np.median(report.lengths) > HOUR_SECONDS:
        return None
    middles = report.starts + report.utc_offsets + report.lengths / 2
    busy = report.busy_seconds
    return _by_hour(middles, report.lengths, busy, busy / report.lengths)


def _time_since(events: Floats, times: Floats) -> Floats:
    """Return, at each of `times`, the summed ages of the earlier `events` (sorted times)."""
    earlier = np.searchsorted(events, times)
    return np.asarray(earlier * times - np.append(0, events.cumsum())[earlier])


def _by_hour(local_times: Floats, seconds: Floats, busy: Floats, peaks: Floats) -> WeeklyLoad:
    hour = hours_of_week(local_times)
    watched, total = np.bincount(hour, seconds, WEEK_HOURS), np.bincount(hour, busy, WEEK_HOURS)
    peak = np.zeros(WEEK_HOURS)
    np.maximum.at(peak, hour, peaks)
    return WeeklyLoad(
        mean=[each / time if time else None for each, time in zip(total, watched, strict=True)],
        peak=[each if time else None for each, time in zip(peak, watched, strict=True)],
    )
