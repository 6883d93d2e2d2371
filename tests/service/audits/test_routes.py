"""Audits of policies and markets, and what becomes of a market's latest."""

import json
import socket
from contextlib import contextmanager
from http.client import HTTPResponse
from itertools import count

import pytest

from tests.support.audits import CSV, audit_market, health, sales_csv
from tests.support.calls import assert_error, doubled, post_policy, put_market
from tests.support.cases import EXAMPLE
from tests.support.servers import Service

_serials = count()


@pytest.fixture
def name():
    return f"audited-{next(_serials)}"


def latest(client, name):
    return client.get(f"/v1/markets/{name}/audits/latest")


def test_a_policy_is_audited_and_nothing_is_kept(api, name):
    policy_id = put_market(api, name, EXAMPLE)["policy_id"]
    path = f"/v1/policies/{policy_id}/audits"
    audit = api.post(path, content=sales_csv(0.4), headers=CSV).json()
    assert (audit["verdict"], audit["causes"][0]) == ("short", "attempts")
    assert audit["attempts"] == sales_csv(0.4).count(b"\n")
    assert_error(latest(api, name), 404, "audit_not_found", "Revision 1")


def test_a_market_keeps_its_latest_audit_with_no_revision_and_no_change(replicas, name):
    one, other = (each.client for each in replicas)
    market = put_market(one, name, EXAMPLE)
    cursor = one.get("/v1/changes").json()["cursor"]
    for share, verdict in ((0.4, "short"), (1, "on_track")):
        audit = audit_market(one, name, sales_csv(share))
        assert (audit["verdict"], audit["market"], audit["revision"]) == (verdict, name, 1)
        assert latest(other, name).json() == audit
        brief = health(other, name)["audit"]
        assert brief == {field: audit[field] for field in brief}
    assert other.get(f"/v1/markets/{name}/revisions").json()["items"] == [market]
    assert other.get("/v1/changes", params={"cursor": cursor}).json()["items"] == []


def test_an_audit_ends_with_its_revision(replicas, name):
    api, path = replicas[0].client, f"/v1/markets/{name}"

    def roll_back():
        put_market(api, name, doubled(EXAMPLE))

    def delete():
        api.delete(path)
        assert_error(latest(api, name), 404, "market_not_found")

    put_market(api, name, EXAMPLE)
    for interruption in (roll_back, delete):
        audit_market(api, name, sales_csv(0.4))
        put_market(api, name, EXAMPLE)  # no new revision
        assert health(api, name)["attention"] == ["short"]
        interruption()
        put_market(api, name, EXAMPLE)
        assert_error(latest(api, name), 404, "audit_not_found")
        assert (health(api, name)["audit"], health(api, name)["attention"]) == (None, [])


@contextmanager
def audit_under_way(service, name, sales):
    """The server has read the market, and asked for the log. Yields the call that sends it."""
    with socket.create_connection(("127.0.0.1", service.port), 120) as connection:
        connection.sendall(
            f"POST /v1/markets/{name}/audits HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue"
            f"\r\nContent-Type: text/csv\r\nContent-Length: {len(sales)}\r\n\r\n".encode()
        )
        assert connection.recv(1000).startswith(b"HTTP/1.1 100")

        def finish():
            connection.sendall(sales)
            with HTTPResponse(connection) as response:
                response.begin()
                return json.load(response)

        yield finish


def test_an_audit_that_a_publish_overtakes_does_not_replace_a_later_one(replicas, name):
    api = replicas[0].client
    put_market(api, name, EXAMPLE)
    with audit_under_way(replicas[0], name, sales_csv(0.4)) as finish:
        api.delete(f"/v1/markets/{name}")
        put_market(api, name, EXAMPLE)
        later = audit_market(api, name, sales_csv(1))
        overtaken = finish()
    assert (overtaken["revision"], later["revision"]) == (1, 2)
    assert "not kept" in overtaken["warnings"][0]
    assert latest(api, name).json() == later


def test_only_the_current_revisions_rows_are_judged(api, name):
    put_market(api, name, doubled(EXAMPLE))
    put_market(api, name, EXAMPLE)
    header, *rows = sales_csv(1).splitlines()

    def with_old(old):
        labelled = [b"%s,%d" % (row, 1 + (n >= old)) for n, row in enumerate(rows)]
        return audit_market(api, name, b"\n".join([header + b",revision", *labelled]))

    assert with_old(100)["attempts"] == len(rows) - 100
    assert with_old(len(rows))["verdict"] == "too_early"


def test_no_text_of_a_row_is_stored(service, name):
    api = service.client
    put_market(api, name, EXAMPLE)
    audit = audit_market(api, name, sales_csv(1) + b"\n2026-03-03T10:00:00,caller-555,true,1,0")
    assert "caller-555" in audit["skipped"]["rows"][0]["reason"]
    assert latest(api, name).json()["skipped"] == {"count": 1, "rows": []}
    assert not any(b"caller-555" in file.read_bytes() for file in service.folder.glob("*.sqlite3*"))


def test_an_audit_that_is_refused_leaves_the_last_one(api, name):
    put_market(api, name, EXAMPLE)
    last, path = audit_market(api, name, sales_csv(1)), f"/v1/markets/{name}/audits"
    calls = b"start,duration\n2026-03-02 09:00,95\n"
    assert_error(api.post(path, content=calls, headers=CSV), 422, "invalid_log", "accepted")
    stale = api.post(path, content=sales_csv(0.4), headers=CSV | {"if-match": '"7"'})
    assert_error(stale, 412, "precondition_failed")
    nowhere = api.post("/v1/markets/nowhere/audits", content=sales_csv(1), headers=CSV)
    assert_error(nowhere, 404, "market_not_found")
    assert latest(api, name).json() == last


@pytest.mark.slow
def test_a_read_key_sees_audits_and_makes_none(running, tmp_path):
    api = running(Service(tmp_path, api_keys="writer", read_keys="reader")).client
    api.headers["authorization"] = "Bearer writer"
    put_market(api, "cell", EXAMPLE)
    audit, policy_id = audit_market(api, "cell", sales_csv(1)), post_policy(api, EXAMPLE)
    api.headers["authorization"] = "Bearer reader"
    for source in ("markets/cell", f"policies/{policy_id}"):
        refused = api.post(f"/v1/{source}/audits", content=sales_csv(0.4), headers=CSV)
        assert_error(refused, 403, "forbidden")
    assert latest(api, "cell").json() == audit
    assert health(api, "cell")["audit"]["verdict"] == "on_track"
