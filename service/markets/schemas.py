"""The models of a market: those of the API, and `Head`, the record that is stored."""

from collections.abc import Awaitable, Callable
from datetime import datetime
from typing import Annotated, Self

from fastapi import Path
from pydantic import Field, ValidationError

from service.errors import ServiceError
from service.markets.names import NAME_PATTERN
from service.store.records import checksum, seal, unseal
from solver.fields import Document, Result, optional

_CURSOR = "The `next_cursor` of the page before."
NEXT_CURSOR = "The `cursor` of the next page; null on the last."
MarketName = Annotated[
    str, Path(pattern=NAME_PATTERN, description="Case-sensitive.", examples=["rome-north"])
]


class Market(Result):
    """One revision of a market."""

    name: str = Field(description="The market's lasting name.")
    revision: int = Field(
        description="Counts from 1 and is never reused, even after a DELETE. It leaps after a "
        "backup is restored."
    )
    policy_id: str = Field(description="The policy of this revision. It never expires.")
    updated_at: datetime = Field(description="When this revision was made.")
    note: str | None = Field(default=None, description="Why it was made, if the writer said.")
    author: str | None = Field(default=None, description="Who made it, in the writer's own words.")


class Remarks(Document):
    """The optional note and author that are stored, unchanged, with a new revision."""

    note: Annotated[str, Field(max_length=1000)] | None = optional("Why this revision is made.")
    author: Annotated[str, Field(max_length=200)] | None = optional("Who makes it. Not verified.")


class Paging(Document):
    limit: int = Field(default=100, ge=1, le=1000, description="The most entries on a page.")


class MarketPaging(Paging):
    prefix: Annotated[str, Field(pattern="^[A-Za-z0-9._-]{0,128}$")] | None = optional(
        "Only names that start so. Case-sensitive."
    )
    cursor: Annotated[str, Field(pattern=NAME_PATTERN)] | None = optional(_CURSOR)


class RevisionPaging(Paging):
    cursor: Annotated[str, Field(pattern="^[1-9][0-9]{0,14}$")] | None = optional(_CURSOR)


class MarketPage(Result):
    """One page of a list."""

    items: list[Market] = Field(description="The entries on this page.")
    next_cursor: str | None = Field(description=NEXT_CURSOR)


class Head(Market):
    """A market's latest record in the store: its current revision, or a mark that it was deleted.

    The mark keeps the last revision's number, so that the number is not reused.
    """

    deleted: bool = False
    undoes: str | None = optional("The fingerprint of the deletion that this revision follows.")

    def record(self) -> bytes:
        return seal(self.model_dump_json().encode())

    def deletion(self, at: datetime) -> Self:
        changes = {"deleted": True, "updated_at": at, "note": None, "author": None, "undoes": None}
        return self.model_copy(update=changes)


def read_head(record: bytes | None) -> Head | None:
    """Parse a stored head. Returns None if the record is missing, damaged or not a head."""
    try:
        return Head.model_validate_json(unseal(record) or b"")
    except ValidationError:
        return None


async def intact_heads(read: Callable[[int], Awaitable[list[bytes]]], count: int) -> list[Head]:
    """Return the first `count` undamaged heads of a listing, or fewer if the listing ends.

    `read(n)` must return the listing's first n records. It may be called several times.
    """
    size = count
    while True:
        records = await read(size)
        heads = [head for record in records if (head := read_head(record))]
        if len(heads) >= count or len(records) < size:
            return heads[:count]
        # Read more, from the start. To ask for a next page we would need the last record's name,
        # and that record may be damaged.
        size *= 2


def fingerprint(record: bytes | None) -> str:
    """Return a short hash of a stored record, which identifies the change that wrote it."""
    return checksum(record or b"")[:16]


def live(head: Head | None) -> Head | None:
    return None if head is None or head.deleted else head


def market_not_found() -> ServiceError:
    return ServiceError(404, "market_not_found", "No market has this name. PUT a problem to it.")


def market_lost() -> ServiceError:
    detail = "The store has lost this market. Restore a backup, or PUT its problem again."
    return ServiceError(404, "market_not_found", detail)
