"""Redis with a password, behind a name that fails over, with Sentinel, and as a cluster."""

import signal
from contextlib import suppress

import pytest
from redis import ResponseError

from service.store.redis.address import parse_address
from tests.support.calls import (
    assert_error,
    assert_shared,
    doubled,
    new_problem,
    post_policy,
    price,
    put_market,
)
from tests.support.cases import EXAMPLE
from tests.support.relay import Relay
from tests.support.servers import Redis, Service, eventually, free_port


@pytest.mark.slow
def test_a_password_is_used_and_never_logged(running, tmp_path):
    redis = running(Redis(tmp_path, "--requirepass", "open,se@same", password="open,se@same"))
    one, other, locked_out = (
        running(Service(tmp_path, redis_url=redis.url.replace("//", f"//:{password}@")))
        for password in ("open,se%40same", "open,se%40same", "wrong-same")
    )
    assert_shared(one.client, other.client)
    assert_error(locked_out.client.get("/readyz"), 503, "store_unavailable", "denies access")
    eventually(lambda: "AuthenticationError" in locked_out.log.read_text())
    assert "same" not in one.log.read_text() + locked_out.log.read_text()


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("ssl=maybe", "rediss://"),
        ("tls=true", "'tls'"),
        ("decode_responses=true", "'decode_responses'"),
        ("ssl_ca_certs=/ca.pem", "needs rediss://"),
        ("ssl=true&ssl_cert_reqs=sometimes", "wrong value"),
        ("sentinel_password=secret", "sentinel=NAME"),
    ],
)
def test_a_url_that_could_never_connect_is_refused_at_once(query, words):
    with pytest.raises(ValueError, match=words) as refusal:
        parse_address(f"redis://:secret@127.0.0.1:6379?{query}")
    assert "secret" not in str(refusal.value)


@pytest.mark.slow
def test_ssl_true_means_tls(running, tmp_path):
    redis = running(Redis(tmp_path))
    assert parse_address(f"{redis.url}?ssl=True") == parse_address(f"rediss{redis.url[5:]}")
    api = running(Service(tmp_path, redis_url=f"{redis.url}?ssl=true")).client
    assert_error(api.get("/readyz"), 503, "store_unavailable")  # this Redis speaks none


def start_pair(running, folder, *options, **login):
    options += "--repl-diskless-sync-delay", 0
    primary, replica = (running(Redis(folder / name, *options, **login)) for name in "ab")
    replica.client.replicaof("127.0.0.1", primary.port)
    eventually(lambda: replica.client.info()["master_link_status"] == "up")
    return primary, replica


def wait_for_replication(primary, replica):
    written = primary.client.info()["master_repl_offset"]
    eventually(lambda: replica.client.info()["slave_repl_offset"] >= written)


@pytest.mark.slow
def test_writers_and_readers_follow_a_managed_failover(running, tmp_path):
    primary, replica = start_pair(running, tmp_path)
    endpoint = running(Relay(primary.port))
    api, reader = (running(Service(tmp_path, redis_url=endpoint.url)).client for _ in range(2))
    put_market(api, "cell", EXAMPLE)
    assert price(reader, "markets/cell") == 2.5
    wait_for_replication(primary, replica)

    replica.client.replicaof("no", "one")
    primary.client.replicaof("127.0.0.1", free_port())  # demoted, and left behind
    endpoint.target = replica.port
    assert put_market(api, "cell", doubled(EXAMPLE))["revision"] == 2
    assert replica.client.zcard("spotband:{markets}:revisions:cell") == 2
    eventually(lambda: price(reader, "markets/cell") == 5)


def sentinel(folder, primary):
    server = Redis(folder, "--sentinel", password="watch")
    (folder / "sentinel.conf").write_text(
        f"requirepass watch\nsentinel monitor prices 127.0.0.1 {primary.port} 1\n"
        "sentinel auth-pass prices pw\n"
    )
    server.command.insert(1, "sentinel.conf")
    server.command.remove("--save")
    server.command.remove("")
    return server


@pytest.mark.slow
def test_sentinel_is_followed_to_the_new_primary_and_is_not_needed_after(running, tmp_path):
    login = "--requirepass", "pw", "--masterauth", "pw"
    primary, replica = start_pair(running, tmp_path, *login, password="pw")
    watcher = running(sentinel(tmp_path / "sentinel", primary))
    url = "redis://:pw@127.0.0.1:{}/2?sentinel=prices&sentinel_password=watch"
    urls = ",".join(url.format(port) for port in (free_port(), watcher.port))
    one, other = (running(Service(tmp_path, redis_url=urls)).client for _ in range(2))
    eventually(lambda: one.get("/readyz").is_success and other.get("/readyz").is_success)
    assert_shared(one, other)
    wait_for_replication(primary, replica)

    def fails_over():
        with suppress(ResponseError):  # until it has found the replica
            return watcher.client.execute_command("SENTINEL", "FAILOVER", "prices")

    def both_have_moved():
        return (
            sum(
                client["db"] == "2" and client["flags"] == "N"
                for client in replica.client.client_list()
            )
            >= 2
        )

    eventually(fails_over)
    eventually(both_have_moved)
    watcher.process.send_signal(signal.SIGSTOP)
    primary.kill()
    eventually(lambda: one.put("/v1/markets/cell", json=EXAMPLE).is_success)
    eventually(lambda: price(other, "markets/cell") == 2.5)


