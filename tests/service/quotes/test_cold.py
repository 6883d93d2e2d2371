"""Quotes whose policy is not at hand: a new revision, an upgrade, lost solutions, a slow link."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from service.policies.repository import QUOTABLE_VERSIONS
from solver import SOLVER_VERSION
from tests.support.calls import doubled, new_problem, post_policy, price, put_market, quote
from tests.support.cases import EXAMPLE
from tests.support.relay import Relay
from tests.support.servers import Redis, Service, eventually
from tests.support.solutions import Solutions

LOADS = 'spotband_policy_loads_total{{source="{}"}}'


@pytest.mark.slow
def test_the_last_revision_is_quoted_until_the_next_can_be(running, tmp_path):
    redis = running(Redis(tmp_path))
    redis.client.execute_command("ACL", "SETUSER", "reader", "on", ">pw", "~*", "+@all")
    writer = running(Service(tmp_path, redis_url=redis.url)).client
    reader = running(Service(tmp_path, redis_url=redis.url.replace("//", "//reader:pw@")))
    put_market(writer, "cell", EXAMPLE)
    assert price(reader.client, "markets/cell") == 2.5

    # The reader sees the head move, and every policy that it asks for fails.
    redis.client.execute_command("ACL", "SETUSER", "reader", "resetkeys", "~*{markets}*")
    put_market(writer, "cell", doubled(EXAMPLE))
    assert reader.client.get("/v1/markets/cell").json()["revision"] == 2
    answer = quote(reader.client, "markets/cell").json()
    assert (answer.get("revision"), answer.get("price")) == (1, 2.5)
    eventually(lambda: reader.metric("spotband_markets_behind") == 1)

    redis.client.execute_command("ACL", "SETUSER", "reader", "~*")
    eventually(lambda: price(reader.client, "markets/cell") == 5)


def fleet_without_solutions(running, folder, settings, size, lose):
    """A cold service, and its markets' policy ids by name. None is solved in place."""
    service = running(Service(folder, **settings))
    ids = {
        name: put_market(service.client, name, new_problem(strategy="threshold"))["policy_id"]
        for name in map("cell-{}".format, range(size))
    }
    service.kill()
    with closing(Solutions(folder, settings)) as solutions:
        for policy_id in ids.values():
            lose(solutions, policy_id)
    return service.start(), ids


def prices_at_once(service, names):
    with ThreadPoolExecutor(40) as threads:
        return set(threads.map(lambda name: price(service.client, f"markets/{name}"), names))


@pytest.mark.slow
def test_quotes_wait_for_lost_solutions_however_many(running, tmp_path):
    service, ids = fleet_without_solutions(running, tmp_path, {}, 40, lambda s, id: s.set(id, None))
    assert prices_at_once(service, ids) == {2.5}


@pytest.mark.slow
def test_an_upgrade_quotes_the_earlier_tables_until_it_has_solved_them_again(
    running, tmp_path, store_settings
):
    service, ids = fleet_without_solutions(running, tmp_path, store_settings, 500, Solutions.age)
    assert prices_at_once(service, ids) == {2.5}
    assert service.metric(LOADS.format("earlier_release")) == len(ids)
    batch = {"quotes": [{"market": name, "x": 2, "y": 1} for name in ids]}

    def all_solved_again():
        results = service.client.post("/v1/quotes", json=batch).json()["results"]
        assert {each["quote"]["price"] for each in results} == {2.5}
        return service.metric(LOADS.format("solver")) == len(ids)

    eventually(all_solved_again, 300)
    with closing(Solutions(tmp_path, store_settings)) as solutions:
        eventually(lambda: all(map(solutions.get, ids.values())))


def test_the_next_release_can_quote_this_ones_tables():
    assert SOLVER_VERSION in QUOTABLE_VERSIONS


@pytest.mark.slow
def test_a_large_policy_is_stored_and_loaded_over_a_slow_link(running, tmp_path):
    link = running(Relay(running(Redis(tmp_path)).port, bytes_a_second=40e6 / 8))
    one, other = (running(Service(tmp_path, redis_url=link.url)) for _ in range(2))
    policy_id = post_policy(one.client, EXAMPLE | {"channels": 100_000, "primary_rate": 95_000})
    assert price(other.client, f"policies/{policy_id}", 90_000, 0) == 2
    assert (other.metric(LOADS.format("store")), other.metric(LOADS.format("solver"))) == (1, 0)
    assert len(other.client.get(f"/v1/policies/{policy_id}").content) > 0.7 * link.rate
