"""A store that stops, hangs or loses data, and a service that is killed."""

import re
import signal
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from service.store.records import seal, unseal
from tests.support.calls import (
    assert_error,
    doubled,
    names_by_page,
    new_problem,
    post_policy,
    price,
    put_market,
    quote,
    slow_problem,
)
from tests.support.cases import EXAMPLE, ROOT
from tests.support.servers import Redis, Service, eventually
from tests.support.solutions import Solutions

UNKNOWN = "0" * 32


def composed_redis(folder):
    """Redis with the options that docker-compose.yml gives it."""
    command = re.search(r"command: redis-server (.*)", (ROOT / "docker-compose.yml").read_text())
    return Redis(folder, *command[1].split())


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["stopped", "paused"])
def test_without_redis_warm_quotes_and_solves_go_on(running, tmp_path, fault):
    redis = running(composed_redis(tmp_path))
    service = running(Service(tmp_path, redis_url=redis.url))
    api, problem = service.client, new_problem()
    warm = post_policy(api, EXAMPLE)
    put_market(api, "cell", EXAMPLE)

    redis.kill() if fault == "stopped" else redis.process.send_signal(signal.SIGSTOP)
    eventually(lambda: service.metric("spotband_store_up") == 0)
    assert price(api, f"policies/{warm}") == price(api, "markets/cell") == 2.5
    solved = api.post("/v1/policies", json=problem)
    assert solved.headers["cache-status"] == "spotband; fwd=miss"
    assert api.post("/v1/policies", json=problem).headers["cache-status"] == "spotband; fwd=miss"
    unstored = solved.json()["id"]
    assert price(api, f"policies/{unstored}") == 2.5
    needing_the_store = [
        quote(api, f"policies/{UNKNOWN}"),
        api.put("/v1/markets/cell", json=doubled(EXAMPLE)),
        api.get("/readyz"),
    ]
    for response in needing_the_store:
        assert_error(response, 503, "store_unavailable")
    batch = [{"market": name, "x": 2, "y": 1} for name in ["cell", *map(str, range(500))]]
    first, *rest = api.post("/v1/quotes", json={"quotes": batch}).json()["results"]
    assert (first["quote"]["price"], {each["error"]["status"] for each in rest}) == (2.5, {503})
    assert api.get("/healthz").is_success

    redis.start() if fault == "stopped" else redis.process.send_signal(signal.SIGCONT)
    eventually(lambda: api.get("/readyz").is_success)
    assert put_market(api, "cell", doubled(EXAMPLE))["revision"] == 2
    assert (
        api.post("/v1/policies", json=problem).headers["cache-status"].endswith(("stored", "hit"))
    )
    assert redis.client.keys(f"*{unstored}*")


def test_the_service_starts_before_redis_and_recovers_by_itself(running, tmp_path):
    redis = Redis(tmp_path)
    service = running(Service(tmp_path, redis_url=redis.url))
    assert_error(service.client.get("/readyz"), 503, "store_unavailable")
    policy_id = post_policy(service.client, EXAMPLE)
    running(redis)
    eventually(lambda: service.metric("spotband_store_up") == 1)
    eventually(
        lambda: price(service.client, f"policies/{policy_id}") and redis.client.dbsize() == 2
    )


@pytest.mark.slow
def test_acknowledged_writes_survive_kill_9_of_everything(running, tmp_path):
    redis = running(composed_redis(tmp_path))
    for settings in ({}, {"redis_url": redis.url}):
        service = running(Service(tmp_path, **settings))
        policy_id = post_policy(service.client, new_problem())
        put_market(service.client, "cell", EXAMPLE)
        market = put_market(service.client, "cell", doubled(EXAMPLE))
        for server in (redis, service):
            server.kill()
        for server in (redis, service):
            server.start()
        assert service.client.get("/v1/markets/cell").json() == market
        assert price(service.client, "markets/cell") == 5
        assert price(service.client, f"policies/{policy_id}") == 2.5


