"""Bound the memory that request bodies hold, and the time that they take to arrive."""

import asyncio
from collections.abc import Awaitable

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.documents import MAX_COMPRESSED_BYTES, MAX_JSON_BYTES
from service.errors import ServiceError

_SLOWEST_BYTES_A_SECOND = 10_000
_ROOM = MAX_COMPRESSED_BYTES + 32 * MAX_JSON_BYTES
_KEPT_FOR_SMALL_BODIES = 16 * MAX_JSON_BYTES


class Uploads:
    """Middleware that rejects a body that arrives too slowly or exceeds a shared memory budget.

    `patience` is the longest pause allowed, in seconds. A body's bytes count against the budget
    from their arrival until its request is answered.
    """

    def __init__(self, app: ASGIApp, patience: float) -> None:
        self._app, self._patience, self._room = app, patience, _ROOM

    def __call__(self, scope: Scope, receive: Receive, send: Send) -> Awaitable[None]:
        if scope.get("method") in ("POST", "PUT"):
            return self._bounded(scope, receive, send)
        return self._app(scope, receive, send)

    async def _bounded(self, scope: Scope, receive: Receive, send: Send) -> None:
        now = asyncio.get_running_loop().time
        held, seconds_left, arriving = 0, self._patience, True

        async def receive_in_bounds() -> Message:
            nonlocal held, seconds_left, arriving
            if not arriving:
                return await receive()
            began = now()
            message = await self._within(seconds_left, receive)
            size, arriving = len(message.get("body", b"")), message.get("more_body", False)
            # Each byte earns a little more time, so a slow trickle times out as a stall does.
            seconds_left += size / _SLOWEST_BYTES_A_SECOND - (now() - began)
            seconds_left = min(seconds_left, self._patience)
            held += size
            self._room -= size
            if self._room < (_KEPT_FOR_SMALL_BODIES if held > MAX_JSON_BYTES else 0):
                detail = "The server holds as many uploads as it can. Try again shortly."
                raise ServiceError(503, "uploads_busy", detail)
            return message

        try:
            await self._app(scope, receive_in_bounds, send)
        finally:
            self._room += held

    async def _within(self, seconds: float, receive: Receive) -> Message:
        try:
            async with asyncio.timeout(seconds):
                return await receive()
        except TimeoutError:
            detail = (
                f"The body stalled. Send at least {_SLOWEST_BYTES_A_SECOND:,} bytes a second, "
                f"with no pause of {self._patience:g} seconds."
            )
            raise ServiceError(408, "request_timeout", detail) from None
