"""The time of a quote: RFC 3339, with its offset."""

import re
from datetime import UTC, datetime

_TO_THE_MINUTE = r"(?!000|9999)\d\d\d\d-\d\d-\d\d[Tt ](?!24)\d\d:\d\d"
# What `fromisoformat` reads as it stands, any number of times over.
_USUAL = re.compile(rf"(?:{_TO_THE_MINUTE}:[0-5]\d(?:\.\d+|)(?:Z|[+-]\d\d:[0-5]\d),)*", re.ASCII)
# A "+" that was not escaped in a URL arrives as a space.
_ANY = re.compile(
    rf"({_TO_THE_MINUTE})(?::(\d\d)(\.\d+)?)?(?:[Zz]|([+ -])(\d\d:[0-5]\d))", re.ASCII
)
_ADVICE = "Give a time with its offset, such as 2026-03-02T09:30:00+01:00"


def read_time(text: object) -> datetime:
    """A leap second counts as the second before it."""
    if isinstance(text, str) and _USUAL.fullmatch(text + ","):
        return datetime.fromisoformat(text)
    if not (isinstance(text, str) and (match := _ANY.fullmatch(text))):
        raise ValueError(_ADVICE)
    minute, second, fraction, sign, offset = match.groups("")
    leap, zone = second == "60", ("-" if sign == "-" else "+") + (offset or "00:00")
    time = datetime.fromisoformat(f"{minute}:{'59' if leap else second or '00'}{fraction}{zone}")
    if leap and f"{time.astimezone(UTC):%H:%M}" != "23:59":
        raise ValueError("A leap second can only be 23:59:60 in UTC")
    return time


def read_times(texts: list[str | None]) -> list[datetime | None]:
    """The same for many, of which some may be missing."""
    given = [text for text in texts if text is not None]
    usual = _USUAL.fullmatch(",".join(given) + ",")  # a text with a comma fails in the next step
    times = map(datetime.fromisoformat if usual else read_time, given)
    return [None if text is None else next(times) for text in texts]
