"""Split a call log into stretches of unbroken recording, on which prices can be evaluated.

A log omits the calls that were already in progress when it began, so a replay starts with the cell
too empty and needs a warm-up. So does a replay after a gap in the recording. In a log of calls, the
only sign of a gap is a long silence; in a counter report, any missing period is a gap.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solver.fields import DAY_SECONDS, Floats, Indices
from solver.records import CallLog, Counters
from solver.records.log import placed
from solver.schedule import WEEK_SECONDS, utc_offsets

_SETTLING_CALL_LENGTHS = 3
_SHORTEST_GAP = DAY_SECONDS  # a shorter silence may be a closure, when channels really are idle
_SHORTEST_SILENCE = 6 * 3600
_CALLS_MISSED = 20  # the chance that so many stay away is 2 in a billion
_LATE_STAMP = 60  # seconds by which a period may begin late, with none missing before it


class Stretch(NamedTuple):
    """A span of unbroken recording, in Unix times.

    The time from `begin` to `settled` is a warm-up, in which the cell fills.
    """

    begin: float
    settled: float
    end: float


def in_zone(log: CallLog, timezone: str) -> CallLog:
    """Return the log with `timezone` as its local time.

    Times that were written with no zone are taken to be in `timezone`.
    """

    def instants(times: Floats) -> Floats:
        return placed(times, timezone) if log.clock == "bare" else times

    if report := log.counters:
        # Rows for the hour that the clocks skip land on the next hour's, which are the real ones.
        starts, from_last = np.unique(instants(report.starts)[::-1], return_index=True)
        kept = report.starts.size - 1 - from_last
        # A period written to end after that hour is shorter than it looked, with the same load.
        lengths = np.minimum(report.lengths[kept], np.diff(starts, append=np.inf))
        report = replace(
            report,
            starts=starts,
            lengths=lengths,
            utc_offsets=utc_offsets(starts, timezone),
            calls=report.calls[kept],
            busy_seconds=report.busy_seconds[kept] * (lengths / report.lengths[kept]),
        )
    starts = instants(log.starts)
    order = np.lexsort((log.durations, starts))
    return replace(
        log,
        starts=starts[order],
        durations=log.durations[order],
        utc_offsets=utc_offsets(starts[order], timezone),
        timezone=timezone,
        log_timezone=timezone if log.clock == "bare" else log.log_timezone,
        clock="zone",
        counters=report,
    )


def call_count(log: CallLog) -> float:
    """Return the number of calls that began in the log. For a counter report, sum its counts."""
    # The calls made up from a report would be too many. They include extra ones that stand for
    # the calls already in progress when each stretch began.
    return float(log.counters.calls.sum() if log.counters else log.starts.size)


def mean_call_seconds(log: CallLog) -> float:
    """Return the mean call length; for a counter report, from the report's own totals."""
    lengths = log.counters.busy_seconds if log.counters else log.durations
    return float(lengths.sum()) / call_count(log)


def unbroken_runs(report: Counters) -> list[tuple[slice, float]]:
    """Split a counter report into runs of consecutive periods, wherever a period is missing.

    Returns, for each run, (its slice of the report's arrays, the Unix time at which it ends).
    """
    ends = report.starts + report.lengths
    late = np.minimum(_LATE_STAMP, report.lengths[:-1] / 2)
    after_gaps = np.flatnonzero(report.starts[1:] - ends[:-1] > late) + 1
    edges = [0, *after_gaps.tolist(), ends.size]
    return [(slice(first, last), float(ends[last - 1])) for first, last in pairwise(edges)]


def stretches_of(log: CallLog, secondary_seconds: float) -> list[Stretch]:
    """Split the log at its gaps into unbroken stretches, from its first call to its last.

    Up to half of each stretch is a warm-up, which is left out of the results. The warm-up's length
    depends on `secondary_seconds`, the mean length of a secondary's call.
    """
    calls, lengths = _unexpected_silences(log)
    gaps = calls[lengths >= _SHORTEST_GAP]
    first, last = log.starts[0], np.nextafter(log.starts[-1], np.inf)
    stops, resumptions = _missing_periods(log)
    begins = np.sort(np.r_[first, log.starts[gaps + 1], resumptions])
    ends = np.sort(np.r_[np.nextafter(log.starts[gaps], np.inf), stops, last])
    waits = np.minimum(settling_seconds(log, secondary_seconds), (ends - begins) / 2)
    if log.counters:  # the primaries are known at once, and a short gap changes few secondaries
        waits[1:] = np.minimum(waits[1:], begins[1:] - ends[:-1])
    settled = np.minimum(np.nextafter(begins + waits, np.inf), ends)
    return list(map(Stretch, begins.tolist(), settled.tolist(), ends.tolist()))


