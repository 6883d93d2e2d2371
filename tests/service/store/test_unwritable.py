"""A store that reads but cannot write, and a cache that must give way."""

import resource

import psutil
import pytest

from tests.support.calls import assert_error, doubled, new_problem, post_policy, price, put_market
from tests.support.cases import EXAMPLE
from tests.support.servers import Redis, Service, eventually, free_port

MB = 2**20


def large_problem(channels=20_000):
    return new_problem(channels=channels, primary_rate=0.95 * channels)


def assert_named(service, cause, words):
    """In the response, the log and the metrics, while reads and quotes go on."""
    refused = service.client.put("/v1/markets/cell", json=doubled(new_problem()))
    assert_error(refused, 503, "store_unavailable", words)
    assert any(e.get("cause") == cause and words in e["message"] for e in service.log_entries())
    assert service.metric(f'spotband_store_failures_total{{cause="{cause}"}}') > 0
    assert service.client.get("/v1/markets/cell").json()["revision"] == 1
    assert price(service.client, "markets/cell") == 2.5


def test_redis_that_refuses_writes_is_reported_by_cause(running, tmp_path):
    redis = running(Redis(tmp_path / "redis"))
    service = running(Service(tmp_path, redis_url=redis.url))
    put_market(service.client, "cell", EXAMPLE)

    redis.client.replicaof("127.0.0.1", free_port())
    assert_named(service, "read_only", "read-only")
    redis.client.replicaof("no", "one")

    (tmp_path / "redis/dump.rdb").mkdir()  # so that a snapshot cannot be saved
    redis.client.config_set("save", "3600 1")
    redis.client.bgsave()
    eventually(lambda: redis.client.info()["rdb_last_bgsave_status"] == "err")
    assert_named(service, "disk", "disk")
    redis.client.config_set("save", "")

    redis.client.config_set("maxmemory", 1)
    assert_named(service, "out_of_memory", "out of memory")
    assert service.client.delete("/v1/markets/cell").status_code == 204


@pytest.mark.slow
def test_a_sqlite_file_that_cannot_grow_is_reported(running, tmp_path):
    service = running(Service(tmp_path))
    put_market(service.client, "cell", EXAMPLE)
    size = (tmp_path / "spotband.sqlite3-wal").stat().st_size
    process = psutil.Process(service.process.pid)
    process.rlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
    assert_named(service, "disk", "disk")
    process.rlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    assert put_market(service.client, "cell", doubled(EXAMPLE))["revision"] == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "may_run"),
    [("noeviction", "-@dangerous"), ("noeviction", "+info"), ("allkeys-lru", "+info")],
)
def test_solutions_give_way_to_markets_and_ids(running, tmp_path, policy, may_run):
    redis = running(Redis(tmp_path, "--maxmemory", 10 * MB, "--maxmemory-policy", policy))
    redis.client.execute_command(
        "ACL", "SETUSER", "app", "on", ">pw", "~spotband:*", "+@all", may_run
    )
    service = running(Service(tmp_path, redis_url=redis.url.replace("//", "//app:pw@")))
    api = service.client
    first = put_market(api, "cell", EXAMPLE)
    ids = [post_policy(api, large_problem()) for _ in range(16)]
    assert 0 < len(redis.client.keys("*:solution:*")) < len(ids)

    if policy == "noeviction":  # as if another writer had filled it to the brim
        redis.client.config_set("maxmemory", redis.client.info()["used_memory"] - MB)
    second = put_market(api, "cell", doubled(EXAMPLE))
    assert api.get("/v1/markets/cell/revisions").json()["items"] == [second, first]
    assert redis.client.info()["evicted_keys"] == 0
    assert redis.client.exists(*(f"spotband:{{{each}}}:problem" for each in ids)) == len(ids)
    assert redis.client.keys(f"*{first['policy_id']}*:solution:*")  # a market's goes last
