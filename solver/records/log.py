"""The results of reading a log: calls, a counter report's periods or sales, and skipped rows."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from solver.errors import SolverError
from solver.fields import Floats, Indices, Result
from solver.schedule import utc_offsets

MAX_LISTED = 100
MAX_LOG_DAYS = 1100  # for a fit or an audit
_LONGEST_SHOWN = 40
_FAR_ABOVE = 1.5

# "zone": the timezone option was given. "offsets": it was not, and the times are true instants,
# by their offsets or by log_timezone. "bare": neither, and the written clock was taken as UTC.
Clock = Literal["zone", "offsets", "bare"]
LogTimezone = Annotated[
    str | None,
    Field(
        description="IANA zone in which the log's times were read. Null if they state their own "
        "offsets, or if no zone was given and they were taken as written."
    ),
]


class SkippedRow(Result):
    """A row that was left out."""

    line: int = Field(description="Line of the file on which the row begins, counted from 1.")
    reason: str = Field(description="What is wrong with the row.")


class Skipped(Result):
    """The rows of a log that were left out."""

    count: int = Field(description="Number of rows left out.")
    rows: list[SkippedRow] = Field(description=f"The first {MAX_LISTED} of them, by line.")


class UnusableRow(Exception):
    """One row cannot be read; the rest of the log may be fine."""


class AmbiguousRow(Exception):
    """A row can be read in two ways, which puts the whole log in doubt."""


class SkipList:
    """Counts every skipped row and remembers the first few."""

    def __init__(self) -> None:
        self.count = 0
        self._listed: list[tuple[int, str]] = []

    def add(self, line: int, reason: str) -> None:
        self.count += 1
        self._listed.append((line, reason))
        if len(self._listed) > 4 * MAX_LISTED:
            self._listed = sorted(self._listed)[:MAX_LISTED]

    def add_all(self, lines: Iterable[int], reason: str) -> None:
        for line in lines:
            self.add(int(line), reason)

    def include(self, other: "SkipList") -> None:
        self.count += other.count
        self._listed += other._listed

    def skipped(self) -> Skipped:
        first = sorted(self._listed)[:MAX_LISTED]
        rows = [SkippedRow(line=line, reason=reason) for line, reason in first]
        return Skipped(count=self.count, rows=rows)


def invalid(message: str) -> SolverError:
    return SolverError("invalid_log", message)


def ambiguous(message: str) -> SolverError:
    return SolverError("ambiguous_log", message)


def shown(value: str) -> str:
    """Return a value from the log in quotes, escaped and cut short, for use in a message."""
    return repr(value if len(value) <= _LONGEST_SHOWN else value[:_LONGEST_SHOWN] + "…")


@dataclass(frozen=True, eq=False)
class Counters:
    """A counter report: the calls and traffic of each period, as arrays sorted by start.

    There is at least one period.
    """

    starts: Floats  # as in a CallLog
    lengths: Floats  # seconds
    utc_offsets: Floats
    calls: Floats
    busy_seconds: Floats  # the calls' total length
    # Seconds, as stated for a report of load alone. Its `calls` are then busy_seconds over this.
    mean_duration: float | None = None


@dataclass(frozen=True, eq=False)
class CallLog:
    """A log of the primaries: single calls as arrays sorted by start, or else a counter report.

    When first read, it has either at least one call, or a report in `counters` and no calls.
    `counter_calls.with_calls` can add synthetic calls to a report.
    """

    starts: Floats  # Unix seconds; with no zone and no offset, the written clock taken as UTC
    durations: Floats  # seconds
    utc_offsets: Floats  # seconds that turn each start into local time
    timezone: str | None  # the IANA zone of that local time, if it is known
    skipped: Skipped
    warnings: list[str]
    columns: dict[str, str] = field(default_factory=dict)  # the column used for each role
    clock: Clock = "zone"
    counters: Counters | None = None
    log_timezone: LogTimezone = None

    def load_warnings(self, channels: int) -> Iterator[str]:
        """Yield a warning if the log's load is far more than `channels` could carry.

        Such a log was misread, or belongs to another cell.
        """
        if self.counters:
            loads = self.counters.busy_seconds / self.counters.lengths
        else:
            times = np.linspace(self.starts[0], self.starts[-1], 2000)
            ends = np.sort(self.starts + self.durations)
            loads = np.subtract(self.starts.searchsorted(times), ends.searchsorted(times))
        if (load := np.quantile(loads, 0.9)) > _FAR_ABOVE * channels + 2:
            option = "erlangs_scale" if self.counters else "duration_unit"
            yield (
                f"The log's load is far above the cell's {channels:,} channels: {load:,.0f} calls "
                f"or more are in progress for a tenth of the time. Check channels and {option}, "
                "and if the log holds several cells, pick one with where."
            )

    def require_calls(self, purpose: str) -> None:
        """Raise `invalid_log` if this log is a counter report, which has no single calls.

        `purpose` names, for the message, the task that needs real calls.
        """
        if self.counters:
            raise invalid(
                f"{purpose} needs each call's start and end, and this log is a counter report, "
                "which has only each period's totals. Estimate rates and daily factors from it "
                "(`spotband estimate`, POST /v1/estimates/traffic), or export call records."
            )


@dataclass(frozen=True, eq=False)
class SalesLog:
    """Secondary callers' attempts, with their quotes and outcomes, as arrays sorted by time.

    There is at least one attempt. The order does not depend on that of the file's rows.
    """

    times: Floats  # as a CallLog's starts
    prices: Floats  # NaN where the cell refused, or was full
    accepted: NDArray[np.bool_]
    durations: Floats  # seconds; NaN where there was no call, or it is still in progress
    evicted: NDArray[np.bool_]
    revisions: Indices  # of the market that quoted; 0 where the log does not say
    timezone: str | None
    skipped: Skipped
    warnings: list[str]
    columns: dict[str, str] = field(default_factory=dict)
    clock: Clock = "zone"
    log_timezone: LogTimezone = None

    def take(self, chosen: NDArray[Any] | slice) -> Self:
        """Return a log of only the attempts that `chosen` selects."""
        arrays = "times", "prices", "accepted", "durations", "evicted", "revisions"
        return replace(self, **{name: getattr(self, name)[chosen] for name in arrays})

    def in_zone(self, timezone: str) -> Self:
        """Return the log with its times read as local to `timezone`, if they had no zone.

        A log whose times already have a zone or offsets is returned unchanged.
        """
        if self.clock != "bare":
            return self
        times = placed(self.times, timezone)
        log = replace(self, times=times, timezone=timezone, clock="zone", log_timezone=timezone)
        return log.take(np.argsort(times, kind="stable"))


def placed(wall: Floats, timezone: str) -> Floats:
    """Convert wall-clock times in `timezone`, as seconds from 1970, to Unix times.

    A time that a change of clocks skips or repeats gets one of the two offsets, with no error.
    """
    return wall - utc_offsets(wall - utc_offsets(wall, timezone), timezone)
