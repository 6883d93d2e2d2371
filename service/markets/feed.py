"""Serve the feed of changes to markets, by long polling.

A waiting request sleeps, without reading the store, until this process hears of a change. Requests
with the same cursor and limit then share one read of the store and one response body.
"""

import asyncio
from contextlib import suppress
from functools import partial
from time import monotonic
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from service.errors import StoreUnavailable
from service.jobs.tasks import Tasks
from service.markets.changes import START, Cursor, heads_in, read_changes
from service.markets.schemas import Head, Market
from service.store.interface import Store
from service.web.routing import new_router
from solver.fields import Document, Result, optional

_RETRY_SECONDS = 1


class ChangeQuery(Document):
    cursor: str | None = optional("The `cursor` of the answer before. Default: every market.")
    wait: float = Field(default=0, ge=0, le=60, description="Seconds to wait for a change.")
    limit: int = Field(default=1000, ge=1, le=1000, description="The most entries in an answer.")


class Change(Market):
    """A market's latest state."""

    deleted: bool = Field(description="If true, it was deleted at `updated_at`, at this revision.")


class ChangePage(Result):
    """What has changed since a cursor."""

    items: list[Change] = Field(description="Oldest first. Fewer than `limit` means that is all.")
    cursor: str = Field(description="Pass this to the next request, on any replica.")


class Feed:
    def __init__(self, store: Store, tasks: Tasks) -> None:
        self._store, self._tasks = store, tasks
        self._news = asyncio.Event()
        self._closed = False

    def wake(self) -> None:
        """Wake the waiting requests to read the store again, since it may have changed."""
        self._news.set()
        self._news = asyncio.Event()

    def close(self) -> None:
        """Answer the requests that are waiting, and let no later one wait."""
        self._closed = True
        self._news.set()

    async def answer(self, cursor: Cursor | None, limit: int, wait: float) -> bytes:
        """Return up to `limit` markets changed since `cursor`, as a `ChangePage`'s JSON.

        With no cursor, every market counts as changed. If none has changed, this waits up to `wait`
        seconds for a change. If the store is still down by then, it raises `StoreUnavailable`.
        """
        deadline = monotonic() + wait
        while True:
            # The event is taken before the read and keys it, so no change is missed before waiting.
            news, read = self._news, partial(self._read, cursor, limit)
            try:
                has_items, body = await self._tasks.share((news, cursor, limit), read)
            except StoreUnavailable:
                if self._closed or monotonic() >= deadline:
                    raise
                await _wait(news, min(_RETRY_SECONDS, deadline - monotonic()))
                continue
            if has_items or self._closed or monotonic() >= deadline:
                return body
            await _wait(news, deadline - monotonic())

    async def _read(self, cursor: Cursor | None, limit: int) -> tuple[bool, bytes]:
        heads: list[Head] = []
        reached, more = cursor or START, True
        while more and len(heads) < limit:
            rows, reached, more = await read_changes(self._store, reached, limit - len(heads))
            # A client with no cursor is told of a deletion only if this answer listed that market.
            found, listed = heads_in(rows), {head.name for head in heads}
            heads += [each for each in found if cursor or not each.deleted or each.name in listed]
        items = [Change.model_validate(head, from_attributes=True) for head in heads]
        return bool(items), ChangePage(items=items, cursor=str(reached)).model_dump_json().encode()


async def _wait(event: asyncio.Event, seconds: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()


def router(feed: Feed) -> APIRouter:
    routes = new_router("markets")

    @routes.get("/v1/changes", response_model=ChangePage)
    async def list_changes(query: Annotated[ChangeQuery, Query()]) -> Response:
        """The markets changed or deleted since a cursor. With none yet, it waits for one."""
        cursor = Cursor.parse(query.cursor) if query.cursor else None
        body = await feed.answer(cursor, query.limit, query.wait)
        return Response(body, media_type="application/json", headers={"Cache-Control": "no-store"})

    return routes