@pytest.mark.slow
def test_a_stale_sentinel_is_passed_over(running, tmp_path):
    login = "--requirepass", "pw", "--masterauth", "pw"
    primary, replica = start_pair(running, tmp_path, *login, password="pw")
    left_behind = running(Redis(tmp_path / "old", *login, password="pw"))  # it still takes writes
    for server in (primary, replica, left_behind):
        server.client.execute_command(
            "ACL", "SETUSER", "app", "on", ">pw", "~*", "+@all", "-@dangerous"
        )
    watched = {"replica": replica, "dead": Redis(tmp_path), "old": left_behind}
    watched |= {"healthy": primary, "also": primary}
    watchers = {name: running(sentinel(tmp_path / f"of-{name}", watched[name])) for name in watched}

    def service_with(*names):
        url = "redis://app:pw@127.0.0.1:{}?sentinel=prices&sentinel_password=watch"
        urls = ",".join(url.format(watchers[name].port) for name in names)
        return running(Service(tmp_path, redis_url=urls)).client

    def publishes(api, market):
        eventually(lambda: api.put(f"/v1/markets/{market}", json=EXAMPLE).is_success)
        return primary.client.hexists("spotband:{markets}:heads", market)

    assert_error(service_with("replica").get("/readyz"), 503, "store_unavailable")
    assert publishes(service_with("replica", "replica", "dead", "healthy"), "a")
    assert publishes(service_with("old", "healthy", "also"), "b")
    watchers["old"].process.send_signal(signal.SIGSTOP)
    assert publishes(service_with("old", "healthy"), "c")


@pytest.mark.slow
def test_a_cluster_that_returns_at_new_addresses_is_found_again(running, tmp_path):
    def start_node():
        options = "--cluster-enabled", "yes", "--cluster-port", free_port(), "--appendonly", "yes"
        return running(Redis(tmp_path, *options, "--cluster-announce-ip", "127.0.0.1"))

    node = start_node()
    node.client.execute_command("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
    endpoint = running(Relay(node.port))
    api = running(Service(tmp_path, redis_url=endpoint.url)).client
    eventually(lambda: api.put("/v1/markets/cell", json=EXAMPLE).is_success)

    node.kill()
    endpoint.target = start_node().port
    eventually(lambda: api.get("/readyz").is_success)
    assert put_market(api, "cell", doubled(EXAMPLE))["revision"] == 2


def start_cluster(running, folder):
    """Three primaries, each paired with its replica."""
    options = "--cluster-enabled", "yes", "--cluster-node-timeout", 1000
    options += "--repl-diskless-sync-delay", 0
    nodes, buses = [], []
    for number in range(6):
        buses.append(free_port())
        nodes.append(running(Redis(folder / str(number), *options, "--cluster-port", buses[-1])))
    run = [node.client.execute_command for node in nodes]
    for number, (first, last) in enumerate([(0, 5460), (5461, 10922), (10923, 16383)]):
        run[number]("CLUSTER", "ADDSLOTSRANGE", first, last)
    for number in range(6):
        for node, bus in zip(nodes[:number], buses, strict=False):
            run[number]("CLUSTER", "MEET", "127.0.0.1", node.port, bus)

    def agreed(fact):
        return all(fact in each("CLUSTER", "INFO") for each in run)

    eventually(lambda: agreed(b"cluster_state:ok"))
    for number in range(3):
        run[number + 3]("CLUSTER", "REPLICATE", run[number]("CLUSTER", "MYID"))
    eventually(lambda: all(each("CLUSTER", "NODES").count(b"slave") == 3 for each in run))
    eventually(lambda: all(n.client.info()["master_link_status"] == "up" for n in nodes[3:]))
    return list(zip(nodes[:3], nodes[3:], strict=True))


@pytest.mark.slow
def test_a_cluster_serves_through_the_failover_of_the_markets_node(running, tmp_path):
    pairs = start_cluster(running, tmp_path)
    slot = pairs[0][0].client.execute_command("CLUSTER", "KEYSLOT", "markets")
    primary, replica = pairs[(slot > 5460) + (slot > 10922)]
    # Each service is given only the node that is about to fail.
    one, other = (running(Service(tmp_path, redis_url=primary.url)).client for _ in range(2))
    assert_shared(one, other)
    eventually(lambda: post_policy(one, new_problem()) and all(n.client.dbsize() for n, _ in pairs))
    wait_for_replication(primary, replica)

    primary.kill()

    def promoted():
        assert price(one, "markets/cell") == price(other, "markets/cell") == 5
        return replica.client.info()["role"] == "master"

    eventually(promoted)
    eventually(lambda: one.put("/v1/markets/cell", json=EXAMPLE).is_success)
    eventually(lambda: price(other, "markets/cell") == 2.5)
    late = running(Service(tmp_path, redis_url=f"{primary.url},{replica.url}")).client
    eventually(lambda: late.get("/v1/markets/cell").json().get("revision") == 3)
    assert_shared(late, other)


@pytest.mark.slow
def test_in_a_full_cluster_the_markets_node_drops_its_own_solutions(running, tmp_path):
    nodes = [primary for primary, _ in start_cluster(running, tmp_path)]
    for node in nodes:
        node.client.execute_command(
            "ACL", "SETUSER", "app", "on", ">pw", "~*", "+@all", "-@dangerous"
        )
    api = running(Service(tmp_path, redis_url=nodes[0].url.replace("//", "//app:pw@"))).client

    def every_node_holds_some():
        post_policy(api, new_problem(channels=20_000, primary_rate=19_000))
        return all(len(node.client.keys("*:solution:*")) >= 4 for node in nodes)

    eventually(every_node_holds_some)
    for node in nodes:
        node.client.config_set("maxmemory", node.client.info()["used_memory"] - 2 * 2**20)
    assert put_market(api, "cell", EXAMPLE)["revision"] == 1
