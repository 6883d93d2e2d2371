"""Stores that release 0.1.0 really wrote.

tests/support/released has its SQLite file, a snapshot of its Redis, and what it answered from them:
each market's revisions, and each id's problem and price. Their ids last for a hundred years.
"""

import gzip
import json

import pytest
from pytest import approx

from solver import SOLVER_VERSION
from tests.support.calls import assert_error, post_policy, price, put_market
from tests.support.cases import EXAMPLE, ROOT
from tests.support.servers import Redis, Service

RELEASED = ROOT / "tests/support/released"
ANSWERS = json.loads((RELEASED / "answers.json").read_text())
AT = "2026-03-02T09:30:00Z"


@pytest.mark.parametrize(("kind", "file"), [("sqlite", "spotband.sqlite3"), ("redis", "dump.rdb")])
def test_markets_revisions_and_ids_are_whole(running, tmp_path, kind, file):
    (tmp_path / file).write_bytes(gzip.decompress((RELEASED / f"{file}.gz").read_bytes()))
    settings = {"redis_url": running(Redis(tmp_path)).url} if kind == "redis" else {}
    service = running(Service(tmp_path, **settings))
    api, policies = service.client, ANSWERS["policies"]
    histories = {
        name: [revision | {"note": None, "author": None} for revision in revisions]
        for name, revisions in ANSWERS[kind].items()
    }

    assert api.get("/v1/markets").json()["items"] == [each[0] for each in histories.values()]
    assert {each["name"] for each in api.get("/v1/changes").json()["items"]} == set(histories)
    for name, history in histories.items():
        assert api.get(f"/v1/markets/{name}/revisions").json()["items"] == history
        expected = policies[history[0]["policy_id"]]["price"]
        assert price(api, f"markets/{name}", at=AT) == approx(expected)
    assert service.metric('spotband_policy_loads_total{source="earlier_release"}') > 0

    for policy_id, released in policies.items():
        policy = api.get(f"/v1/policies/{policy_id}").json()
        assert policy["problem"] == released["problem"]
        assert (policy["solver_version"], policy["schedule"]) == (SOLVER_VERSION, None)
        assert post_policy(api, released["problem"]) == policy_id

    assert_error(api.get("/v1/markets/deleted"), 404, "market_not_found")
    assert put_market(api, "deleted", EXAMPLE)["revision"] == 3
    assert len(api.get("/v1/markets/deleted/revisions").json()["items"]) == 3
