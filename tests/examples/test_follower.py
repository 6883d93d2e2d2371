"""examples/follower.py quotes as the server does."""

from datetime import datetime
from itertools import product

import pytest

from examples import follower
from tests.support.calls import doubled, put_market
from tests.support.cases import EXAMPLE, PRICED_PRIMARIES
from tests.support.fitted import labelled_fit
from tests.support.servers import Service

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
def own_api(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("followed")) as service:
        yield service.client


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


def test_a_follower_starts_again_when_the_store_is_replaced(own_api, running, tmp_path):
    put_market(own_api, "old", EXAMPLE)
    local = follower.Follower(own_api)
    local.sync()
    local.client = running(Service(tmp_path)).client
    put_market(local.client, "new", EXAMPLE)
    local.sync()
    assert list(local.markets) == ["new"]
