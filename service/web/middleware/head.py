"""Route a HEAD request as a GET. The HTTP server leaves out the response's body."""

from starlette.types import ASGIApp, Receive, Scope, Send


class HeadAsGet:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "HEAD":
            return await self._app(scope, receive, send)
        as_get = {**scope, "method": "GET"}  # a copy, since the server reads the method again
        try:
            await self._app(as_get, receive, send)
        finally:
            scope["route"] = as_get.get("route")
