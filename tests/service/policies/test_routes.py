import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from pytest import approx

from tests.support.calls import assert_error, new_problem, post_policy, price, quote, slow_problem
from tests.support.cases import EXAMPLE, KNOWN_ANSWERS, assert_known_answer, table
from tests.support.servers import Service

SOLVES = 'spotband_policy_loads_total{source="solver"}'
LOADS = 'spotband_policy_loads_total{source="store"}'


@pytest.mark.parametrize("case", KNOWN_ANSWERS, ids=lambda case: case["name"])
def test_known_answers_come_out_right_and_read_the_same_on_another_replica(replicas, case):
    one, other = (replica.client for replica in replicas)
    response = one.post("/v1/policies", json=case["problem"])
    policy = response.json()
    assert_known_answer(policy, case["expect"])
    assert other.get(f"/v1/policies/{policy['id']}").content == response.content
    assert post_policy(other, policy["problem"]) == policy["id"]


def test_cache_status_tells_a_solve_from_a_hit(replicas):
    problem = new_problem()
    posts = [each.client.post("/v1/policies", json=problem) for each in (*replicas, replicas[0])]
    statuses = [response.headers["cache-status"] for response in posts]
    assert statuses == ["spotband; fwd=miss; stored", "spotband; hit", "spotband; hit"]


def test_an_unchanged_policy_is_not_sent_again(api):
    path = f"/v1/policies/{post_policy(api, EXAMPLE)}"
    tag = api.get(path).headers["etag"]
    for held, status in ((tag, 304), (f'"old", W/{tag}', 304), ('"old"', 200)):
        response = api.get(path, headers={"if-none-match": held})
        assert (response.status_code, response.headers["etag"]) == (status, tag)


def test_an_admission_threshold_is_the_policy_of_a_one_point_table(api):
    cell = {"channels": 7, "primary_rate": 3, "preemption_cost": 10}
    body = cell | {"secondary_rate": 2, "reward": 2}
    policy = api.post("/v1/admission-thresholds", json=body).json()
    assert (policy["threshold"], policy["metrics"]["profit_rate"]) == (5, approx(1.51114777))
    assert policy["id"] == post_policy(api, cell | {"demand": table((2, 2))})
    assert [price(api, f"policies/{policy['id']}", 2, y) for y in (2, 3)] == [2, None]
    too_many = api.post("/v1/admission-thresholds", json=body | {"channels": 100_001})
    assert_error(too_many, 422, "limit_exceeded", "100,000")


def test_an_evaluation_shows_what_a_flat_price_leaves_on_the_table(api):
    result = api.post("/v1/evaluations", json={"problem": EXAMPLE, "prices": [4] * 7}).json()
    assert (result["metrics"]["profit_rate"], result["optimality_gap"]) == (0, approx(1.87132356))


def test_the_largest_cell_is_solved_stored_and_quoted(replicas):
    problem = EXAMPLE | {"channels": 100_000, "primary_rate": 95_000}
    source = f"policies/{post_policy(replicas[0].client, problem)}"
    assert price(replicas[1].client, source, 90_000, 0) == 2  # the price that ignores evictions
    assert price(replicas[1].client, source, 99_999, 0) is None


def test_identical_solves_that_arrive_together_are_computed_once(service):
    problem, before = slow_problem(10_000), service.metric(SOLVES)
    with ThreadPoolExecutor(8) as threads:
        ids = set(threads.map(lambda _: post_policy(service.client, problem), range(8)))
    assert (len(ids), service.metric(SOLVES) - before) == (1, 1)


def test_memory_keeps_the_latest_policies_within_its_budget(running, tmp_path):
    small = running(Service(tmp_path, cache_mb=0.02))
    first, *_, last = (post_policy(small.client, new_problem()) for _ in range(20))
    assert (price(small.client, f"policies/{last}"), small.metric(LOADS)) == (2.5, 0)
    assert (price(small.client, f"policies/{first}"), small.metric(LOADS)) == (2.5, 1)


@pytest.mark.slow
def test_an_id_lasts_from_its_last_use_and_a_markets_for_ever(running, tmp_path, store_settings):
    seconds = 2
    settings = store_settings | {"policy_ttl_days": seconds / 86_400}
    one, other = (running(Service(tmp_path, **settings)).client for _ in range(2))
    used, idle = (f"policies/{post_policy(one, new_problem())}" for _ in range(2))
    published = one.put("/v1/markets/lasting", json=new_problem()).json()["policy_id"]
    for _ in range(15):
        time.sleep(seconds / 10)
        assert price(one, used) == 2.5
    assert price(other, used) == 2.5
    for client in (one, other):
        assert_error(quote(client, idle), 404, "policy_not_found")
        assert price(client, f"policies/{published}") == price(client, "markets/lasting") == 2.5
