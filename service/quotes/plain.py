"""Parse plainly valid quote requests, at a fraction of the cost of the models in `schemas`.

For any other request the parsers return None. It is then left to those pydantic models, which alone
reject a request and say why.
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
    """Parse x, y and `at`, in any order, from a query string; None if not plainly valid."""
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


@lru_cache(4096)  # keeps nothing that raised, so its keys are short
def _counts(query: bytes) -> tuple[int, int]:
    if not (match := _COUNTS.fullmatch(query)):
        raise ValueError
    return int(match[1] or match[4]), int(match[2] or match[3])


def plain_batch(body: bytes) -> tuple[list[PlainRequest], list[datetime | None]] | None:
    """Parse a batch into its requests and the `at` of each; None if not plainly valid."""
    try:
        requests = _decode_batch(body).quotes
        for each in requests:
            if (each.market is None) is (each.policy_id is None):
                return None
        texts = [each.at for each in requests]
        times = read_times(texts)
        # The decoder overlooks a repeated key, but that takes more strings than these fields do.
        strings = 1 + 4 * len(requests) + 2 * (len(texts) - texts.count(None))
        if body.count(b'"') != 2 * strings:
            parse_json(body)
    except (ValueError, msgspec.DecodeError, ServiceError):
        return None
    return requests, times
