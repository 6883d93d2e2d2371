"""HTTP as it goes over the wire."""

import json
import re
import select
import socket
import time
from contextlib import suppress
from http.client import HTTPResponse

import psutil
import pytest

from tests.support.calls import new_problem, put_market
from tests.support.cases import EXAMPLE
from tests.support.servers import Service, eventually

KB, MB = 2**10, 2**20
PROBLEM = json.dumps(EXAMPLE).encode()
JSON, CHUNKED = "Content-Type: application/json", "Transfer-Encoding: chunked"
CANCELLED_POLLS = 'spotband_http_requests_total{method="GET",route="/v1/changes",status="499"}'
H2C = "Connection: Upgrade, HTTP2-Settings", "Upgrade: h2c", "HTTP2-Settings: AAMAAABk"


def head(line, *headers):
    return "\r\n".join([f"{line} HTTP/1.1", "Host: h", *headers, "", ""]).encode()


def with_body(line, body, *headers):
    return head(line, JSON, f"Content-Length: {len(body)}", *headers) + body


def chunks(*pieces):
    """A chunked body, up to its trailers."""
    return b"".join(b"%x\r\n%s\r\n" % (len(each), each) for each in pieces) + b"0\r\n"


HEALTH, LAST = head("GET /healthz"), head("GET /healthz", "Connection: close")


def connect(service):
    return socket.create_connection(("127.0.0.1", service.port), 60)


def answer(connection):
    """The status and JSON of the one response that is due."""
    with HTTPResponse(connection) as response:
        response.begin()
        return response.status, json.loads(response.read() or "null")


def refusal(connection):
    status, body = answer(connection)
    return status, body["code"]


def rest(connection):
    return b"".join(iter(lambda: connection.recv(2**16), b""))


def exchange(service, requests, *, half_close=False):
    with connect(service) as connection:
        connection.sendall(requests)
        if half_close:
            connection.shutdown(socket.SHUT_WR)
        return rest(connection)


def statuses(responses):
    return list(map(int, re.findall(rb"HTTP/1\.1 (\d+) ", responses)))


def long_poll(service, seconds):
    cursor = service.client.get("/v1/changes").json()["cursor"]
    return head(f"GET /v1/changes?wait={seconds}&cursor={cursor}")


@pytest.mark.parametrize("last", [b"GET", b"HEAD"])
def test_pipelined_requests_are_answered_in_order_up_to_the_close(service, last):
    put_market(service.client, "piped", EXAMPLE)
    form = b"%s /v1/markets/piped/quote?x=%d&y=0 HTTP/1.1\r\nHost: h\r\n%s\r\n"
    requests = [form % (b"GET", x, b"") for x in range(5)]
    answer = exchange(service, b"".join(requests) + form % (last, 5, b"Connection: close\r\n"))
    assert answer.count(b"HTTP/1.1 200 OK") == 6
    assert list(map(int, re.findall(rb'"x":(\d)', answer))) == list(range(6 - (last == b"HEAD")))


def test_a_long_pipeline_is_read_no_faster_than_it_is_answered(service):
    put_market(service.client, "piped", EXAMPLE)
    memory = psutil.Process(service.process.pid).memory_info
    before, requests = memory().rss, head("GET /v1/markets/piped/quote?x=2&y=1") * 5000
    with connect(service) as connection:
        unsent, answered = memoryview(requests * 40), 0
        while answered < 500 * KB:
            readable, writable, _ = select.select([connection], [connection] * bool(unsent), [])
            answered += len(connection.recv(KB)) if readable else 0
            unsent = unsent[connection.send(unsent[: KB * 16]) if writable else 0 :]
        assert memory().rss - before < 50 * MB


@pytest.mark.parametrize("path", ["/", "/console/main.js"])
def test_a_browser_must_ask_again_before_it_reuses_the_console(api, path):
    assert api.get(path).headers["cache-control"] == "no-cache"


