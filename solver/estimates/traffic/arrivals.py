"""Count a log's arrivals by hour of the day, in batches: consecutive spans of the log's time.

The spread between batches shows how uncertain a rate is.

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
class ArrivalCounts:
    """A log's arrivals, counted by batch and by slot. A batch is one span of the log's time.

    `counts` and `seconds` are indexed by batch and slot. Comparing the batches' counts shows how
    uncertain a rate is. The slots are the 24 local hours of the day. There is only one slot if the
    log misses some hour of the day, or if it is a counter report with intervals over an hour.
    """

    counts: Floats
    seconds: Floats  # the time observed, for each entry of `counts`
    batch_of_row: Indices  # the batch of each call, or of each period of a counter report

    @property
    def by_hour(self) -> bool:
        return len(self.slot_rates) == HOURS

    @property
    def slot_rates(self) -> Floats:
        return np.asarray(self.counts.sum(axis=0) / self.seconds.sum(axis=0))

    @property
    def slot_steps(self) -> Floats:
        """How much one more arrival would raise each slot's rate: 1 / the seconds observed."""
        return np.asarray(1 / self.seconds.sum(axis=0))

    @property
    def slot_errors(self) -> Floats:
        """How far each span of the log pulls each slot's estimated rate, by span and slot.

        An entry is the span's arrivals in that slot, less those expected at the slot's overall
        rate, and divided by the slot's seconds in the whole log. Their spread gives the rate's
        standard error.
        """
        return (self.counts - self.slot_rates * self.seconds) * self.slot_steps

    @property
    def rate(self) -> float:
        """The mean arrivals per second.

        Each hour of the day has equal weight, even if the log covers some more often than others.
        """
        return float(self.slot_rates.mean())

    @property
    def rate_errors(self) -> Floats:
        """How far each batch (span of the log's time) pushes `rate` up or down.

        A batch with more arrivals than expected has a positive entry, and the entries sum to 0.
        `batch_variance` turns them into the variance of `rate`.
        """
        return np.asarray(self.slot_errors.mean(axis=1))

    @property
    def poisson_variance(self) -> float:
        """The variance of `rate` if arrivals are Poisson within each slot."""
        return float(np.sum(self.slot_rates * self.slot_steps)) / len(self.slot_rates) ** 2

    @property
    def factors(self) -> Floats:
        return self.slot_rates / self.rate


def hours_of_week(local_times: Floats) -> Indices:
    """Return the hour of the week for each of `local_times`, where 0 is Monday 00:00.

    A local time is a Unix time to which the UTC offset has already been added.
    """
    return Schedule.weekly("UTC").rows_at(local_times)


def count_arrivals(log: CallLog) -> ArrivalCounts:
    first, last = log.starts[0], log.starts[-1]
    by_hour = _seconds_by_hour(log, np.array([first, last])).min() >= HOUR_SECONDS / 2
    edges = _day_edges(first, last) if by_hour else np.linspace(first, last, _MAX_BATCHES + 1)
    seconds = _seconds_by_hour(log, edges) if by_hour else np.diff(edges)[:, None]
    slots = seconds.shape[1]
    batch = np.searchsorted(edges[1:-1], log.starts)
    slot = ((log.starts + log.utc_offsets) // HOUR_SECONDS).astype(np.intp) % slots
    counts = np.bincount((batch * slots + slot)[1:], minlength=seconds.size)
    return ArrivalCounts(counts.reshape(seconds.shape).astype(float), seconds, batch)


def spread_counters(report: Counters) -> ArrivalCounts:
    """Count a counter report's calls by hour of the day, to estimate the arrival rate in each hour.

    An interval that overlaps two hours shares its calls between them. If the intervals are over an
    hour long, or miss part of the day, only the whole day's rate is estimated. Counts are kept
    apart for each batch of days, so that the rates can get confidence intervals.
    """
    opening = report.starts + report.utc_offsets
    closing = opening + report.lengths
    edges = _day_edges(report.starts[0], report.starts[-1] + report.lengths[-1])
    _, batch = np.unique(np.searchsorted(edges[1:-1], report.starts, "right"), return_inverse=True)
    seconds = _by_hour(opening, closing, batch)
    if np.median(report.lengths) <= HOUR_SECONDS and seconds.sum(axis=0).min() >= HOUR_SECONDS / 2:
        counts = _by_hour(opening, closing, batch, report.calls / report.lengths)
        return ArrivalCounts(counts, seconds, batch)
    periods = len(report.starts)
    batch = np.arange(periods) * min(periods, _MAX_BATCHES) // periods
    calls, lengths = np.bincount(batch, report.calls), np.bincount(batch, report.lengths)
    return ArrivalCounts(calls[:, None].astype(float), lengths[:, None].astype(float), batch)


def _day_edges(first: float, last: float) -> Floats:
    """Cut the Unix times from `first` to `last` into batches, and return the batches' edges.

    The batches' counts of calls are later compared, to see how uncertain a rate is. Each batch is
    one day long, or several days in a long log. The last batch ends at `last`.
    """
    # Batches must be independent. Parts of one day are not, as a whole day may be busy or quiet.
    days = max(1, round((last - first) / DAY_SECONDS))
    openings = np.linspace(0, days, min(days, _MAX_BATCHES), endpoint=False).round()
    return np.append(first + openings * DAY_SECONDS, last)


def _seconds_by_hour(log: CallLog, edges: Floats) -> Floats:
    """Return how many seconds of each span of time (row) fall in each local hour (column).

    The spans lie between neighbouring `edges`, which are Unix times. `log` gives the UTC offsets.
    """
    # A call's offset holds until the next call, so cut wherever it changes.
    cuts = np.union1d(edges, log.starts[1:][np.diff(log.utc_offsets) != 0])
    offsets = log.utc_offsets[np.searchsorted(log.starts, cuts[:-1], side="right") - 1]
    batch = np.searchsorted(edges[1:-1], cuts[:-1], side="right")
    return _by_hour(cuts[:-1] + offsets, cuts[1:] + offsets, batch, batches=len(edges) - 1)


def _by_hour(
    opening: Floats, closing: Floats, batch: Indices, weights: Floats | float = 1, batches: int = 0
) -> Floats:
    """Total the seconds in spans of local time, by batch (row) and hour of the day (column).

    Span i runs from `opening[i]` to `closing[i]`, is added to row `batch[i]`, and is multiplied by
    `weights[i]`. The result has at least `batches` rows.
    """
    first_day, opening = np.divmod(opening, DAY_SECONDS)
    last_day, closing = np.divmod(closing, DAY_SECONDS)
    whole_days = (last_day - first_day) * HOUR_SECONDS

    def seconds_in(hour: int) -> Floats:
        bounds = hour * HOUR_SECONDS, (hour + 1) * HOUR_SECONDS
        seconds = whole_days + closing.clip(*bounds) - opening.clip(*bounds)
        return np.bincount(batch, seconds * weights, minlength=batches).astype(float)

    return np.column_stack([seconds_in(hour) for hour in range(HOURS)])
