"""What a caller can say about a log that the log does not say itself."""

from typing import Annotated, Literal

from pydantic import Field

from solver.fields import DAY_SECONDS, Document, Timezone, optional

DateOrder = Literal["day_first", "month_first"]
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


class LogOptions(Document):
    """How to read a call log. Most logs need none of these."""

    timezone: Timezone | None = optional(
        "IANA zone, such as Europe/Rome, of times without an offset and of the hours of the day. "
        "By default, hours follow the clock written in the log."
    )
    start_column: _Header | None = optional("Header of the column of start times.")
    end_column: _Header | None = optional("Header of the column of end times.")
    duration_column: _Header | None = optional("Header of the column of call lengths.")
    date_column: _Header | None = optional(
        "Header of the column of dates, where start times have none of their own."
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
        "How to read a date such as 01/02/2024, where the log's other dates do not settle it."
    )
    decimal_mark: DecimalMark | None = optional(
        "How to read a number such as 1,234, where the log's other numbers do not settle it."
    )
