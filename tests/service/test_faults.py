"""A store that stops, hangs or loses data, and a service that is killed."""

import re
import signal
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import redis as redis_library

from solver import SOLVER_VERSION
from tests.support.calls import (
    assert_error,
    doubled,
    new_problem,
    post_policy,
    price,
    put_market,
    quote,
    slow_problem,
)
from tests.support.cases import EXAMPLE, ROOT
from tests.support.servers import Redis, Service, eventually

UNKNOWN = "0" * 32


def composed_redis(folder):
    """Redis with the options that docker-compose.yml gives it."""
    command = re.search(r"command: redis-server (.*)", (ROOT / "docker-compose.yml").read_text())
    return Redis(folder, *command[1].split())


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


class Solutions:
    """The cached solutions of either store, reached behind the service's back."""

    def __init__(self, folder, settings):
        self.redis = "redis_url" in settings and redis_library.from_url(settings["redis_url"])
        self.db = self.redis or sqlite3.connect(folder / "spotband.sqlite3", isolation_level=None)
        self.close = self.db.close

    def get(self, policy_id):
        if self.redis:
            return self.redis.get(f"spotband:{{{policy_id}}}:solution:{SOLVER_VERSION}")
        return self.db.execute("SELECT record FROM solutions WHERE id = ?", [policy_id]).fetchone()[
            0
        ]

    def set(self, policy_id, record):
        key = f"spotband:{{{policy_id}}}:solution:{SOLVER_VERSION}"
        if not self.redis:
            self.db.execute("UPDATE solutions SET record = ? WHERE id = ?", [record, policy_id])
        elif record:
            self.redis.set(key, record)
        else:
            self.redis.delete(key)


def test_after_a_flush_warm_quotes_go_on_and_writes_spread_again(running, tmp_path):
    redis = running(Redis(tmp_path))
    one, other = (running(Service(tmp_path, redis_url=redis.url)).client for _ in range(2))
    policy_id = post_policy(one, problem := new_problem())
    put_market(one, "cell", EXAMPLE)
    assert price(other, "markets/cell") == 2.5

    redis.client.flushall()
    assert price(one, f"policies/{policy_id}") == price(other, "markets/cell") == 2.5
    post_policy(one, problem)
    assert price(other, f"policies/{policy_id}") == 2.5
    assert put_market(one, "cell", doubled(EXAMPLE))["revision"] == 2
    eventually(lambda: price(other, "markets/cell") == 5)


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


def test_a_locked_sqlite_file_refuses_writes_while_quotes_go_on(running, tmp_path):
    api = running(Service(tmp_path)).client
    put_market(api, "cell", EXAMPLE)
    with closing(sqlite3.connect(tmp_path / "spotband.sqlite3")) as db:
        db.execute("BEGIN IMMEDIATE")
        assert_error(api.put("/v1/markets/cell", json=doubled(EXAMPLE)), 503, "store_unavailable")
        assert price(api, "markets/cell") == 2.5