@pytest.mark.parametrize("offer", [H2C, ("Connection: upgrade", "Upgrade: websocket")])
@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize("body_comes", ["at once", "later", "when asked"])
def test_an_upgrade_is_ignored_but_not_its_body(service, offer, chunked, body_comes):
    body = chunks(PROBLEM[:9], PROBLEM[9:]) + b"\r\n" if chunked else PROBLEM
    headers = [*offer, JSON, CHUNKED if chunked else f"Content-Length: {len(body)}"]
    headers += ["Expect: 100-continue"] * (body_comes == "when asked")
    with connect(service) as connection:
        for _ in range(2):
            connection.sendall(
                head("POST /v1/policies", *headers) + body * (body_comes == "at once")
            )
            if body_comes == "when asked":
                assert connection.recv(KB) == b"HTTP/1.1 100 Continue\r\n\r\n"
            if body_comes != "at once":
                service.client.get("/healthz")  # by now the server has read the head
                connection.sendall(body)
            status, policy = answer(connection)
            assert (status, policy["prices"][3]) == (200, 2.5)


def test_the_body_of_an_upgrade_is_never_taken_for_a_request(service):
    hidden = head("GET /nowhere")
    requests = HEALTH + with_body("GET /healthz", hidden, *H2C) + head("GET /healthz", *H2C)
    last = with_body("POST /v1/policies", PROBLEM, "Connection: upgrade, close", "Upgrade: h2c")
    assert statuses(exchange(service, requests + last + hidden)) == [200] * 4


@pytest.mark.parametrize(
    "request_",
    [
        b"\x16\x03\x01 not HTTP",
        head("CONNECT /healthz"),
        with_body("POST /v1/policies", chunks(PROBLEM) + b"\r\n", CHUNKED, *H2C),
        head("POST /v1/policies", JSON, CHUNKED) + b"no size\r\n",
    ],
)
def test_what_is_not_http_gets_problem_details(service, request_):
    with connect(service) as connection:
        connection.sendall(request_)
        assert refusal(connection) == (400, "bad_request")
        assert rest(connection) == b""


def test_a_request_that_is_refused_part_way_is_cancelled(impatient):
    before = impatient.metric(CANCELLED_POLLS)
    with connect(impatient) as connection:
        connection.sendall(long_poll(impatient, 1)[:-2] + f"{CHUNKED}\r\n\r\nno size".encode())
        assert refusal(connection) == (400, "bad_request")
        eventually(lambda: impatient.metric(CANCELLED_POLLS) == before + 1)


def test_a_client_that_half_closes_gets_every_answer(service, impatient):
    put_market(service.client, "half", EXAMPLE)
    quote = head("GET /v1/markets/half/quote?x=2&y=1")
    cold = with_body("POST /v1/policies", json.dumps(new_problem()).encode())
    for requests, count in [(quote, 1), (cold, 1), (cold + quote + cold, 3), (b"", 0)]:
        for _ in range(5):
            assert statuses(exchange(service, requests, half_close=True)) == [200] * count
    slow = exchange(impatient, long_poll(impatient, 0.2), half_close=True)
    assert slow.startswith(b"HTTP/1.1 200 OK\r\n")
    assert json.loads(slow.partition(b"\r\n\r\n")[2])["items"] == []


@pytest.mark.parametrize("missing", [1, len(PROBLEM) + 1])
def test_a_request_that_ends_early_is_told_so(service, missing):
    request = with_body("POST /v1/policies", PROBLEM)[:-missing]
    assert statuses(exchange(service, request, half_close=True)) == [400]


@pytest.mark.parametrize("half_closes_first", [False, True])
def test_a_client_that_has_gone_has_its_request_cancelled(impatient, half_closes_first):
    before = impatient.metric(CANCELLED_POLLS)
    with connect(impatient) as connection:
        connection.sendall(long_poll(impatient, 60))
        if half_closes_first:
            connection.shutdown(socket.SHUT_WR)
            assert connection.recv(1) == b"H"
    eventually(lambda: impatient.metric(CANCELLED_POLLS) == before + 1, 30)


def test_a_head_may_take_64_kb_and_no_more(service):
    room = 64 * KB - len(head("GET /healthz", "Cookie: "))
    with connect(service) as connection:
        for _ in range(2):
            connection.sendall(head("GET /healthz", "Cookie: " + "c" * room))
            assert answer(connection)[0] == 200
        connection.sendall(head("GET /healthz", "Cookie: " + "c" * (room + 1)))
        assert refusal(connection) == (431, "headers_too_large")