@pytest.mark.slow
def test_a_lost_or_corrupt_solution_is_solved_again_unnoticed(running, tmp_path, store_settings):
    one = running(Service(tmp_path, **store_settings)).client
    damages = [
        lambda record: None,
        lambda record: b"\x80\x04 not JSON",
        lambda record: record[:-9],
        lambda record: record.replace(b"[2.5,2.5,2.5,2.5,", b"[2.5,2.5,2.5,0.5,"),
        lambda record: record.replace(b'"format":1', b'"format":9'),
    ]
    ids = [post_policy(one, new_problem()) for _ in damages]
    with closing(Solutions(tmp_path, store_settings)) as solutions:
        whole = [solutions.get(policy_id) for policy_id in ids]
        for policy_id, record, damage in zip(ids, whole, damages, strict=True):
            assert damage(record) != record
            solutions.set(policy_id, damage(record))
        other = running(Service(tmp_path, **store_settings)).client
        assert [price(other, f"policies/{policy_id}") for policy_id in ids] == [2.5] * len(ids)
        eventually(lambda: [solutions.get(policy_id) for policy_id in ids] == whole)


def test_after_a_flush_warm_quotes_go_on_and_writes_spread_again(running, tmp_path):
    redis = running(Redis(tmp_path))
    first, service = (running(Service(tmp_path, redis_url=redis.url)) for _ in range(2))
    one, other = first.client, service.client
    policy_id = post_policy(one, problem := new_problem())
    put_market(one, "cell", EXAMPLE)
    assert price(other, "markets/cell") == 2.5

    redis.client.flushall()
    eventually(lambda: service.metric("spotband_store_lost_markets") == 1)
    assert_error(other.get("/v1/markets/cell"), 404, "market_not_found", "store has lost")
    assert [e["names"] for e in service.log_entries() if e["level"] == "error"] == [["cell"]]
    assert price(one, f"policies/{policy_id}") == price(other, "markets/cell") == 2.5
    post_policy(one, problem)
    assert price(other, f"policies/{policy_id}") == 2.5
    assert put_market(one, "cell", doubled(EXAMPLE))["revision"] == 2
    eventually(lambda: price(other, "markets/cell") == 5)
    eventually(lambda: service.metric("spotband_store_lost_markets") == 0)


@pytest.mark.slow
@pytest.mark.parametrize("outage_seen", [True, False])
def test_a_restored_backup_brings_back_its_revision(running, tmp_path, outage_seen):
    redis = running(Redis(tmp_path))
    service = running(Service(tmp_path, redis_url=redis.url))
    api = service.client
    put_market(api, "cell", EXAMPLE)
    redis.client.save()
    put_market(api, "cell", doubled(EXAMPLE))
    put_market(api, "lost", EXAMPLE)
    time.sleep(0.5)  # so that a poll has seen these
    redis.kill()
    if outage_seen:
        eventually(lambda: service.metric("spotband_store_up") == 0)
    redis.start()
    eventually(lambda: price(api, "markets/cell") == 2.5)
    assert put_market(api, "cell", new_problem())["revision"] == 3

    assert price(api, "markets/lost") == 2.5
    assert api.delete("/v1/markets/lost").status_code == 204
    assert_error(quote(api, "markets/lost"), 404, "market_not_found")


@pytest.mark.slow
def test_a_lost_solution_does_not_queue_behind_other_work(running, tmp_path):
    settings = {"solver_processes": 1, "solver_queue": 0}
    service = running(Service(tmp_path, **settings))
    market = put_market(service.client, "cell", EXAMPLE | {"strategy": "threshold"})
    service.kill()
    with closing(Solutions(tmp_path, {})) as solutions:
        solutions.set(market["policy_id"], None)
    api = service.start().client
    with ThreadPoolExecutor(1) as thread:
        thread.submit(api.post, "/v1/policies", json=slow_problem(100_000))
        eventually(service.solvers)
        assert price(api, "markets/cell") == 2.5
        service.kill()


