"""Refuse the requests that other sites' pages make through a visitor's browser.

Such a page can send requests to this server's address, or point its own host name at that address
(DNS rebinding). Either way the browser sends an `Origin` header. Requests with no such header, such
as those of programs, are let through.
"""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from ipaddress import ip_address

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from service.errors import ServiceError
from service.settings import host_name
from service.web.responses import error_response

_THIS_MACHINE = ("localhost", "*.localhost", "127.0.0.1", "::1")


class Origins:
    def __init__(self, app: ASGIApp, allowed_hosts: Sequence[str]) -> None:
        self._app, self._allowed = app, (*_THIS_MACHINE, *allowed_hosts)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] == "http" and b"origin" in dict(scope["headers"]):
            stranger = self._stranger(Headers(scope=scope))
            if stranger is not None:
                detail = (
                    f"Browsers may not use this server as, or from, {stranger[:100]!r}. "
                    "If that host is yours, add it to SPOTBAND_ALLOWED_HOSTS."
                )
                app = error_response(ServiceError(403, "host_not_allowed", detail).details)
        await app(scope, receive, send)

    def _stranger(self, headers: Headers) -> str | None:
        """Return the first host name in `Host` or `Origin` that is not allowed, or None."""
        host, origin = host_name(headers.get("host", "")), host_name(headers["origin"])
        for name in (host, origin):
            # DNS cannot rebind an IP address, so a page from the address in `Host` is our own.
            own_address = name == host and _is_address(name)
            if not (own_address or any(fnmatchcase(name, each) for each in self._allowed)):
                return name
        return None


def _is_address(name: str) -> bool:
    try:
        ip_address(name)
    except ValueError:
        return False
    return True
