"""Parse quote requests that are valid and in the usual form, much faster than pydantic does.

For any other request these parsers return None. It is then left to the pydantic models in
`schemas`, which alone reject a request and say why.
"""

import re
from datetime import datetime
from functools import lru_cache
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from service.documents import parse_json
from service.errors import ServiceError
from service.quotes.schemas import MAX_BATCH, read_time, read_times

_COUNTS = re.compile(rb"&x=(\d{1,9})&y=(\d{1,9})|&y=(\d{1,9})&x=(\d{1,9})")
_Count = Annotated[int, Meta(ge=0, le=2**53)]


class PlainRequest(Struct, gc=False, forbid_unknown_fields=True):
    x: _Count
    y: _Count
    market: str | None = None
    policy_id: str | None = None
    at: str | None = None


class _Batch(Struct, forbid_unknown_fields=True):
    quotes: Annotated[list[PlainRequest], Meta(max_length=MAX_BATCH)]


_decode_batch = msgspec.json.Decoder(_Batch).decode


def plain_state(query: bytes) -> tuple[int, int, datetime | None] | None:
    """Parse a quote's query string into (x, y, the time `at` or None).

    Returns None if the query is invalid or in an unusual form, which leaves it to pydantic.
    """
    before, timed, after = (b"&" + query).partition(b"&at=")
    try:
        if not timed:
            x, y = _counts(before)
            return x, y, None
        at, separator, rest = after.partition(b"&")
        x, y = _counts(before + separator + rest)
        return x, y, read_time(at.upper().replace(b"%3A", b":").replace(b"%2B", b"+").decode())
    except ValueError:
        return None


@lru_cache(4096)  # a query that raises is not cached, so only short ones are kept
def _counts(query: bytes) -> tuple[int, int]:
    if not (match := _COUNTS.fullmatch(query)):
        raise ValueError
    return int(match[1] or match[4]), int(match[2] or match[3])


def plain_batch(body: bytes) -> tuple[list[PlainRequest], list[datetime | None]] | None:
    """Parse a batch's JSON into (its requests, each request's time `at` or None).

    Returns None if the batch is invalid or in an unusual form, which leaves it to pydantic.
    """
    try:
        requests = _decode_batch(body).quotes
        for each in requests:
            if (each.market is None) is (each.policy_id is None):
                return None
        texts = [each.at for each in requests]
        times = read_times(texts)
        # msgspec accepts a repeated key. One would add quotation marks, so count those, and parse
        # strictly if there are more than these fields need.
        strings = 1 + 4 * len(requests) + 2 * (len(texts) - texts.count(None))
        if body.count(b'"') != 2 * strings:
            parse_json(body)
    except (ValueError, msgspec.DecodeError, ServiceError):
        return None
    return requests, times
