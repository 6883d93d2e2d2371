"""Serve under a proxy's prefix, whether or not the proxy takes it off."""

# The router's own function, so that every layer sees the path that is routed.
from starlette._utils import get_route_path as route_path
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send

__all__ = ["Prefix", "route_path"]


class Prefix:
    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self._app, self._prefix = app, prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] == "http" and not scope.get("root_path"):
            scope["root_path"] = self._prefix
            path = route_path(scope)
            scope["path"] = self._prefix + path  # where mounted folders expect it
            if not path:  # the console's addresses are relative, and need the slash
                app = RedirectResponse(f"{self._prefix}/")
        await app(scope, receive, send)
