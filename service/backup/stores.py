"""Open the store for a backup or a restore, and take a consistent snapshot of its markets."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

from service.backup.file import StoreFailed, Summary
from service.errors import StoreUnavailable
from service.markets.changes import START, Cursor, CursorExpired, read_changes
from service.markets.schemas import read_head
from service.settings import Settings
from service.store.interface import Store
from service.store.opening import open_store

PAGE = 1000
_TIMEOUT_SECONDS = 20  # generous, as no quote is waiting on these requests


def with_store(settings: Settings, work: Callable[[Store], Awaitable[Summary]]) -> Summary:
    """Open the store, return the result of `work(store)`, and close the store.

    A failure of the store is raised as StoreFailed.
    """

    async def run() -> Summary:
        store = open_store(
            settings.redis_url, settings.sqlite_path, lambda _: None, _TIMEOUT_SECONDS
        )
        try:
            await _reach(store, tries=len(settings.redis_url))
            return await work(store)
        finally:
            await store.close()

    try:
        return asyncio.run(run())
    except StoreUnavailable as failure:
        raise StoreFailed(f"{failure.details.detail} ({failure.reply})") from None
    except CursorExpired:
        raise StoreFailed(
            "The store lost writes while it was being read. Run this again."
        ) from None


async def _reach(store: Store, tries: int) -> None:
    """Send test reads until Redis answers, so that the real work does not begin on a dead address.

    `tries` is the number of Redis addresses in the settings. Each failed read makes the store
    connect to the next one. If all but the last fail, the real work tries that one.
    """
    for _ in range(tries - 1):
        with suppress(StoreUnavailable):
            await store.head("")
            return


async def snapshot(store: Store) -> tuple[dict[str, tuple[int, bytes]], Cursor]:
    """Read every market's head as of one instant. Return (heads, the change feed's cursor).

    `heads` maps each market's name to (the sequence number of its last change, its record), oldest
    change first. A damaged record has no name, so its key is `#<sequence number>`.
    """
    found: dict[str, tuple[int, bytes]] = {}
    cursor, more = START, True
    # A market that changes while we read comes up again in a later page, and replaces its old
    # entry. So after the last page, every entry is current.
    while more:
        rows, cursor, more = await read_changes(store, cursor, PAGE)
        for point, record in rows:
            name = head.name if (head := read_head(record)) else f"#{point}"
            found.pop(name, None)
            found[name] = point, record
    return found, cursor
