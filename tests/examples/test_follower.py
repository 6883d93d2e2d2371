"""examples/follower.py quotes as the server does, and keeps its prices through any fault."""

import subprocess
import sys
from datetime import datetime
from itertools import product

import httpx
import pytest

from examples import follower
from tests.support.calls import doubled, new_problem, put_market
from tests.support.cases import EXAMPLE, PRICED_PRIMARIES
from tests.support.fitted import labelled_fit
from tests.support.proxy import faulty_proxy
from tests.support.servers import Redis, Service, environment, eventually

KINDS = {
    "plain": {"currency": "EUR"},
    "threshold": {"strategy": "threshold"},
    "by-state": {"secondary_service_rate": 4},
    "priced-primaries": PRICED_PRIMARIES,
    "few-sources": {"sources": {"primary": 4, "secondary": 3}},
    "waiting-room": {"waiting_room": {"places": 2, "cost_rate": 1}},
    "fitted-weekly": labelled_fit(EXAMPLE, "Europe/Rome"),
    "fitted-by-day-type": labelled_fit(EXAMPLE, "Europe/Rome", "day_types"),
    "daily": {"daily": {"timezone": "Europe/Rome", "primary": [0.2, 1, 2, 0.5, 1.5, 0.1, 1]}},
}
# Around a Sunday's midnight, both clock changes in Rome, and a slot that begins at 03:25:42.9.
TIMES = [
    "2026-03-02T03:25:42+01:00",
    "2026-03-02T03:25:43+01:00",
    "2026-03-04T15:00:00-08:00",
    "2026-03-06T12:00:00Z",
    "2026-03-07T12:00:00Z",
    "2026-03-29T01:30:00Z",
    "2026-03-29T21:59:59Z",
    "2026-03-29T22:00:00Z",
    "2026-10-25T00:30:00Z",
    "2026-10-25T01:30:00Z",
]


def assert_quotes_alike(api, name):
    local = follower.Follower(api)
    local.sync()
    states = list(product(range(9), range(9), TIMES))
    batch = [{"market": name, "x": x, "y": y, "at": at} for x, y, at in states]
    results = api.post("/v1/quotes", json={"quotes": batch}).json()["results"]
    quotes = [local.quote(name, x, y, datetime.fromisoformat(at)) for x, y, at in states]
    assert quotes == [result["quote"] for result in results]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    with Redis(tmp_path_factory.mktemp("redis")) as redis:
        yield redis


@pytest.fixture(scope="module")
def followed(store):
    with Service(store.folder, redis_url=store.url, api_keys="full", read_keys="read") as service:
        service.client.headers["Authorization"] = "Bearer full"
        yield service


@pytest.fixture
def own_api(followed):
    return followed.client


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_policy_is_quoted_alike(own_api, kind):
    put_market(own_api, kind, EXAMPLE | KINDS[kind])
    assert_quotes_alike(own_api, kind)


def test_changes_and_deletions_arrive_over_several_pages(own_api, monkeypatch):
    monkeypatch.setattr(follower, "PAGE", 2)
    local = follower.Follower(own_api)
    for name in "abcde":
        put_market(own_api, name, EXAMPLE)
    local.sync()
    for name in "abc":
        put_market(own_api, name, doubled(EXAMPLE))
    own_api.delete("/v1/markets/d")
    local.sync(wait=30)
    assert [local.quote(name, 2, 1)["price"] for name in "abce"] == [5, 5, 5, 2.5]
    assert "d" not in local.markets


def test_only_a_deletion_drops_a_table_when_the_store_comes_back_empty(own_api, store, caplog):
    for name in ("lost", "deleted", "republished"):
        put_market(own_api, name, EXAMPLE)
    local = follower.Follower(own_api)
    local.sync()
    store.client.flushall()
    own_api.delete("/v1/markets/deleted").raise_for_status()
    put_market(own_api, "republished", doubled(EXAMPLE))
    local.sync()
    assert [local.quote(name, 2, 1)["price"] for name in ("lost", "republished")] == [2.5, 5]
    assert "deleted" not in local.markets
    assert "The store has lost" in caplog.text

    store.client.flushall()
    local.sync()
    assert local.quote("republished", 2, 1)["price"] == 5
    own_api.delete("/v1/markets/lost").raise_for_status()
    local.sync()
    assert "lost" not in local.markets


JUNK = [
    httpx.Response(200, html="<html>Please sign in</html>"),
    httpx.Response(200, content=b"\xff\xfe\xfd"),
    httpx.Response(200, json=[]),
    httpx.Response(200, json={"id": "of something else", "items": [None]}),
    httpx.Response(302),
    410,
    502,
]


@pytest.mark.parametrize("junk", JUNK)
def test_junk_for_a_policy_keeps_the_old_table_and_holds_up_no_other(followed, running, junk):
    put_market(followed.client, "spoilt", EXAMPLE)
    local = follower.Follower(followed.client)
    local.sync()
    spoilt = put_market(followed.client, "spoilt", new_problem(price_step=1))["policy_id"]
    sound = put_market(followed.client, "sound", new_problem())["policy_id"]
    url = running(faulty_proxy(followed, lambda _, path, go: junk if spoilt in path else go()))
    local.client = running(
        httpx.Client(base_url=url, headers={"Authorization": "Bearer read"}, trust_env=False)
    )
    local.sync()
    assert local.quote("spoilt", 2, 1)["price"] == 2.5
    assert local.quote("sound", 2, 1)["policy_id"] == sound
    local.client = followed.client
    local.sync()
    assert local.quote("spoilt", 2, 1)["policy_id"] == spoilt


def test_the_script_takes_its_key_and_outlives_junk_for_the_feed(followed, running, tmp_path):
    put_market(followed.client, "reached", EXAMPLE)
    answers, log = [None, *JUNK], tmp_path / "log"

    def fault(method, path, forward):
        if answers:
            return answers.pop()
        return None if "reached is at" in log.read_text() else forward()

    env = environment(url=running(faulty_proxy(followed, fault)), key="read\n")
    command, env["no_proxy"] = [sys.executable, follower.__file__], "127.0.0.1"
    with log.open("w") as file, subprocess.Popen(command, env=env, stderr=file) as script:
        try:
            eventually(lambda: script.poll() is not None or "reached is at" in log.read_text())
            assert script.poll() is None, log.read_text()
        finally:
            script.kill()
            followed.client.delete("/v1/markets/reached")  # answers a request that still waits
