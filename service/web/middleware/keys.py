"""Require a bearer key on all but the public paths, and refuse writes with a read-only key."""

from collections.abc import Awaitable, Sequence

from pydantic import SecretStr
from starlette.types import ASGIApp, Receive, Scope, Send

from service.errors import ServiceError
from service.web.middleware.prefix import route_path
from service.web.responses import error_response

_OPEN_PATHS = frozenset(("/", "/docs", "/openapi.json", "/healthz", "/readyz", "/metrics"))
_OPEN_FOLDERS = ("/console/", "/swagger/")

_NO_KEY = ServiceError(401, "unauthorized", "Send a valid key as Authorization: Bearer <key>.")
_READ_ONLY = ServiceError(403, "forbidden", "This key may only read and quote. Use an API key.")


def is_open(path: str) -> bool:
    return path in _OPEN_PATHS or path.startswith(_OPEN_FOLDERS)


def _only_reads(method: str, path: str) -> bool:
    return method in ("GET", "HEAD") or path == "/v1/quotes"


class KeyCheck:
    def __init__(
        self, app: ASGIApp, api_keys: Sequence[SecretStr], read_keys: Sequence[SecretStr]
    ) -> None:
        self._app = app
        # A dict compares bytes only once their whole keyed hashes match, so the time that a lookup
        # takes does not tell how much of a guess was right.
        self._may_write: dict[bytes | None, bool] = {
            key.get_secret_value().encode(): may_write
            for keys, may_write in ((read_keys, False), (api_keys, True))
            for key in keys
        }

    def __call__(self, scope: Scope, receive: Receive, send: Send) -> Awaitable[None]:
        app = self._app
        if scope["type"] == "http":
            may_write = self._may_write.get(_offered_key(scope))
            if not (may_write or is_open(path := route_path(scope))):
                if may_write is None:
                    app = error_response(_NO_KEY.details)
                elif not _only_reads(scope["method"], path):
                    app = error_response(_READ_ONLY.details)
        return app(scope, receive, send)


def _offered_key(scope: Scope) -> bytes | None:
    for name, value in scope["headers"]:
        if name == b"authorization" and value[:7].lower() == b"bearer ":
            return value[7:].strip()  # type: ignore[no-any-return]
    return None
