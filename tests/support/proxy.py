"""An HTTP proxy on loopback, whose faults a test chooses."""

import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@contextmanager
def faulty_proxy(service, fault):
    """Run a proxy in front of `service`, and yield its URL.

    `fault(method, path, forward)` answers each request. It returns a response, such as the
    service's own from `forward()`; the status of an error page; or None to hang up.
    """

    class Handler(BaseHTTPRequestHandler):
        def relay(self):
            body = self.rfile.read(int(self.headers.get("content-length", 0)))
            request = service.client.build_request(
                self.command, self.path, content=body, headers=dict(self.headers)
            )
            answer = fault(self.command, request.url.path, lambda: service.client.send(request))
            with suppress(ConnectionError):  # the client has gone
                if isinstance(answer, int):
                    self.send_error(answer)
                elif answer is not None:
                    self.send_response(answer.status_code)
                    self.send_header("content-length", len(answer.content))
                    self.end_headers()
                    self.wfile.write(answer.content)

        do_GET = do_PUT = do_POST = do_DELETE = relay

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
