"""The parts of a log on which prices can be judged.

A log says nothing of the calls that were in progress when it began, so its cell starts too empty.
The same holds after a gap, in which the calls went on and the recording did not.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from solver.fields import DAY_SECONDS, Floats, Indices
from solver.records import CallLog
from solver.schedule import WEEK_SECONDS, utc_offsets

_SETTLING_CALL_LENGTHS = 3
_SHORTEST_GAP = DAY_SECONDS  # a shorter silence may be a closure, when channels really are idle
_SHORTEST_SILENCE = 6 * 3600
_CALLS_MISSED = 20  # the chance that so many stay away is 2 in a billion


class Stretch(NamedTuple):
    """Unbroken recording, in Unix time. The cell has filled by `settled`."""

    begin: float
    settled: float
    end: float


def in_zone(log: CallLog, timezone: str) -> CallLog:
    """The log on a zone's clock. Times that were written with no zone are taken to be in it."""
    starts = log.starts
    if log.clock == "bare":
        starts = starts - utc_offsets(starts - utc_offsets(starts, timezone), timezone)
    order = np.lexsort((log.durations, starts))
    return replace(
        log,
        starts=starts[order],
        durations=log.durations[order],
        utc_offsets=utc_offsets(starts[order], timezone),
        timezone=timezone,
        clock="zone",
    )


def stretches_of(log: CallLog, secondary_seconds: float) -> list[Stretch]:
    """From the first call to the last, less the gaps. At least half of each is measured."""
    calls, lengths = _unexpected_silences(log)
    gaps = calls[lengths >= _SHORTEST_GAP]
    begins = log.starts[np.append(0, gaps + 1)]
    ends = np.nextafter(log.starts[np.append(gaps, -1)], np.inf)
    waits = np.minimum(settling_seconds(log, secondary_seconds), (ends - begins) / 2)
    settled = np.minimum(np.nextafter(begins + waits, np.inf), ends)
    return list(map(Stretch, begins.tolist(), settled.tolist(), ends.tolist()))


def settling_seconds(log: CallLog, secondary_seconds: float) -> float:
    """After this long, about 5% of the load is still missing."""
    return _SETTLING_CALL_LENGTHS * max(float(log.durations.mean()), secondary_seconds)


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
    longest = max(stretch.end - stretch.begin for stretch in stretches)
    if 2 * settling_seconds(log, secondary_seconds) > longest:
        yield (
            "The log is short beside a call's length: the cell starts empty and is still filling "
            "when the measuring begins, so the profit may be overstated."
        )


def _unexpected_silences(log: CallLog) -> tuple[Indices, Floats]:
    """The call that each follows, and its length."""
    lengths = np.diff(log.starts)
    long = np.flatnonzero(lengths >= _SHORTEST_SILENCE)
    calls = np.array([call for call in long.tolist() if _usually_busy(log, call)], np.intp)
    return calls, lengths[calls]


def _usually_busy(log: CallLog, call: int) -> bool:
    """Whether other weeks are busy at that time. Nights and weekends are silent in all of them."""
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
    """Times on the log's wall clock, as Unix times."""
    nearest = np.searchsorted(log.starts, clock - log.utc_offsets[0]).clip(max=log.starts.size - 1)
    instants: Floats = clock - log.utc_offsets[nearest]
    return instants
