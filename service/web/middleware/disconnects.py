"""Cancel a request, and the work that it is waiting for, when its client disconnects."""

import asyncio
from collections.abc import Awaitable

from starlette.types import ASGIApp, Message, Receive, Scope, Send


class Disconnects:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        body_read, disconnect = asyncio.Event(), asyncio.timeout(None)
        if scope["method"] in ("GET", "HEAD", "DELETE"):
            body_read.set()  # no route reads one

        async def watch() -> None:
            await body_read.wait()  # until then, the messages are the route's
            while (await receive())["type"] != "http.disconnect":
                pass
            disconnect.reschedule(0)

        async def receive_body() -> Message:
            message = await receive()
            if message["type"] == "http.request" and not message.get("more_body"):
                body_read.set()
            return message

        def send_unwatched(message: Message) -> Awaitable[None]:
            watcher.cancel()  # a server also reports a disconnect once the response is complete
            return send(message)

        watcher = asyncio.create_task(watch())
        try:
            async with disconnect:
                await self._app(scope, receive_body, send_unwatched)
        except TimeoutError:
            if not disconnect.expired():
                raise
        finally:
            watcher.cancel()
