"""The time of a quote: RFC 3339, with its offset."""

import re
from datetime import UTC, datetime

# The groups catch what `fromisoformat` cannot read: a leap second, a small z, and a "+" that was
# not escaped in a URL and so arrives as a space.
_RFC_3339 = re.compile(
    r"(?!000|9999)\d\d\d\d-\d\d-\d\d[Tt ](?:[01]\d|2[0-3]):\d\d(?::(?:[0-5]\d|(60))(?:\.\d+|)|)"
    r"(?:Z|(z)|(?:[+-]|( ))\d\d:[0-5]\d)",
    re.ASCII,
)
_ADVICE = "Give a time with its offset, such as 2026-03-02T09:30:00+01:00"


def read_time(text: object) -> datetime:
    """A leap second counts as the second before it."""
    if not (isinstance(text, str) and (match := _RFC_3339.fullmatch(text))):
        raise ValueError(_ADVICE)
    if match.lastindex is None:
        return datetime.fromisoformat(text)
    leap, _, plus = match.groups()
    text = f"{text[:-6]}+{text[-5:]}" if plus else text.upper()
    time = datetime.fromisoformat(f"{text[:17]}59{text[19:]}" if leap else text)
    if leap and f"{time.astimezone(UTC):%H:%M}" != "23:59":
        raise ValueError("A leap second can only be 23:59:60 in UTC")
    return time
