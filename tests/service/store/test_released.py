"""Stores that earlier releases really wrote, and a store shared with one.

tests/support/released has 0.1.0's SQLite file, a snapshot of its Redis, and what it answered from
them: each market's revisions, and each id's problem and price. Their ids last for a hundred years.
Its folder 0.2.0 has the same from that release, and a backup of the SQLite file.
"""

import gzip
import json
import subprocess

import pytest
from pytest import approx

from service.backup import back_up, restore
from service.settings import Settings
from solver import SOLVER_VERSION
from tests.support.audits import audit_market, health, sales_csv
from tests.support.calls import assert_error, doubled, post_policy, price, put_market
from tests.support.cases import EXAMPLE, ROOT
from tests.support.commands import run
from tests.support.servers import SPOTBAND, Redis, Service, environment, eventually

RELEASED = {"0.1.0": ROOT / "tests/support/released"}
RELEASED["0.2.0"] = RELEASED["0.1.0"] / "0.2.0"
FILES = {"sqlite": "spotband.sqlite3", "redis": "dump.rdb", "backup": "backup.jsonl"}
AT = "2026-03-02T09:30:00Z"


@pytest.mark.parametrize(
    ("release", "kind"),
    [("0.1.0", "sqlite"), ("0.1.0", "redis"), *(("0.2.0", kind) for kind in FILES)],
)
def test_markets_revisions_and_ids_are_whole(running, tmp_path, release, kind):
    answers = json.loads((RELEASED[release] / "answers.json").read_text())
    file = tmp_path / FILES[kind]
    file.write_bytes(gzip.decompress((RELEASED[release] / f"{file.name}.gz").read_bytes()))
    if kind == "backup":
        restore(Settings(data_dir=tmp_path), file)
    settings = {"redis_url": running(Redis(tmp_path)).url} if kind == "redis" else {}
    service = running(Service(tmp_path, **settings))
    api, policies = service.client, answers["policies"]
    histories = {
        name: [{"note": None, "author": None} | revision for revision in revisions]
        for name, revisions in answers.get(kind, answers["sqlite"]).items()
    }

    assert api.get("/v1/markets").json()["items"] == [each[0] for each in histories.values()]
    assert {each["name"] for each in api.get("/v1/changes").json()["items"]} == set(histories)
    for name, history in histories.items():
        assert api.get(f"/v1/markets/{name}/revisions").json()["items"] == history
        expected = policies[history[0]["policy_id"]]["price"]
        assert price(api, f"markets/{name}", at=AT) == approx(expected)
    if release == "0.1.0":
        assert service.metric('spotband_policy_loads_total{source="earlier_release"}') > 0

    def overview():
        items = api.get("/v1/overview").json()["items"]
        return all(item["basis"] for item in items) and {item["name"]: item for item in items}

    items = eventually(overview, 120)
    assert list(items) == list(histories)
    if release == "0.2.0":
        for item in items.values():
            assert item["profit_rate"] == approx(policies[item["policy_id"]]["profit_rate"])
        assert (items["fitted"]["basis"], items["fitted"]["fitted_until"]) == ("fit", "2026-03-22")
        assert items["refusing"]["attention"] == ["refuses_all"]

    for policy_id, released in policies.items():
        policy = api.get(f"/v1/policies/{policy_id}").json()
        assert (policy["problem"], policy["solver_version"]) == (
            released["problem"],
            SOLVER_VERSION,
        )
        assert bool(policy["schedule"]) == ("fitted" in released["problem"])
        assert post_policy(api, released["problem"]) == policy_id

    assert_error(api.get("/v1/markets/deleted"), 404, "market_not_found")
    revision = put_market(api, "deleted", EXAMPLE)["revision"]
    assert revision > 3 if kind == "backup" else revision == 3
    assert len(api.get("/v1/markets/deleted/revisions").json()["items"]) == 3


@pytest.fixture(scope="module")
def earlier_code(tmp_path_factory):
    """The environment in which `spotband` is release 0.2.0."""
    folder = tmp_path_factory.mktemp("0.2.0")
    export = ["git", "archive", "--output", folder / "code.tar", "599319d", "service", "solver"]
    if subprocess.run(export, cwd=ROOT, capture_output=True).returncode:
        pytest.skip("this copy has no history")
    run("tar", "xf", "code.tar", cwd=folder)
    return {"PYTHONPATH": str(folder)}


@pytest.mark.slow
def test_a_replica_of_0_2_0_shares_the_store_and_restores_our_backups(
    running, tmp_path, store_settings, earlier_code
):
    new = running(Service(tmp_path, **store_settings)).client
    for name in "abc":
        put_market(new, name, EXAMPLE)
        audit_market(new, name, sales_csv(0.4))
    earlier = Service(tmp_path, **store_settings)
    earlier.env |= earlier_code
    old = running(earlier).client
    assert old.get("/v1/overview").status_code == 404
    assert price(old, "markets/a") == 2.5

    put_market(old, "b", doubled(EXAMPLE))
    old.delete("/v1/markets/c")
    put_market(old, "c", EXAMPLE)
    a, b, c = (health(new, name) for name in "abc")
    assert (a["attention"], b["audit"], c["audit"]) == (["short"], None, None)
    assert b["profit_rate"] == approx(2 * a["profit_rate"])

    assert back_up(Settings(data_dir=tmp_path, **store_settings), tmp_path / "file").audits == 1
    env = environment(data_dir=tmp_path / "copy") | earlier_code
    assert "3 markets, with 5 revisions" in run(SPOTBAND, "restore", tmp_path / "file", env=env)
