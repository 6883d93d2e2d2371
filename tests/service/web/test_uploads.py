"""Bodies that stall or trickle hold neither much memory, nor any for long."""

import json
import select
import signal
from contextlib import ExitStack, closing, suppress

import psutil
import pytest

from tests.support.calls import post_policy
from tests.support.cases import EXAMPLE
from tests.support.servers import Service, eventually

LOGS, MB = "/v1/estimates/traffic", 2**20


def stalled_log(service, megabytes):
    length = str(megabytes * MB + 1)
    body = b" " * (megabytes * MB)
    return closing(
        service.begin("POST", LOGS, body, content_type="text/csv", content_length=length)
    )


def answered(connection, seconds=0.0):
    return bool(select.select([connection.sock], [], [], seconds)[0])


def code(connection):
    response = connection.getresponse()
    return response.status, json.load(response)["code"]


@pytest.mark.slow
def test_stalled_uploads_hold_bounded_memory_and_leave_room_for_small_ones(running, tmp_path):
    service = running(Service(tmp_path, body_timeout_seconds=600))
    memory = psutil.Process(service.process.pid).memory_info
    before = memory().rss
    with ExitStack() as stack:
        uploads = [stack.enter_context(stalled_log(service, 59)) for _ in range(8)]
        eventually(lambda: sum(map(answered, uploads)) == 4, 20)
        assert memory().rss - before < 350 * MB
        assert {code(each) for each in uploads if answered(each)} == {(503, "uploads_busy")}
        post_policy(service.client, EXAMPLE)

    def largest_log_is_read():
        log = b"\x1f\x8b".ljust(256 * MB)  # gzip's first bytes, and then nonsense
        response = service.client.post(LOGS, content=log, headers={"content-type": "text/csv"})
        return response.json()["code"] == "invalid_log"

    eventually(largest_log_is_read)  # so the room was given back


@pytest.mark.slow
def test_the_logs_of_failed_jobs_are_not_kept(running, tmp_path):
    service = running(Service(tmp_path))
    memory = psutil.Process(service.process.pid).memory_info
    before = memory().rss
    for _ in range(4):
        log = service.begin("POST", LOGS, b" " * (50 * MB), content_type="text/csv")
        with closing(log):
            while not answered(log, 0.02):
                service.signal_solvers(signal.SIGKILL)
        eventually(lambda: memory().rss - before < 40 * MB, 10)


def test_a_stalled_body_times_out_however_much_of_it_came(impatient):
    with stalled_log(impatient, 5) as upload:
        assert answered(upload, 20)
        assert code(upload) == (408, "request_timeout")


@pytest.mark.parametrize("path", ["/v1/policies", "/v1/quotes"])
def test_a_trickle_times_out_too(impatient, path):
    with closing(impatient.begin("POST", path, b"{", content_length="1000")) as upload:
        for _ in range(200):
            if answered(upload, 0.1):
                break
            with suppress(ConnectionError):
                upload.send(b" ")
        assert answered(upload)
        assert code(upload) == (408, "request_timeout")


def test_a_compressed_log_past_its_limit_is_refused_before_it_is_sent(impatient):
    headers = {"content_type": "application/gzip", "content_length": str(256 * MB + 1)}
    with closing(impatient.begin("POST", LOGS, b"", **headers)) as upload:
        assert code(upload) == (413, "too_large")
