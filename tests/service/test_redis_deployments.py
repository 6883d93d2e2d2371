"""Redis with a password, and as a cluster."""

from tests.support.calls import assert_error, assert_shared, price
from tests.support.cases import EXAMPLE
from tests.support.servers import Redis, Service, eventually, free_port


def test_a_password_is_used_and_never_logged(running, tmp_path):
    redis = running(Redis(tmp_path, "--requirepass", "open,se@same", password="open,se@same"))
    one, other, locked_out = (
        running(Service(tmp_path, redis_url=redis.url.replace("//", f"//:{password}@")))
        for password in ("open,se%40same", "open,se%40same", "wrong-same")
    )
    assert_shared(one.client, other.client)
    assert_error(locked_out.client.get("/readyz"), 503, "store_unavailable")
    eventually(lambda: "AuthenticationError" in locked_out.log.read_text())
    assert "same" not in one.log.read_text() + locked_out.log.read_text()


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


def test_a_cluster_serves_through_the_failover_of_the_markets_node(running, tmp_path):
    pairs = start_cluster(running, tmp_path)
    slot = pairs[0][0].client.execute_command("CLUSTER", "KEYSLOT", "markets")
    primary, replica = pairs[(slot > 5460) + (slot > 10922)]
    # Each service is given only the node that is about to fail.
    one, other = (running(Service(tmp_path, redis_url=primary.url)).client for _ in range(2))
    assert_shared(one, other)
    assert all(node.client.dbsize() for node, _ in pairs)
    written = primary.client.info()["master_repl_offset"]
    eventually(lambda: replica.client.info()["slave_repl_offset"] >= written)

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
