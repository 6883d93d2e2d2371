"""Few users (the Engset model), and calls that wait."""

from math import comb

import numpy as np
import pytest
from pytest import approx

from solver import PriceList, evaluate
from tests.support.brute_force import BruteForce, by_state, prices_of
from tests.support.cases import EXAMPLE, linear, random_problem, solve


def random_open_problem(seed, most_channels=5):
    """Sources, a waiting room or both, at times with unequal calls or without preemption."""
    rng, fields = np.random.default_rng(500 + seed), random_problem(seed, most_channels)
    if seed % 3 != 0:
        kinds = [["primary"], ["secondary"], ["primary", "secondary"]][rng.integers(3)]
        fields["sources"] = {kind: int(rng.integers(1, 2 * most_channels)) for kind in kinds}
    if seed % 3 != 1:
        room = {"places": int(rng.integers(1, 4)), "cost_rate": float(rng.choice([0, 0.5, 6]))}
        patience = {"mean_patience": float(rng.choice([0.05, 2]))} if rng.integers(2) else {}
        fields["waiting_room"] = room | patience
    if rng.integers(2):
        fields["secondary_service_rate"] = float(rng.choice([0.1, 3]))
    return fields | {"preemptive": seed % 6 != 1}


@pytest.mark.parametrize("seed", range(60))
def test_prices_costs_risks_and_metrics_match_brute_force(seed):
    fields = random_open_problem(seed)
    policy, brute = solve(fields), BruteForce(fields)
    plan = brute.optimum()
    values = brute.values(plan)
    costs = {(x, y): values[x, y] - values[x, y + 1] for x, y in plan}
    assert by_state(policy, "prices") == prices_of(plan)
    assert by_state(policy, "opportunity_costs") == approx(costs, abs=1e-9)
    assert by_state(policy, "preemption_risks") == approx(brute.risks(plan), abs=1e-9)
    assert policy.metrics.model_dump() == approx(brute.metrics(plan), abs=1e-9)
    assert policy.optimality_gap < 1e-9


@pytest.mark.parametrize("seed", range(12))
def test_any_prices_earn_what_brute_force_says(seed):
    fields = random_open_problem(seed)
    brute, rng = BruteForce(fields), np.random.default_rng(seed)
    offers = [brute.offers[i] for i in rng.integers(len(brute.offers), size=brute.channels)]
    prices, admit = [price for price, _ in offers], [rate > 0 for _, rate in offers]
    result = evaluate(PriceList(problem=fields, prices=prices, admit=admit))
    expected = brute.metrics(brute.by_occupancy(offers))
    assert result.metrics.model_dump() == approx(expected, abs=1e-9)


@pytest.mark.parametrize("seed", [seed for seed in range(20) if seed % 6 != 1])
def test_capped_prices_are_the_best_of_all_that_keep_the_cap(seed):
    fields = random_open_problem(seed, 2) | {"channels": 2, "preemption_cost": 2, "price_step": 1.5}
    free, brute = solve(fields), BruteForce(fields)
    lowest = free.rows[0].preemption_risks[0]
    cap = lowest + (0.1 + seed / 25) * (free.metrics.preemption_probability - lowest) + 1e-12
    policy = solve(fields, max_preemption_probability=cap)
    assert policy.metrics.model_dump() == approx(brute.metrics(brute.plan_of(policy)), abs=1e-9)
    assert policy.metrics.preemption_probability <= cap
    assert policy.metrics.profit_rate == approx(brute.best_profit(brute.every_plan(), cap))


@pytest.mark.parametrize(("channels", "sources"), [(7, 4), (40, 25)])
def test_a_cap_of_0_sells_only_the_channels_that_primaries_can_never_need(channels, sources):
    fields = EXAMPLE | {"channels": channels, "demand": linear(channels, 4)}
    policy = solve(fields, sources={"primary": sources}, max_preemption_probability=0)
    alone = solve(fields, channels=channels - sources, primary_rate=0)
    assert policy.metrics.preemption_probability == 0
    assert policy.metrics.profit_rate == approx(alone.metrics.profit_rate)
    assert policy.optimality_gap < 1e-9


@pytest.mark.parametrize("room", [None, {"places": 3}])
@pytest.mark.parametrize(
    ("channels", "sources", "rate"),
    [(7, 10, 5), (7, 8, 400), (7, 7, 5), (7, 1, 5), (40, 60, 70), (30, 45, 1e-4)],
)
def test_primary_blocking_is_engsets_formula(channels, sources, rate, room):
    weights = [comb(sources - 1, x) * (rate / sources) ** x for x in range(channels + 1)]
    fields = EXAMPLE | {"channels": channels, "primary_rate": rate, "waiting_room": room}
    blocking = solve(fields, sources={"primary": sources}).metrics.primary_blocking_probability
    assert blocking == approx(weights[-1] / sum(weights), rel=1e-8, abs=0)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    "change",
    [
        {"sources": {"primary": 10**9, "secondary": 10**9}},
        {"waiting_room": {"places": 5, "cost_rate": 3, "mean_patience": 1e-9}},
        {"waiting_room": {"places": 100, "mean_patience": 1e-15}},
    ],
    ids=str,
)
def test_endless_sources_or_no_patience_give_the_base_model(seed, change):
    fields = random_problem(seed, 20)
    base, policy = solve(fields), solve(fields | change)
    assert by_state(policy, "prices") == by_state(base, "prices")
    for name in ("opportunity_costs", "preemption_risks"):
        assert by_state(policy, name) == approx(by_state(base, name), abs=1e-6)
    assert policy.metrics.model_dump() == approx(base.metrics.model_dump(), abs=1e-6)


def test_states_that_few_sources_never_reach_still_quote():
    rows = solve(EXAMPLE, sources={"primary": 2, "secondary": 3}).rows
    assert [len(row.prices) for row in rows] == [7, 6, 5, 4, 3, 2, 1]
    assert rows[0].admit == [True] * 3 + [False] * 4  # with all three busy, nobody is left to call
    assert (rows[6].admit, rows[6].preemption_risks) == ([True], [0.0])  # no primary is left either
