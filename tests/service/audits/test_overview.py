"""The fleet's overview, and the count of markets by verdict."""

import json
import signal
from datetime import UTC, datetime, timedelta

import pytest
from pytest import approx

import solver
from service.audits.schemas import MarketHealth
from service.store.records import seal, unseal
from tests.support.audits import audit_market, health, sales_csv
from tests.support.calls import doubled, names_by_page, new_problem, put_market
from tests.support.cases import EXAMPLE
from tests.support.fitted import labelled_fit
from tests.support.servers import Redis, Service, eventually
from tests.support.traffic import draw_calls, log_of

REFUSING = EXAMPLE | {"primary_rate": 30, "preemption_cost": 1000}


def test_an_item_has_the_market_and_its_promise(replicas):
    one, other = (each.client for each in replicas)
    market = put_market(one, "promise", EXAMPLE | {"currency": "EUR"}, note="why")
    policy = one.get(f"/v1/policies/{market['policy_id']}").json()
    assert health(other, "promise") == market | {
        "profit_rate": approx(policy["metrics"]["profit_rate"]),
        "time_unit": "hour",
        "currency": "EUR",
        "basis": "model",
        "fitted_until": None,
        "audit": None,
        "attention": [],
    }


def change_record(service, kind, key, **changes):
    where = "WHERE kind = ? AND key = ?"
    [(record,)] = service.sql(f"SELECT record FROM attachments {where}", kind, key)
    changed = seal(json.dumps(json.loads(unseal(record)) | changes).encode())
    service.sql(f"UPDATE attachments SET record = ? {where}", changed, kind, key)


def test_the_promise_of_another_solver_is_worked_out_again(service):
    policy_id = put_market(service.client, "upgraded", new_problem())["policy_id"]
    change_record(service, "promises", policy_id, solver_version="1", profit_rate=99)
    assert health(service.client, "upgraded")["profit_rate"] == approx(1.8713236)


@pytest.mark.parametrize(("evicted", "attention"), [(0.52, []), (0.6, ["over_cap"])])
def test_a_fit_that_is_well_over_its_cap_when_held_out_needs_attention(service, evicted, attention):
    market = put_market(service.client, "held-out", new_problem(max_preemption_probability=0.5))
    change_record(service, "promises", market["policy_id"], preemption_probability=evicted)
    assert health(service.client, "held-out")["attention"] == attention


def test_a_fit_shows_its_age(api):
    put_market(api, "aged", labelled_fit(EXAMPLE, "UTC"))
    item = health(api, "aged")
    assert (item["basis"], item["fitted_until"]) == ("fit", "2026-03-01")
    assert item["attention"] == ["old_fit"]


@pytest.mark.slow
def test_a_fit_on_sales_shows_that_basis(api):
    sales = solver.read_sales(sales_csv(), solver.LogOptions(timezone="UTC"))
    fit = solver.fit(EXAMPLE, log_of(*draw_calls(3, 1), timezone="UTC"), sales=sales)
    put_market(api, "learned", fit.policy.problem.model_dump(mode="json"))
    assert health(api, "learned")["basis"] == "sales"


def test_an_audit_gives_reasons_until_it_is_old(service):
    api, cap = service.client, {"max_preemption_probability": 0.5}
    put_market(api, "reasons", EXAMPLE | cap)
    assert audit_market(api, "reasons", sales_csv(2))["verdict"] != "short"
    assert health(api, "reasons")["attention"] == ["drifted"]
    item = health(api, "reasons")
    assert MarketHealth(**item).model_dump(mode="json") == item  # the spec has just these fields

    promised = audit_market(api, "reasons", sales_csv(1))["preemption_probability"]["promised"]
    put_market(api, "reasons", EXAMPLE | {"max_preemption_probability": 1.05 * promised})
    audit_market(api, "reasons", sales_csv(1))
    assert health(api, "reasons")["attention"] == []
    audit_market(api, "reasons", sales_csv(1, primaries=5))
    assert health(api, "reasons")["attention"] == ["short", "over_cap"]

    then = datetime.now(UTC) - timedelta(days=15)
    change_record(service, "briefs", "reasons", audited_at=then.isoformat())
    assert health(api, "reasons")["attention"] == ["short", "over_cap", "old_audit"]