def test_a_write_whose_client_has_gone_is_not_published(running, tmp_path):
    service, slow = running(Service(tmp_path)), slow_problem(10_000)
    api = service.client
    with closing(service.begin("PUT", "/v1/markets/cell", slow)):
        eventually(service.solvers)
    correction = put_market(api, "cell", doubled(EXAMPLE))
    post_policy(api, slow)  # the abandoned solve is over
    put_market(api, "later", EXAMPLE)  # and so is any write that it led to
    assert api.get("/v1/markets/cell").json() == correction


@pytest.mark.parametrize("paused", ["service", pytest.param("redis", marks=pytest.mark.slow)])
def test_sigterm_always_stops_the_service(running, tmp_path, paused):
    redis = running(Redis(tmp_path))
    service = running(Service(tmp_path, redis_url=redis.url))
    eventually(lambda: service.metric("spotband_store_up") == 1)
    if paused == "redis":
        redis.process.send_signal(signal.SIGSTOP)
    service.process.terminate()
    if paused == "service":
        # A poll falls due meanwhile, and so is in the act of sending when it is cancelled.
        eventually(lambda: "Shutting down" in service.log.read_text())
        service.process.send_signal(signal.SIGSTOP)
        time.sleep(0.3)
        service.process.send_signal(signal.SIGCONT)
    assert service.process.wait(30) == 0
    assert "Traceback" not in service.log.read_text()


def test_a_locked_sqlite_file_refuses_writes_while_quotes_go_on(running, tmp_path):
    api = running(Service(tmp_path)).client
    put_market(api, "cell", EXAMPLE)
    with closing(sqlite3.connect(tmp_path / "spotband.sqlite3")) as db:
        db.execute("BEGIN IMMEDIATE")
        refused = api.put("/v1/markets/cell", json=doubled(EXAMPLE))
        assert_error(refused, 503, "store_unavailable", "locked")
        assert price(api, "markets/cell") == 2.5


def test_damaged_records_do_not_end_a_listing_early(running, tmp_path):
    service = running(Service(tmp_path))
    api = service.client
    for name in "abcdefffff":
        put_market(api, name, new_problem())
    service.sql("UPDATE heads SET record = 'torn' WHERE name IN ('a', 'c', 'd', 'e')")
    service.sql("UPDATE revisions SET record = 'torn' WHERE number IN (3, 4)")
    assert list(names_by_page(api, "/v1/markets", limit=1)) == [["b"], ["f"]]
    revisions = names_by_page(api, "/v1/markets/f/revisions", "revision", limit=1)
    assert list(revisions) == [[5], [2], [1]]


def test_a_replica_follows_the_markets_past_a_record_that_is_no_head(running, tmp_path):
    writer, reader = (running(Service(tmp_path)) for _ in range(2))
    put_market(writer.client, "cell", EXAMPLE)
    assert price(reader.client, "markets/cell") == 2.5
    writer.sql("INSERT INTO heads (name, live, record) VALUES ('odd', 1, ?)", seal(b"{}"))
    put_market(writer.client, "cell", doubled(EXAMPLE))
    eventually(lambda: price(reader.client, "markets/cell") == 5)


def test_a_replica_that_cannot_follow_the_markets_says_so_and_keeps_trying(running, tmp_path):
    writer, reader = (running(Service(tmp_path)) for _ in range(2))
    put_market(writer.client, "cell", EXAMPLE)
    assert price(reader.client, "markets/cell") == 2.5
    ((record,),) = writer.sql("SELECT record FROM heads")
    replace = "REPLACE INTO heads (name, live, record) VALUES ('cell', 1, ?)"
    writer.sql(replace, seal(unseal(record).replace(b'Z"', b'"')))  # a time with no zone
    eventually(lambda: reader.metric("spotband_store_up") == 0)
    errors = [each["message"] for each in reader.log_entries() if each["level"] == "error"]
    assert errors == ["The store's changes cannot be followed"]

    writer.sql(replace, record)
    put_market(writer.client, "cell", doubled(EXAMPLE))
    eventually(lambda: price(reader.client, "markets/cell") == 5)
    eventually(lambda: reader.metric("spotband_store_up") == 1)