@pytest.mark.parametrize(
    ("start", "filler"),
    [
        (b"GET /", b"a"),
        (HEALTH[:-2] + b"Cookie: ", b"c"),
        (HEALTH[:-2], b"A: b\r\n"),
        (b"", b"\r\n"),
        (head("POST /v1/policies", JSON, CHUNKED) + b"1;", b"e"),
        (head("POST /v1/policies", JSON, CHUNKED) + chunks(PROBLEM), b"A: b\r\n"),
    ],
    ids=["path", "one header", "many headers", "empty lines", "chunk extension", "trailers"],
)
def test_no_part_of_a_request_may_go_on_for_ever(service, start, filler):
    with connect(service) as connection:
        connection.sendall(start + filler * (MB // len(filler)))
        assert refusal(connection) == (431, "headers_too_large")
        assert rest(connection) == b""


def test_endless_trailers_after_the_answer_close_the_connection(service):
    with connect(service) as connection:
        connection.sendall(head("POST /nowhere", CHUNKED))
        assert refusal(connection) == (404, "not_found")
        connection.sendall(chunks(b"body") + b"A: " + b"b" * MB)
        assert rest(connection) == b""


def test_trailers_are_not_headers(service):
    request = head("POST /v1/policies", CHUNKED, "Connection: close") + chunks(PROBLEM)
    assert statuses(exchange(service, request + f"{JSON}\r\n\r\n".encode())) == [415]


@pytest.mark.parametrize(
    "start",
    [HEALTH[:-2], head("POST /v1/policies", JSON, CHUNKED) + chunks(PROBLEM)],
    ids=["headers", "trailers"],
)
def test_lines_that_trickle_time_out(impatient, start):
    with connect(impatient) as connection:
        connection.sendall(start)
        for _ in range(300):
            if select.select([connection], [], [], 0.1)[0]:
                break
            with suppress(ConnectionError):
                connection.sendall(b"A: b\r\n")
        else:
            pytest.fail("The server is still listening")
        assert refusal(connection) == (408, "request_timeout")


def test_a_stalled_head_waits_its_turn_and_a_silent_connection_is_closed(impatient):
    assert statuses(exchange(impatient, long_poll(impatient, 2) + HEALTH[:-2])) == [200, 408]
    assert exchange(impatient, b"") == b""


def test_an_idle_connection_outlasts_the_time_for_a_head(impatient):
    with connect(impatient) as connection:
        connection.sendall(HEALTH)
        assert answer(connection)[0] == 200
        time.sleep(2)
        connection.sendall(LAST)
        assert answer(connection)[0] == 200


@pytest.mark.slow
def test_a_connection_is_closed_once_idle_but_not_while_it_waits(running, tmp_path):
    options = "--http", "service.web.protocol:HttpProtocol", "--timeout-keep-alive", 1
    service = running(Service(tmp_path).on_uvicorn(*options))
    assert statuses(exchange(service, long_poll(service, 2.5))) == [200]
    assert statuses(exchange(service, with_body("POST /nowhere", PROBLEM)[:-1])) == [404]


def test_a_list_may_be_spread_over_header_lines(service):
    market = put_market(service.client, "lines", EXAMPLE)

    def status(method, path, header, *values, body=None):
        headers = [(header, value) for value in values]
        return service.client.request(method, path, headers=headers, json=body).status_code

    for path in ("/v1/markets/lines", f"/v1/policies/{market['policy_id']}", "/console/main.js"):
        tag = service.client.get(path).headers["etag"]
        assert status("GET", path, "If-None-Match", '"a"', tag, '"b"') == 304
        assert status("GET", path, "If-None-Match", '"a"', '"b"') == 200
    assert status("PUT", "/v1/markets/lines", "If-None-Match", '"a"', "*", body=EXAMPLE) == 412
    tag = service.client.get("/v1/markets/lines").headers["etag"]
    assert status("DELETE", "/v1/markets/lines", "If-Match", '"a"', tag, '"b"') == 204
