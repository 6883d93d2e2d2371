"""Give each request an id, a count, a timing and a log line."""

import logging
import re
import secrets
from collections.abc import Awaitable
from functools import cache
from itertools import count
from time import perf_counter

from prometheus_client import Counter, Histogram
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.errors import ServiceError
from service.metrics import Metrics
from service.web.responses import error_response

log = logging.getLogger(__name__)

_METHODS = frozenset(("GET", "HEAD", "POST", "PUT", "DELETE"))
_PLAIN_ID = re.compile(rb"[ -~]{1,200}")
# A line for each of these would cost more than answering them does.
_FREQUENT = ("/quote", "/quotes", "/changes", "/healthz", "/readyz", "/metrics")
_CLIENT_LEFT = 499  # as nginx logs it
_FAULT = ServiceError(500, "internal_error", "This is a bug. The log has it under the request id.")


class Observer:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._id_prefix, self._serials = secrets.token_hex(8).encode(), count()

        @cache
        def instruments(method: str, route: str, status: int) -> tuple[Counter, Histogram, int]:
            quiet = status < 400 and route.endswith(_FREQUENT)
            level = logging.DEBUG if quiet else logging.INFO if status < 500 else logging.WARNING
            return (
                metrics.requests.labels(method, route, status),
                metrics.latency.labels(route),
                level,
            )

        self._instruments = instruments

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started, request_id, status = perf_counter(), self._request_id(scope), 0

        def send_with_id(message: Message) -> Awaitable[None]:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], (b"x-request-id", request_id)]
            return send(message)

        try:
            await self._app(scope, receive, send_with_id)
        except Exception:
            log.exception("Unhandled error", extra={"fields": {"request_id": request_id.decode()}})
            if not status:
                await error_response(_FAULT.details)(scope, receive, send_with_id)

        seconds, status = perf_counter() - started, status or _CLIENT_LEFT
        method = scope["method"] if scope["method"] in _METHODS else "other"
        route = getattr(scope.get("route"), "path", "other")
        requests, latency, level = self._instruments(method, route, status)
        requests.inc()
        latency.observe(seconds)
        if log.isEnabledFor(level):
            fields = {
                "request_id": request_id.decode(),
                "method": scope["method"],
                "path": scope["path"][:300],
                "status": status,
                "duration_ms": round(seconds * 1000, 3),
            }
            log.log(level, "request", extra={"fields": fields})

    def _request_id(self, scope: Scope) -> bytes:
        for name, value in scope["headers"]:
            if name == b"x-request-id" and _PLAIN_ID.fullmatch(value):
                return bytes(value)
        return b"%s-%x" % (self._id_prefix, next(self._serials))
