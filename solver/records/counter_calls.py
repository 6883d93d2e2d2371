"""Generate calls that match a counter report's totals, so that a fit or a replay can use it.

In each of the report's intervals, the reported number of calls start at random times. Calls in
progress end at random too. The rate of ending is chosen anew for each interval, so that the number
of calls in progress follows the reported load.

Drawing a length for each call would be simpler, but long calls would smear the load's peaks.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from solver.errors import SolverError
from solver.fields import Floats, Indices
from solver.records.log import CallLog, Counters, invalid
from solver.records.stretches import unbroken_runs

MAX_PERIOD_SECONDS = 3600
MAX_CALLS = 10_000_000
MAX_PERIODS = 250_000
MAX_ERLANGS = 20_000

_SEED = 0
_SHORTEST_CALL = 0.001  # seconds; the mean of calls that carried no traffic at all
_NO_TRAFFIC = (
    "The counter report has no calls or no traffic. "
    "Check count_column, and erlangs_column or duration_column."
)


def with_calls(log: CallLog) -> CallLog:
    """Return `log` with synthetic calls added if it is a counter report; otherwise unchanged.

    The same report always gives the same calls.
    """
    if (report := log.counters) is None or log.starts.size:
        return log
    _check(report)
    runs = [_UnbrokenPeriods.of(report, periods, end) for periods, end in unbroken_runs(report)]
    _require_at_most(MAX_CALLS, sum(run.inherited + run.arriving.sum() for run in runs), "calls")
    random = np.random.default_rng(_SEED)
    starts, ends = np.concatenate([run.calls(random) for run in runs], axis=1)
    if not starts.size:
        raise invalid(_NO_TRAFFIC)
    return replace(
        log,
        starts=starts,
        durations=ends - starts,
        utc_offsets=report.utc_offsets[np.searchsorted(report.starts, starts, side="right") - 1],
        warnings=[*log.warnings, _warning(report)],
    )


def _check(report: Counters) -> None:
    if (longest := report.lengths.max()) > MAX_PERIOD_SECONDS + 60:  # some are closed a little late
        raise invalid(
            f"The counter report has periods of {longest / 3600:.3g} hours, which hide the peaks "
            "in which secondaries are evicted. A fit or a replay needs periods of an hour or less."
        )
    _require_at_most(MAX_PERIODS, report.starts.size, "periods")
    _require_at_most(MAX_ERLANGS, (report.busy_seconds / report.lengths).max(), "Erlangs")
    _require_at_most(MAX_CALLS, report.calls.sum(), "calls")
    if report.calls.sum() < 1 or not report.busy_seconds.any():
        raise invalid(_NO_TRAFFIC)


def _require_at_most(limit: int, amount: float, what: str) -> None:
    if not amount <= limit:
        raise SolverError(
            "limit_exceeded",
            f"The limit for a fit or a replay from counters is {limit:,} {what}, and this report "
            f"has {amount:,.12g}. Send a few weeks of one cell, and check the columns' units.",
        )


def _warning(report: Counters) -> str:
    source = "its load and mean_duration alone" if report.mean_duration else "its counters"
    return (
        f"The report holds no single calls, so calls were made up from {source}. Peaks within "
        "a period are a guess, and the profit and risks promised are rougher than from a call log."
    )


@dataclass(frozen=True, eq=False)
class _UnbrokenPeriods:
    """A run of a counter report's periods with none missing, for which calls can be drawn.

    Period i lasts from `edges[i]` to `edges[i + 1]`, in Unix seconds.
    """

    edges: Floats
    erlangs: Floats
    closing: Floats  # the calls that should be in progress at each period's end
    arriving: Indices  # the number of calls that start in each period
    inherited: int  # calls in progress at the first edge; they are made to start there

    @classmethod
    def of(cls, report: Counters, periods: slice, end: float) -> Self:
        erlangs = report.busy_seconds[periods] / report.lengths[periods]
        following = np.append(erlangs[1:], erlangs[-1])
        # Cap at twice either period's mean, as for a ramp from 0, so an idle period stays idle.
        closing = np.minimum((erlangs + following) / 2, 2 * np.minimum(erlangs, following))
        attempts = report.calls[periods]
        if report.mean_duration:  # as many start as end, and more while the load rises
            attempts = (attempts + np.diff(closing, prepend=erlangs[0])).clip(0)
        arriving = np.diff(np.round(attempts.cumsum()), prepend=0)  # fractions are carried over
        edges = np.append(report.starts[periods], end)
        return cls(edges, erlangs, closing, arriving.astype(np.intp), round(erlangs[0]))

    def calls(self, random: np.random.Generator) -> tuple[Floats, Floats]:
        """Make up random calls for these consecutive intervals of a counter report.

        Returns the calls' start times, in order, and their end times, in Unix seconds. A call still
        in progress when the last interval ends is cut off there.
        """
        periods = np.arange(self.arriving.size).repeat(self.arriving)
        places = np.sort(periods + random.random(periods.size))  # 2.5 is halfway through period 2
        lives = random.exponential(size=self.inherited + periods.size)
        hazards = self._hazards(places - periods, lives)
        arrivals = np.interp(places, np.arange(self.edges.size), self.edges)
        starts = np.append(np.full(self.inherited, self.edges[0]), arrivals)
        ends = np.interp(np.interp(starts, self.edges, hazards) + lives, hazards, self.edges)
        return starts, np.maximum(starts, ends)

    def _hazards(self, shares: Floats, lives: Floats) -> Floats:
        """Choose how fast calls end in each of the report's intervals, to match its reported load.

        Returns H at the edges of the intervals, where H(t) is the rate of ending integrated up to
        time t: the cumulative hazard.

        The arguments are the calls' random draws. `shares` says how far through its interval each
        call starts, from 0 to 1. `lives` has an exponential draw for each call, which ends once H
        has grown by that much.
        """
        # The calls already in progress at the start come first in `lives`, and have no `shares`.
        in_progress, lives = np.split(lives, [self.inherited])
        busy = np.maximum(self.erlangs, _SHORTEST_CALL * (self.arriving + 1) / np.diff(self.edges))
        hazards = [0.0]
        for period, (first, last) in enumerate(pairwise([0, *self.arriving.cumsum().tolist()])):
            ending = max(0.0, in_progress.size + last - first - self.closing[period])
            growth = ending / busy[period]
            due = hazards[-1] + growth * shares[first:last] + lives[first:last]
            hazards.append(hazards[-1] + growth)
            in_progress = np.concatenate((in_progress, due))
            in_progress = in_progress[in_progress > hazards[-1]]
        return np.array(hazards)
