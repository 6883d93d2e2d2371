"""Count a log's arrivals by batch of time and by hour of the day.

A call log is taken to be observed from its first call's start to its last call's. The first call
only marks the beginning, so n calls are n − 1 arrivals. A counter report is observed for the
periods that it lists.
"""

from dataclasses import dataclass

import numpy as np

from solver.fields import DAY_SECONDS, HOUR_SECONDS, HOURS, Floats, Indices
from solver.records import CallLog, Counters
from solver.schedule import Schedule

_MAX_BATCHES = 20


@dataclass(frozen=True)
class Arrivals:
    """Arrival counts and seconds observed, in tables by batch of time and by slot.

    The slots are the 24 local hours, or a single slot if the log does not cover a day hour by hour.
    """

    counts: Floats
    seconds: Floats  # for how long each cell was watched
    batch_of_row: Indices  # for each call, or each period of a counter report

    @property
    def by_hour(self) -> bool:
        return len(self.slot_rates) == HOURS

    @property
    def slot_rates(self) -> Floats:
        return np.asarray(self.counts.sum(axis=0) / self.seconds.sum(axis=0))

    @property
    def slot_steps(self) -> Floats:
        """What one arrival adds to its slot's rate."""
        return np.asarray(1 / self.seconds.sum(axis=0))

    @property
    def slot_errors(self) -> Floats:
        """Each batch's contribution to the sampling error of each slot's rate."""
        return (self.counts - self.slot_rates * self.seconds) * self.slot_steps

    @property
    def rate(self) -> float:
        """Arrivals a second. Hours weigh the same, however often the log happens to hold each."""
        return float(self.slot_rates.mean())

    @property
    def rate_errors(self) -> Floats:
        return np.asarray(self.slot_errors.mean(axis=1))

    @property
    def poisson_variance(self) -> float:
        """The variance of `rate` if arrivals are Poisson within each slot."""
        return float(np.sum(self.slot_rates * self.slot_steps)) / len(self.slot_rates) ** 2

    @property
    def factors(self) -> Floats:
        return self.slot_rates / self.rate


def hours_of_week(local_times: Floats) -> Indices:
    """The hours since Monday 00:00, for Unix times that already have their UTC offsets added."""
    return Schedule.weekly("UTC").rows_at(local_times)


def count_arrivals(log: CallLog) -> Arrivals:
    first, last = log.starts[0], log.starts[-1]
    by_hour = _seconds_by_hour(log, np.array([first, last])).min() >= HOUR_SECONDS / 2
    edges = _day_edges(first, last) if by_hour else np.linspace(first, last, _MAX_BATCHES + 1)
    seconds = _seconds_by_hour(log, edges) if by_hour else np.diff(edges)[:, None]
    slots = seconds.shape[1]
    batch = np.searchsorted(edges[1:-1], log.starts)
    slot = ((log.starts + log.utc_offsets) // HOUR_SECONDS).astype(np.intp) % slots
    counts = np.bincount((batch * slots + slot)[1:], minlength=seconds.size)
    return Arrivals(counts.reshape(seconds.shape).astype(float), seconds, batch)


def spread_counters(report: Counters) -> Arrivals:
    """Tabulate a counter report's calls as `Arrivals`.

    A period's calls are shared between the hours that it overlaps.
    """
    opening = report.starts + report.utc_offsets
    closing = opening + report.lengths
    edges = _day_edges(report.starts[0], report.starts[-1] + report.lengths[-1])
    _, batch = np.unique(np.searchsorted(edges[1:-1], report.starts, "right"), return_inverse=True)
    seconds = _by_hour(opening, closing, batch)
    if np.median(report.lengths) <= HOUR_SECONDS and seconds.sum(axis=0).min() >= HOUR_SECONDS / 2:
        counts = _by_hour(opening, closing, batch, report.calls / report.lengths)
        return Arrivals(counts, seconds, batch)
    periods = len(report.starts)
    batch = np.arange(periods) * min(periods, _MAX_BATCHES) // periods
    calls, lengths = np.bincount(batch, report.calls), np.bincount(batch, report.lengths)
    return Arrivals(calls[:, None].astype(float), lengths[:, None].astype(float), batch)


def _day_edges(first: float, last: float) -> Floats:
    """Return the edges that split the time from `first` to `last` into batches of whole days.

    Whole days make a busy or a quiet day count as one observation.
    """
    days = max(1, round((last - first) / DAY_SECONDS))
    openings = np.linspace(0, days, min(days, _MAX_BATCHES), endpoint=False).round()
    return np.append(first + openings * DAY_SECONDS, last)


def _seconds_by_hour(log: CallLog, edges: Floats) -> Floats:
    """The time between neighbouring edges that falls in each local hour."""
    # A call's offset holds until the next call, so cut wherever it changes.
    cuts = np.union1d(edges, log.starts[1:][np.diff(log.utc_offsets) != 0])
    offsets = log.utc_offsets[np.searchsorted(log.starts, cuts[:-1], side="right") - 1]
    batch = np.searchsorted(edges[1:-1], cuts[:-1], side="right")
    return _by_hour(cuts[:-1] + offsets, cuts[1:] + offsets, batch, batches=len(edges) - 1)


def _by_hour(
    opening: Floats, closing: Floats, batch: Indices, weights: Floats | float = 1, batches: int = 0
) -> Floats:
    """Sum the weighted seconds in spans of local time, by batch and by hour of the day."""
    first_day, opening = np.divmod(opening, DAY_SECONDS)
    last_day, closing = np.divmod(closing, DAY_SECONDS)
    whole_days = (last_day - first_day) * HOUR_SECONDS

    def seconds_in(hour: int) -> Floats:
        bounds = hour * HOUR_SECONDS, (hour + 1) * HOUR_SECONDS
        seconds = whole_days + closing.clip(*bounds) - opening.clip(*bounds)
        return np.bincount(batch, seconds * weights, minlength=batches).astype(float)

    return np.column_stack([seconds_in(hour) for hour in range(HOURS)])
