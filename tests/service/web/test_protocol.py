"""HTTP as it goes over the wire."""

import re
import socket

import pytest

from tests.support.calls import put_market
from tests.support.cases import EXAMPLE


def exchange(service, requests):
    with socket.create_connection(("127.0.0.1", service.port), 60) as connection:
        connection.sendall(requests)
        return b"".join(iter(lambda: connection.recv(2**16), b""))


@pytest.mark.parametrize("last", [b"GET", b"HEAD"])
def test_pipelined_requests_are_answered_in_order_up_to_the_close(service, last):
    put_market(service.client, "piped", EXAMPLE)
    form = b"%s /v1/markets/piped/quote?x=%d&y=0 HTTP/1.1\r\nHost: h\r\n%s\r\n"
    requests = [form % (b"GET", x, b"") for x in range(5)]
    answer = exchange(service, b"".join(requests) + form % (last, 5, b"Connection: close\r\n"))
    assert answer.count(b"HTTP/1.1 200 OK") == 6
    assert list(map(int, re.findall(rb'"x":(\d)', answer))) == list(range(6 - (last == b"HEAD")))


@pytest.mark.parametrize("path", ["/", "/console/main.js"])
def test_a_browser_must_ask_again_before_it_reuses_the_console(api, path):
    assert api.get(path).headers["cache-control"] == "no-cache"
