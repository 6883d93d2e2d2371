"""Give each request an id, count and time it in the metrics, and log it."""

import logging
import re
import secrets
from collections.abc import Awaitable
from functools import cache
from itertools import count
from time import perf_counter

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.telemetry.buffer import Buffer
from service.telemetry.metrics import ServiceMetrics
from service.web.error_handlers import FAULT
from service.web.responses import error_response

log = logging.getLogger(__name__)

_METHODS = frozenset(("GET", "HEAD", "POST", "PUT", "DELETE"))
_PLAIN_ID = re.compile(rb"[ -~]{1,200}")
# A line for each of these would cost more than answering them does.
_FREQUENT = ("/quote", "/quotes", "/changes", "/healthz", "/readyz", "/metrics")
_CLIENT_LEFT = 499  # as nginx logs it


class Observer:
    def __init__(self, app: ASGIApp, metrics: ServiceMetrics) -> None:
        self._app = app
        self._id_form, self._serials = f"{secrets.token_hex(8)}-%x".encode(), count()

        @cache
        def instruments(method: str, route: str, status: int) -> tuple[Buffer[float], int]:
            quiet = status < 400 and route.endswith(_FREQUENT)
            level = logging.DEBUG if quiet else logging.INFO if status < 500 else logging.WARNING
            return metrics.request_durations(method, route, status), level

        self._instruments = instruments

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started, status = perf_counter(), 0
        for name, value in scope["headers"]:
            if name == b"x-request-id" and _PLAIN_ID.fullmatch(value):
                request_id = value
                break
        else:
            request_id = self._id_form % next(self._serials)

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
                await error_response(FAULT.details)(scope, receive, send_with_id)

        seconds, status = perf_counter() - started, status or _CLIENT_LEFT
        method = scope["method"] if scope["method"] in _METHODS else "other"
        route = getattr(scope.get("route"), "path", "other")
        durations, level = self._instruments(method, route, status)
        durations.add(seconds)
        if log.isEnabledFor(level):
            fields = {
                "request_id": request_id.decode(),
                "method": scope["method"],
                "path": scope["path"][:300],
                "status": status,
                "duration_ms": round(seconds * 1000, 3),
            }
            log.log(level, "request", extra={"fields": fields})