def test_pages_are_full_with_or_without_attention(replicas):
    api = replicas[0].client
    names = [f"paged.{number}" for number in range(7)]
    for number, name in enumerate(names):
        put_market(api, name, REFUSING if number in (0, 2, 3, 5) else EXAMPLE)
    assert health(api, names[0])["attention"] == ["refuses_all"]
    assert list(names_by_page(api, "/v1/overview", prefix="paged.", limit=3)) == [
        names[:3],
        names[3:6],
        names[6:],
    ]
    needy = list(names_by_page(api, "/v1/overview", prefix="paged.", limit=2, attention=True))
    assert needy == [[names[0], names[2]], [names[3], names[5]]]
    assert list(names_by_page(api, "/v1/overview", prefix="paged.x")) == [[]]


@pytest.mark.slow
def test_a_page_reaches_past_any_number_of_healthy_markets_and_loads_no_policy(running, tmp_path):
    service = running(Service(tmp_path))
    names = [f"cell-{number:03}" for number in range(600)]
    for name in names:
        put_market(service.client, name, REFUSING if name in names[3::295] else EXAMPLE)
    service.kill()
    for table in ("solutions", "problems", "market_problems"):
        service.sql(f"DELETE FROM {table}")
    api = service.start().client
    assert list(names_by_page(api, "/v1/overview", limit=2, attention=True)) == [
        names[3:300:295],
        [names[593]],
    ]
    assert list(names_by_page(api, "/v1/overview", limit=502)) == [names[:502], names[502:]]
    assert service.metric('spotband_markets{verdict="unaudited"}') == 600


def test_what_is_damaged_fails_no_page(running, tmp_path):
    service = running(Service(tmp_path))
    markets = {name: put_market(service.client, name, new_problem()) for name in "abcdef"}
    service.kill()
    service.sql("UPDATE heads SET record = 'torn' WHERE name IN ('a', 'b', 'c')")
    service.sql("UPDATE attachments SET record = 'torn'")
    service.sql("INSERT INTO attachments VALUES ('briefs', 'd', 'torn')")
    service.sql("DELETE FROM solutions WHERE id != ?", markets["f"]["policy_id"])
    for table in ("problems", "market_problems"):
        service.sql(f"DELETE FROM {table} WHERE id = ?", markets["e"]["policy_id"])
    api = service.start().client

    assert list(names_by_page(api, "/v1/overview", limit=1)) == [["d"], ["e"], ["f"]]
    d, e, f = api.get("/v1/overview").json()["items"]
    assert [d["profit_rate"], f["profit_rate"]] == approx([1.8713236] * 2)
    assert (d["audit"], d["attention"]) == (None, [])
    assert (e["profit_rate"], e["attention"]) == (None, ["unavailable"])
    mended = service.sql("SELECT key FROM attachments WHERE record != 'torn'")
    assert sorted(mended) == sorted((each["policy_id"],) for each in (d, f))


@pytest.mark.slow
def test_every_worker_counts_the_whole_fleet_or_nothing(running, tmp_path):
    redis = running(Redis(tmp_path))
    service = running(Service(tmp_path, workers=2, redis_url=redis.url))
    api = service.client
    api.headers["connection"] = "close"

    def counts():
        lines = api.get("/metrics").text.splitlines()
        found = [line.split('"') for line in lines if line.startswith("spotband_markets{")]
        return sorted((verdict, float(value[1:])) for _, verdict, value in found)

    for name, share in {"a": 0.4, "b": 0.4, "c": 0.4, "d": 1}.items():
        put_market(api, name, EXAMPLE)
        audit_market(api, name, sales_csv(share))
    put_market(api, "b", doubled(EXAMPLE))
    api.delete("/v1/markets/c")
    expected = [("ahead", 0), ("on_track", 1), ("short", 1), ("too_early", 0), ("unaudited", 1)]
    assert all(counts() == expected for _ in range(20))
    redis.process.send_signal(signal.SIGSTOP)
    eventually(lambda: service.metric("spotband_store_up") == 0)
    assert counts() == []
