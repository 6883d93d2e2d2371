"""uvicorn's HTTP/1.1 protocol, made safe to use with no proxy in front.

It limits the size of a request's line and headers (its "head"), and the time that they take to
arrive. It also serves a request with an `Upgrade` header as plain HTTP, body included, and answers
a client that has closed only its sending side. The `on_*` methods are callbacks, and `cycle` is
uvicorn's record of the latest request and its response.
"""

import asyncio
import logging
from collections.abc import Sized
from time import monotonic
from typing import Any, cast

from httptools import HttpParserError, HttpParserUpgrade, HttpRequestParser
from uvicorn.protocols.http.flow_control import FlowControl
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from service.errors import ServiceError
from service.web.responses import error_bytes
from service.web.transport import GatheringTransport

log = logging.getLogger(__name__)

MAX_HEAD_BYTES = 64 * 2**10
_FIRST_PAUSE_SECONDS = 0.002

_MALFORMED = ServiceError(400, "bad_request", "This is not a valid HTTP/1.1 request.")
_CUT_SHORT = ServiceError(400, "bad_request", "The request was cut short.")
_TOO_LARGE = ServiceError(
    431,
    "headers_too_large",
    f"The limit is {MAX_HEAD_BYTES // 2**10} KB for the request line and headers, or for trailers.",
)


class HttpProtocol(HttpToolsProtocol):
    def __init__(self, *arguments: Any, header_timeout: float = 20, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._header_timeout = header_timeout
        self._head_timer: asyncio.TimerHandle | None = None
        # The bytes that the parser may be holding: of a head, a chunk's size line, or trailers.
        self._head_bytes = 0
        self._in_body = self._refused = False

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self._output = GatheringTransport(transport)
        super().connection_made(cast(asyncio.Transport, self._output))
        self.flow = _PipelineFlow(transport, self.pipeline)
        self._start_head_timer()
        self._last_used = monotonic()
        self._close_when_idle()

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_head_timer()
        self._idle_timer.cancel()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        while data and not self._refused:
            room = MAX_HEAD_BYTES - self._head_bytes
            piece, data = data[:room], data[room:]
            self._head_bytes += len(piece)
            try:
                self.parser.feed_data(piece)
            except HttpParserUpgrade as upgrade:
                data = self._decline_upgrade() + piece[upgrade.args[0] :] + data
            except HttpParserError:
                self._refuse(_MALFORMED)
            if self._head_bytes == MAX_HEAD_BYTES:
                self._refuse(_TOO_LARGE)
            elif self._head_timer and not self._head_bytes:
                self._stop_head_timer()
        if self._head_bytes or "method" not in self.scope:
            self._start_head_timer()

    def on_headers_complete(self) -> None:
        if not self.parser.should_upgrade():
            HttpToolsProtocol.on_headers_complete(self)  # quicker than through `super()`
            self.headers = []  # or trailers would join the request's headers
            self._head_bytes, self._in_body = 0, True

    def on_body(self, body: bytes) -> None:
        self._head_bytes, self._last_used = 0, monotonic()
        super().on_body(body)

    def on_message_complete(self) -> None:
        if self._in_body:
            self._head_bytes, self._in_body = 0, False
            self.cycle.more_body = False
            self.cycle.message_event.set()

    def on_response_complete(self) -> None:
        if self.pipeline:
            super().on_response_complete()
        else:  # uvicorn would also set a timer here, for every response
            self.server_state.total_requests += 1
            self._last_used = monotonic()
            self.flow.resume_reading()

    def eof_received(self) -> bool:  # type: ignore[override]
        if self._answering() and not self._in_body:
            self.cycle.keep_alive = False
            self._probe_client()
            return True
        if self._in_body or self._in_head():
            self._refuse(_CUT_SHORT)
        self.transport.close()
        return False

    def _in_head(self) -> bool:
        return self.scope is not None and "method" not in self.scope

    def _answering(self) -> bool:
        return self.cycle is not None and not self.cycle.response_complete

    def _decline_upgrade(self) -> bytes:
        """Treat a request with an `Upgrade` header as an ordinary request.

        On seeing that header, the HTTP parser skips the request's body. So this replaces the
        parser, and returns the bytes to feed the new one: the request line and headers, without
        `Upgrade`.
        """
        method, version = self.parser.get_method(), self.parser.get_http_version().encode()
        if method == b"CONNECT":  # an upgrade with or without the header
            self._refuse(_MALFORMED)
        self.parser, self._head_bytes = HttpRequestParser(self), 0
        self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # as uvicorn does
        headers = [b"%s:%s" % header for header in self.headers if header[0] != b"upgrade"]
        return b"\r\n".join([b"%s %s HTTP/%s" % (method, self.url, version), *headers, b"", b""])

    def _probe_client(self, pause: float = 0) -> None:
        """Find out whether a client that has stopped sending has gone, by writing one byte to it.

        Every response begins with the same few bytes, so those can be sent before it is ready. If
        the client has gone, a write fails and its request is cancelled. The next byte follows in
        `pause` seconds. Each pause is longer than the last, so that the bytes do not run out too
        soon.
        """
        if not self.cycle.response_started and self._output.send_ahead():
            self.loop.call_later(pause, self._probe_client, 4 * pause or _FIRST_PAUSE_SECONDS)

    def _close_when_idle(self) -> None:
        in_use = self._answering() or self._head_timer
        left = self.timeout_keep_alive - (0 if in_use else monotonic() - self._last_used)
        if left > 0:
            self._idle_timer = self.loop.call_later(left, self._close_when_idle)
        else:
            self.transport.close()

    def _start_head_timer(self) -> None:
        if not self._head_timer:
            self._head_timer = self.loop.call_later(self._header_timeout, self._head_timed_out)

    def _stop_head_timer(self) -> None:
        if self._head_timer:
            self._head_timer.cancel()
            self._head_timer = None

    def _head_timed_out(self) -> None:
        self._head_timer = None
        if self._answering():  # a body has its own time limit, and a pipelined head is not yet due
            self._start_head_timer()
        elif self._in_head():
            detail = f"Send the request line and headers within {self._header_timeout:g} seconds."
            self._refuse(ServiceError(408, "request_timeout", detail))
        else:
            self.transport.close()

    def _refuse(self, error: ServiceError) -> None:
        """Stop reading requests from this connection, and send `error` as its last response.

        The error is not sent if the client could mistake it for the answer to another request.
        """
        if self._refused:
            return
        self._refused = True
        log.info("Refused a request: %s", error, extra={"fields": {"status": error.details.status}})
        if self._answering() and not self._in_body:
            self.cycle.keep_alive = False  # the requests before this one are still answered
            return
        answer = error_bytes(error.details, self.server_state.default_headers)
        if self._in_body:  # its route has begun, and must not go on to change anything
            self.cycle.disconnected = True
            self.cycle.message_event.set()
            if self.pipeline or self.cycle.response_started:
                answer = b""
        self._output.finish(answer)


class _PipelineFlow(FlowControl):
    """Flow control that keeps reading paused while pipelined requests are waiting.

    uvicorn would otherwise queue them without limit.
    """

    def __init__(self, transport: asyncio.Transport, pipeline: Sized) -> None:
        super().__init__(transport)
        self._pipeline = pipeline

    def resume_reading(self) -> None:
        if self.read_paused and not self._pipeline:
            super().resume_reading()