def settling_seconds(log: CallLog, secondary_seconds: float) -> float:
    """Return the warm-up time after which a cell that began empty has about 95% of its load.

    That is three mean call lengths: the log's or the secondaries' (`secondary_seconds`), whichever
    is longer.
    """
    return _SETTLING_CALL_LENGTHS * max(mean_call_seconds(log), secondary_seconds)


def stretch_warnings(
    log: CallLog, stretches: list[Stretch], secondary_seconds: float
) -> Iterator[str]:
    calls, lengths = _unexpected_silences(log)
    for which, treatment in (
        (lengths >= _SHORTEST_GAP, "was left out, as a gap in the log and not idle capacity"),
        (lengths < _SHORTEST_GAP, "counts as idle capacity: if the log was off, profit is less"),
    ):
        if which.any():
            since = datetime.fromtimestamp(log.starts[calls[which][lengths[which].argmax()]], UTC)
            yield (
                f"The log is silent for {lengths[which].sum() / 3600:,.0f} hours at which it is "
                f"usually busy, for longest from {since:%Y-%m-%d %H:%M} UTC. That time {treatment}."
            )
    stops, resumptions = _missing_periods(log)
    if (missing := resumptions - stops).size:  # one warning for all: a stored fit holds only 20
        since = datetime.fromtimestamp(stops[missing.argmax()], UTC)
        yield (
            f"Missing periods, {missing.sum() / 3600:,.4g} hours in all and for longest from "
            f"{since:%Y-%m-%d %H:%M} UTC, were left out, as gaps and not idle capacity."
        )
    longest = max(stretch.end - stretch.begin for stretch in stretches)
    if 2 * settling_seconds(log, secondary_seconds) > longest:
        yield (
            "The log is short beside a call's length: the cell starts empty and is still filling "
            "when the measuring begins, so the profit may be overstated."
        )


def _missing_periods(log: CallLog) -> tuple[Floats, Floats]:
    """Return the start times and the end times of the gaps in a counter report.

    `log` holds the report, and calls generated to match it. Gaps before the first of those calls,
    or after the last, are left out.
    """
    if not log.counters:
        return np.empty(0), np.empty(0)
    runs = unbroken_runs(log.counters)
    stops = np.array([end for _, end in runs[:-1]])
    resumptions = log.counters.starts[[periods.start for periods, _ in runs[1:]]]
    inside = (stops > log.starts[0]) & (resumptions <= log.starts[-1])
    return stops[inside], resumptions[inside]


def _unexpected_silences(log: CallLog) -> tuple[Indices, Floats]:
    """Find long spells with no new calls at times that are usually busy.

    Returns the index of the call before each spell, and each spell's length in seconds.
    """
    lengths = np.diff(log.starts)
    lengths[np.searchsorted(log.starts, _missing_periods(log)[1]) - 1] = 0  # known to be gaps
    long = np.flatnonzero(lengths >= _SHORTEST_SILENCE)
    calls = np.array([call for call in long.tolist() if _usually_busy(log, call)], np.intp)
    return calls, lengths[calls]


def _usually_busy(log: CallLog, call: int) -> bool:
    """Whether the silence after call number `call` falls at a time that is usually busy.

    The same time in other weeks is checked, or failing that on other days. Nights and weekends that
    are always silent therefore do not count.
    """
    begin, end = log.starts[call : call + 2]
    if end - begin > WEEK_SECONDS:
        return True
    # The margins keep out the edge of a rush, which comes a little earlier on some days.
    margin = (end - begin) / 10
    clock = np.array([begin + margin, end - margin]) + log.utc_offsets[call : call + 2]
    for period in (WEEK_SECONDS, DAY_SECONDS):
        others = _instants(log, clock + period * np.r_[-8:0, 1:9][:, None])
        others = others[(others[:, 0] >= log.starts[0]) & (others[:, 1] <= log.starts[-1])]
        if len(others):
            return bool(np.median(np.diff(np.searchsorted(log.starts, others))) >= _CALLS_MISSED)
    return bool(end - begin > DAY_SECONDS and log.starts.size >= _CALLS_MISSED)


def _instants(log: CallLog, clock: Floats) -> Floats:
    """Convert times on the log's wall clock to Unix times."""
    nearest = np.searchsorted(log.starts, clock - log.utc_offsets[0]).clip(max=log.starts.size - 1)
    instants: Floats = clock - log.utc_offsets[nearest]
    return instants
