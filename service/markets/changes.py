"""Read the changes to markets since a cursor, and detect when the store has lost writes.

A cursor names the last change that its holder saw. A store loses writes only from the end (a
failover, an old snapshot, a flush), so one that still has that change has every earlier one too.
"""

import re
from typing import NamedTuple, Self

from service.errors import ServiceError
from service.markets.schemas import Head, fingerprint, read_head
from service.store.interface import Store

_CURSOR = re.compile(r"([0-9]{1,16})\.([0-9]{1,15})\.([0-9a-f]*)\.([A-Za-z0-9._-]*)")


class CursorExpired(ServiceError):
    def __init__(self) -> None:
        detail = (
            "The store does not have the change that this cursor names: it has lost writes, or the "
            "cursor is not its own. Start again with the cursor 0.0.., which lists deletions too, "
            "and keep quoting any market that is not listed as deleted."
        )
        super().__init__(410, "cursor_expired", detail)


class Cursor(NamedTuple):
    """A reader's place in the changes to markets: the last change that it saw.

    `fingerprint` is a short hash of the record that this change wrote for the market `name`.
    """

    point: int = 0  # in the store's order of writes
    revision: int = 0
    fingerprint: str = ""
    name: str = ""

    def __str__(self) -> str:
        return ".".join(map(str, self))

    @classmethod
    def at(cls, point: int, record: bytes) -> Self:
        head = read_head(record)
        revision, name = (head.revision, head.name) if head else (0, "")
        return cls(point, revision, fingerprint(record), name)

    @classmethod
    def parse(cls, text: str) -> Self:
        if not (match := _CURSOR.fullmatch(text)):
            raise CursorExpired
        return cls(int(match[1]), int(match[2]), match[3], match[4])


START = Cursor()


class Changes(NamedTuple):
    rows: list[tuple[int, bytes]]  # (position in the store's order of writes, head's record)
    cursor: Cursor
    more: bool


async def read_changes(store: Store, cursor: Cursor, limit: int) -> Changes:
    """Return the heads of up to `limit` markets changed since `cursor`, and the next cursor.

    The oldest change comes first. Raises `CursorExpired` if the store does not have the change that
    `cursor` names.
    """
    rows = await store.changes(cursor.point - 1, limit + 1)
    if rows and rows[0][0] == cursor.point:
        if fingerprint(rows.pop(0)[1]) != cursor.fingerprint:
            raise CursorExpired
    elif cursor != START and not await _in_history(store, cursor):
        raise CursorExpired
    del rows[limit:]
    return Changes(rows, Cursor.at(*rows[-1]) if rows else cursor, more=len(rows) == limit)


def heads_in(rows: list[tuple[int, bytes]]) -> list[Head]:
    return [head for _, record in rows if (head := read_head(record))]


async def _in_history(store: Store, cursor: Cursor) -> bool:
    """Return whether a market's stored revisions show that the change named by `cursor` happened.

    The change may be the publishing of a revision, or the deletion of the market.
    """
    for record in await store.revisions_from(cursor.name, cursor.revision, 2):
        head = read_head(record)
        # A deletion is not stored as a revision. But the revision published after it keeps the
        # deletion's fingerprint in `undoes`.
        if head and cursor.fingerprint in (fingerprint(record), head.undoes):
            return True
    return False
