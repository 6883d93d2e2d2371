"""A form of two logs keeps the bounds that a single log has."""

import json
from contextlib import closing

import pytest

from tests.support.calls import post_policy
from tests.support.cases import EXAMPLE
from tests.support.servers import Service

MB, FORM = 2**20, "multipart/form-data; boundary=b"


def part(name, data):
    return b'--b\r\nContent-Disposition: form-data; name="%s"\r\n\r\n%s\r\n' % (name, data)


def answer(service, body, **headers):
    path = f"/v1/policies/{post_policy(service.client, EXAMPLE)}/fits?timezone=UTC"
    with closing(service.begin("POST", path, body, **{"content_type": FORM} | headers)) as sent:
        response = sent.getresponse()
        return response.status, json.load(response)["code"]


def test_a_form_past_the_limit_is_refused_before_it_is_sent(service):
    assert answer(service, b"", content_length=str(256 * MB + 1)) == (413, "too_large")


@pytest.mark.parametrize("name", [b"log", b"sales"])
def test_a_plain_part_past_the_limit_is_refused_before_the_form_ends(service, name):
    body = part(name, b" " * (65 * MB))
    assert answer(service, body, content_length=str(200 * MB)) == (413, "too_large")


@pytest.mark.parametrize(
    ("body", "content_type"),
    [
        (part(b"log", b"start,duration"), FORM),
        (b"start,duration", FORM),
        (b"--b\r\nX: " + b"x" * MB, FORM),
        (part(b"log", b"") + b"--b--", "multipart/form-data"),
    ],
    ids=["cut short", "no parts", "an endless header", "no boundary"],
)
def test_what_is_no_form_is_refused(service, body, content_type):
    assert answer(service, body, content_type=content_type) == (400, "bad_request")


def test_a_form_is_not_compressed_as_a_whole(service):
    assert answer(service, b"", content_encoding="gzip") == (415, "unsupported_media_type")


@pytest.mark.slow
def test_a_stalled_form_times_out(running, tmp_path):
    service = running(Service(tmp_path, body_timeout_seconds=1))
    assert answer(service, part(b"log", b"start"), content_length="999") == (408, "request_timeout")
