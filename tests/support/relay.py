"""A TCP relay on loopback: one address in front of changing servers, or a slow link."""

import socket
import socketserver
import threading
import time
from contextlib import suppress


class Relay(socketserver.ThreadingTCPServer):
    """Forwards TCP connections to the local port `target`, at up to `bytes_a_second`.

    Changing `target` redirects new connections only.
    """

    daemon_threads, request_queue_size = True, 100

    def __init__(self, target, bytes_a_second=float("inf")):
        super().__init__(("127.0.0.1", 0), None)
        self.target, self.rate = target, bytes_a_second
        self.url = f"redis://127.0.0.1:{self.server_address[1]}"

    def finish_request(self, near, _):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.target)) as far:
            threading.Thread(target=self._copy, args=(near, far), daemon=True).start()
            self._copy(far, near)

    def _copy(self, source, sink):
        with suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(2**16):
                time.sleep(len(data) / self.rate)
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
