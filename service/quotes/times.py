"""The time of a quote: RFC 3339, with its offset."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from typing import cast

import numpy as np

from solver.fields import Floats

_TO_THE_MINUTE = r"(?!000|9999)\d\d\d\d-\d\d-\d\d[Tt ](?!24)\d\d:\d\d"
# What `fromisoformat` reads as it stands.
_USUAL = re.compile(rf"{_TO_THE_MINUTE}:[0-5]\d(?:\.\d+|)(?:Z|[+-]\d\d:[0-5]\d)", re.ASCII)
# A "+" that was not escaped in a URL arrives as a space.
_ANY = re.compile(
    rf"({_TO_THE_MINUTE})(?::(\d\d)(\.\d+)?)?(?:[Zz]|([+ -])(\d\d:[0-5]\d))", re.ASCII
)
_WORTH_AN_ARRAY = 30  # times
_CLOCK_WIDTH = len("2026-03-02T09:30:00")
_AS_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_YEAR_9999 = datetime(9999, 1, 1, tzinfo=UTC).timestamp()
_ADVICE = "Give a time with its offset, such as 2026-03-02T09:30:00+01:00"


def read_time(text: object) -> datetime:
    """A leap second counts as the second before it."""
    if isinstance(text, str) and _USUAL.fullmatch(text):
        return datetime.fromisoformat(text)
    if not (isinstance(text, str) and (match := _ANY.fullmatch(text))):
        raise ValueError(_ADVICE)
    minute, second, fraction, sign, offset = match.groups("")
    leap, zone = second == "60", ("-" if sign == "-" else "+") + (offset or "00:00")
    time = datetime.fromisoformat(f"{minute}:{'59' if leap else second or '00'}{fraction}{zone}")
    if leap and f"{time.astimezone(UTC):%H:%M}" != "23:59":
        raise ValueError("A leap second can only be 23:59:60 in UTC")
    return time


def read_times(texts: list[str | None]) -> Floats | None:
    """The same for a batch, as `unix_seconds` gives them."""
    if texts.count(None) == len(texts):
        return None
    if len(texts) >= _WORTH_AN_ARRAY and all(texts):
        with suppress(ValueError):
            return _read_together(cast(list[str], texts))
    return unix_seconds([None if text is None else read_time(text) for text in texts])


def unix_seconds(times: list[datetime | None]) -> Floats | None:
    """Whole seconds, with now for a time that is missing; None if all are."""
    if not any(times):
        return None
    now = datetime.now(UTC)
    return np.array([(time or now).timestamp() // 1 for time in times])


def _read_together(texts: list[str]) -> Floats:
    """Raises ValueError unless all differ from the first only in their date and clock's digits."""
    first, count = texts[0], len(texts)
    joined, one = f"{','.join(texts)},".encode(), f"{first},".encode()
    offset = one[_CLOCK_WIDTH:].lstrip(b".0123456789")
    if not (
        _USUAL.fullmatch(first)
        and joined.translate(_AS_ZEROS) == one.translate(_AS_ZEROS) * count
        and joined.count(offset) == count
    ):
        raise ValueError
    clocks = np.frombuffer(joined, f"S{len(one)}").astype(f"S{_CLOCK_WIDTH}")
    seconds = clocks.astype("datetime64[s]").astype(float)
    if seconds.min() < 0 or seconds.max() >= _YEAR_9999:
        raise ValueError
    shifted: Floats = seconds + (read_time(first).replace(microsecond=0).timestamp() - seconds[0])
    return shifted
