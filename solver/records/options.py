"""`LogOptions`: the settings that tell the reader what it cannot work out from a log itself."""

from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from solver.fields import DAY_SECONDS, Document, Positive, Timezone, optional, sized

DateOrder = Literal["day_first", "month_first", "year_first"]
DecimalMark = Literal["point", "comma"]
Unit = Literal["millisecond", "second", "minute", "hour", "day"]
UNIT_SECONDS: dict[Unit, float] = {
    "millisecond": 0.001,
    "second": 1,
    "minute": 60,
    "hour": 3600,
    "day": DAY_SECONDS,
}

_Header = Annotated[str, Field(min_length=1, max_length=200)]


def _names_a_column(condition: str) -> str:
    column, equals, _ = condition.partition("=")
    if not (column.strip() and equals):
        raise ValueError("Write column=value, such as cell_id=A1")
    return condition


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _divided(value: Any) -> Any:
    """Convert a fraction such as "1/24" to a float; return any other value unchanged."""
    if isinstance(value, str) and "/" in value:
        above, _, below = value.partition("/")
        with suppress(ValueError, ZeroDivisionError):
            return float(above) / float(below)
    return value


_Condition = Annotated[str, Field(max_length=400), AfterValidator(_names_a_column)]
_Conditions = Annotated[list[_Condition], sized(0, 100, "conditions"), BeforeValidator(_listed)]


class LogOptions(Document):
    """How to read a call log. Most logs need none of these.

    A column is given by its header or, where no header has that name, by its number from 1.
    """

    timezone: Timezone | None = optional(
        "The cell's IANA zone, such as Europe/Rome: that of the hours of the day and, unless "
        "log_timezone is set, of times without an offset. By default, hours follow the log's clock."
    )
    start_column: _Header | None = optional("Header or number of the column of start times.")
    end_column: _Header | None = optional("Header or number of the column of end times.")
    duration_column: _Header | None = optional(
        "Header or number of the column of call lengths, or of a period's total."
    )
    date_column: _Header | None = optional(
        "Header or number of the column of dates, where start times have none of their own."
    )
    duration_unit: Unit | None = optional(
        "Unit of call lengths that are plain numbers; by default the header's, or else seconds. "
        "A length such as 5:30 is h:mm with hour, and m:ss with minute or second."
    )
    timestamp_unit: Unit | None = optional(
        "Unit of start and end times that are plain numbers; day means spreadsheet dates. "
        "By default, Unix seconds or milliseconds, told apart by size."
    )
    date_order: DateOrder | None = optional(
        "How to read a date such as 01/02/2024 or 250514, where the log does not settle it."
    )
    decimal_mark: DecimalMark | None = optional(
        "How to read a number such as 1,234, where the log's other numbers do not settle it."
    )
    call_column: _Header | None = optional(
        "Header or number of the column of call ids. Rows with the same value are one call."
    )
    count_column: _Header | None = optional(
        "In a counter report, header or number of the column of each period's call attempts."
    )
    erlangs_column: _Header | None = optional(
        "In a counter report, header or number of the column of each period's traffic in Erlangs."
    )
    where: _Conditions | None = optional(
        "column=value keeps only the rows with that value. May be repeated: a row must have one "
        "of the values given for each column."
    )
    log_timezone: Timezone | None = optional(
        "IANA zone, such as UTC, in which times without an offset are written. Default: timezone."
    )
    mean_duration: Positive | None = optional(
        "For a counter report with no attempts: the mean call length, in duration_unit or else "
        "seconds."
    )
    erlangs_scale: Annotated[Positive, BeforeValidator(_divided)] | None = optional(
        "Multiplies a counter report's Erlangs: the channels for a share, channels/100 for a "
        "percentage, 1/24 for a day's sum."
    )

    @property
    def written_zone(self) -> str | None:
        """The time zone in which to read the log's times that have no UTC offset, or None."""
        return self.log_timezone or self.timezone

    @property
    def mean_seconds(self) -> float | None:
        """The mean call length that the `mean_duration` option gives, in seconds; None if unset."""
        return (
            self.mean_duration and self.mean_duration * UNIT_SECONDS[self.duration_unit or "second"]
        )

    def wanted(self) -> dict[str, set[str]]:
        """Return the `where` conditions as a map from column name to the values to keep."""
        values: dict[str, set[str]] = {}
        for column, _, value in (condition.partition("=") for condition in self.where or ()):
            values.setdefault(column.strip(), set()).add(value.strip())
        return values
