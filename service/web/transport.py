"""Wrap a connection's transport for `protocol`, to batch writes and to close without a reset."""

import asyncio
from typing import Any

_START_OF_ANY_RESPONSE = b"HTTP/1.1 "
_LINGER_SECONDS = 2


class GatheringTransport:
    """A transport that joins the writes of one event loop iteration, and sends them in the next.

    Sent one at a time, a response's head and body take two system calls and two packets, which cost
    more than a quote.
    """

    def __init__(self, transport: asyncio.Transport) -> None:
        self._transport, self._loop = transport, asyncio.get_running_loop()
        self._held: list[bytes] = []
        self._sent_ahead = 0
        self._finished = False
        self.is_closing = transport.is_closing  # asked too often to be looked up each time

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)

    def write(self, data: bytes) -> None:
        if not self._held:
            self._loop.call_soon(self._flush)
        self._held.append(data)

    def close(self) -> None:
        self._flush()
        self._transport.close()

    def finish(self, last: bytes) -> None:
        """Send the final bytes, `last`, then stop writing and close the connection shortly after.

        Closing at once on a client that is still sending would reset the connection, and the client
        might never read its answer.
        """
        self.write(last)
        self._flush()
        self._finished = True
        if self._transport.can_write_eof() and not self.is_closing():
            self._transport.write_eof()
        self._loop.call_later(_LINGER_SECONDS, self._transport.close)

    def send_ahead(self) -> bool:
        """Send one byte of the response early, to find out whether the client is still connected.

        A write to a client that has gone will fail. Every response starts with "HTTP/1.1 ", so
        those bytes can be sent before the response is known. Returns False, and sends no byte, if
        they are used up or the connection is closing.
        """
        self._flush()
        if self._sent_ahead == len(_START_OF_ANY_RESPONSE) or self._finished or self.is_closing():
            return False
        self._transport.write(_START_OF_ANY_RESPONSE[self._sent_ahead : self._sent_ahead + 1])
        self._sent_ahead += 1
        return True

    def _flush(self) -> None:
        data, self._held = b"".join(self._held), []
        if data and not (self._finished or self.is_closing()):
            self._transport.write(data[self._sent_ahead :])
            self._sent_ahead = 0
