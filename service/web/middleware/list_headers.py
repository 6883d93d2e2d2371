"""Join repeated lines of a list-valued header, such as If-Match, into one line.

RFC 9110 §5.3 allows this, and the routes read only one line of a header.
"""

from collections.abc import Awaitable

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Receive, Scope, Send

_LISTS = ("if-match", "if-none-match", "content-encoding")


class ListHeaders:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    def __call__(self, scope: Scope, receive: Receive, send: Send) -> Awaitable[None]:
        if scope["type"] == "http":
            headers = MutableHeaders(scope=scope)
            for name in _LISTS:
                if len(lines := headers.getlist(name)) > 1:
                    headers[name] = ", ".join(lines)
        return self._app(scope, receive, send)
