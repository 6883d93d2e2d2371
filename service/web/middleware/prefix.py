"""Serve under a reverse proxy's path prefix, whether or not the proxy strips the prefix."""

from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send


def route_path(scope: Scope) -> str:
    """Return the path that the router matches: the request's path without any proxy prefix."""
    path: str = scope["path"]
    prefix = scope.get("root_path")
    return path[len(prefix) :] if prefix and f"{path}/".startswith(f"{prefix}/") else path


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
