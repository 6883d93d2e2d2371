"""Bearer keys. Everything under /v1 needs one, and anything but reading needs a full one."""

from collections.abc import Sequence
from hashlib import sha256
from hmac import compare_digest

from pydantic import SecretStr
from starlette.types import ASGIApp, Receive, Scope, Send

from service.errors import ServiceError
from service.web.responses import error_response

_NO_KEY = ServiceError(401, "unauthorized", "Send a valid key as Authorization: Bearer <key>.")
_READ_ONLY = ServiceError(403, "forbidden", "This key may only read and quote. Use an API key.")


def only_reads(method: str, path: str) -> bool:
    return method == "GET" or path == "/v1/quotes"


class Access:
    def __init__(
        self, app: ASGIApp, api_keys: Sequence[SecretStr], read_keys: Sequence[SecretStr]
    ) -> None:
        self._app = app
        # Digests are all one length, so comparing them gives away nothing, not even a key's length.
        self._keys = [
            (sha256(key.get_secret_value().encode()).digest(), may_write)
            for keys, may_write in ((read_keys, False), (api_keys, True))
            for key in keys
        ]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] == "http" and scope["path"].startswith("/v1"):
            may_write = self._may_write(scope)
            if may_write is None:
                app = error_response(_NO_KEY.details)
            elif not (may_write or only_reads(scope["method"], scope["path"])):
                app = error_response(_READ_ONLY.details)
        await app(scope, receive, send)

    def _may_write(self, scope: Scope) -> bool | None:
        """None for a request with no valid key."""
        found = None
        for name, value in scope["headers"]:
            if name == b"authorization" and value[:7].lower() == b"bearer ":
                offered = sha256(value[7:].strip()).digest()
                for digest, may_write in self._keys:
                    if compare_digest(offered, digest):
                        found = may_write
                break
        return found
