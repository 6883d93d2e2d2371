"""Read requests that are plainly valid, at a fraction of the cost of the models in `schemas`.

Anything else gives None, and is left to those models: they alone refuse, and say why.
"""

import re
from datetime import datetime
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from service.documents import parse_json
from service.errors import ServiceError
from service.quotes.schemas import MAX_BATCH
from service.quotes.times import read_time

_STATE = re.compile(rb"(?:(?:x=(\d{1,9})|y=(\d{1,9})|at=([-+:.%\w]+))(?:&|\Z))+")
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
    """x, y and at from a query string, in any order."""
    if not (match := _STATE.fullmatch(query)):
        return None
    x, y, at = match.groups()
    if not (x and y) or query.count(b"=") != (3 if at else 2):
        return None
    if not at:
        return int(x), int(y), None
    try:
        return (
            int(x),
            int(y),
            read_time(at.decode().upper().replace("%3A", ":").replace("%2B", "+")),
        )
    except ValueError:
        return None


def plain_batch(body: bytes) -> tuple[list[PlainRequest], list[datetime | None]] | None:
    """The requests, and the `at` of each."""
    try:
        requests = _decode_batch(body).quotes
        if [1 for each in requests if (each.market is None) is (each.policy_id is None)]:
            return None
        times = [None if each.at is None else read_time(each.at) for each in requests]
        # The decoder overlooks a repeated key, but that takes more strings than these fields do.
        strings = 1 + 4 * len(requests) + 2 * sum(map(bool, times))
        if body.count(b'"') != 2 * strings:
            parse_json(body)
    except (ValueError, ServiceError):
        return None
    return requests, times
