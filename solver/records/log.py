"""What reading gives: calls, or the periods of a counter report."""

from dataclasses import dataclass, field
from typing import Literal

from solver.fields import Floats
from solver.records.skipped import Skipped, invalid

# "zone": the timezone option was given. "offsets": it was not, and the times are true instants.
# "bare": it was not, and the written clock was taken as UTC.
Clock = Literal["zone", "offsets", "bare"]


@dataclass(frozen=True, eq=False)
class Counters:
    """At least one period, in order of starting."""

    starts: Floats  # as in a CallLog
    lengths: Floats  # seconds
    utc_offsets: Floats
    calls: Floats
    busy_seconds: Floats  # the calls' total length


@dataclass(frozen=True, eq=False)
class CallLog:
    """At least one call, in order of starting; or none, and `counters`."""

    starts: Floats  # Unix seconds; with no zone and no offset, the written clock taken as UTC
    durations: Floats  # seconds
    utc_offsets: Floats  # seconds that turn each start into local time
    timezone: str | None  # the IANA zone of that local time, if it is known
    skipped: Skipped
    warnings: list[str]
    columns: dict[str, str] = field(default_factory=dict)  # the column used for each role
    clock: Clock = "zone"
    counters: Counters | None = None

    def require_calls(self, purpose: str) -> None:
        """Refuse a counter report. `purpose` is what needs single calls, such as "A fit"."""
        if self.counters:
            raise invalid(
                f"{purpose} needs each call's start and end, and this log is a counter report, "
                "which has only each period's totals. Estimate rates and daily factors from it "
                "(`spotband estimate`, POST /v1/estimates/traffic), or export call records."
            )
