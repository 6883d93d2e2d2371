import re

import pytest
from pytest import approx
from scipy.optimize import brentq

from tests.support.brute_force import BruteForce, by_state, prices_of
from tests.support.cases import EXAMPLE, erlang_b, linear, random_problem, solve

seeds = pytest.mark.parametrize("seed", range(20))


def tiny_problem(seed, channels):
    """Few enough policies to try them all."""
    fields = random_problem(seed, channels) | {"channels": channels, "preemption_cost": 2}
    return fields | {"primary_rate": fields["service_rate"] * channels / 3, "price_step": 1}


def binding_cap(fields, share):
    free = solve(fields, strategy="dynamic")
    lowest = by_state(free, "preemption_risks")[0, 0]
    return lowest + share * (free.metrics.preemption_probability - lowest)


@pytest.mark.parametrize("seed", range(40))
def test_unequal_call_lengths_match_brute_force(seed):
    fields = random_problem(seed, 6) | {"preemptive": seed % 3 > 0}
    fields["secondary_service_rate"] = fields["service_rate"] * [0.01, 0.3, 4, 100][seed % 4]
    policy, brute = solve(fields), BruteForce(fields)
    plan = brute.optimum()
    assert by_state(policy, "prices") == prices_of(plan)
    assert policy.metrics.model_dump() == approx(brute.metrics(plan), abs=1e-9)
    assert by_state(policy, "preemption_risks") == approx(brute.risks(plan), abs=1e-9)
    assert policy.optimality_gap < 1e-9


@pytest.mark.parametrize(("load", "cost"), [(0, 100), (0.78, 100), (0.5, 1e9), (3, 1)])
def test_nearly_equal_call_lengths_give_the_occupancy_answer_on_a_large_cell(load, cost):
    fields = {"channels": 120, "primary_rate": 120 * load, "preemption_cost": cost}
    fields |= {"demand": linear(40, 10)}
    equal, near = solve(fields), solve(fields, secondary_service_rate=1 + 1e-11)
    assert (equal.indexed_by, near.indexed_by) == ("occupancy", "state")
    assert near.metrics.model_dump() == approx(equal.metrics.model_dump(), rel=1e-6, abs=1e-12)
    assert by_state(near, "prices") == by_state(equal, "prices")


@seeds
@pytest.mark.parametrize("unequal", [False, True])
def test_capped_prices_are_the_best_of_all_that_keep_the_cap(seed, unequal):
    fields = tiny_problem(seed, 2 if unequal else 3)
    fields["secondary_service_rate"] = 3 if unequal else None
    cap = binding_cap(fields, 0.05 + seed / 22)
    policy, brute = solve(fields, max_preemption_probability=cap), BruteForce(fields)
    best = brute.best_profit(brute.every_plan() if unequal else brute.every_occupancy_plan(), cap)
    assert policy.metrics.model_dump() == approx(brute.metrics(brute.plan_of(policy)), abs=1e-9)
    assert policy.metrics.preemption_probability <= cap
    assert policy.metrics.profit_rate == approx(best, abs=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_the_gap_under_a_cap_covers_even_prices_that_depend_on_x_and_y(seed):
    fields = tiny_problem(seed, 2)
    cap, brute = binding_cap(fields, 0.6), BruteForce(fields)
    policy = solve(fields, max_preemption_probability=cap)
    bound = policy.metrics.profit_rate + policy.optimality_gap
    best = brute.best_profit(brute.every_plan(), cap)
    assert best - 1e-9 <= bound <= solve(fields).metrics.profit_rate + 1e-9


@seeds
@pytest.mark.parametrize("strategy", ["threshold", "static"])
def test_a_capped_single_price_is_the_best_that_keeps_the_cap(seed, strategy):
    fields = tiny_problem(seed, 5) | {"price_step": 0.2}
    cap, brute = binding_cap(fields, 0.05 + seed / 20), BruteForce(fields)
    policy = solve(fields, strategy=strategy, max_preemption_probability=cap)
    best = brute.best_profit(brute.every_single_price(strategy == "static"), cap)
    assert policy.metrics.profit_rate == approx(best, abs=1e-9)
    assert policy.metrics.preemption_probability <= cap


def test_a_loose_cap_changes_nothing():
    assert solve(EXAMPLE, max_preemption_probability=0.5).prices == solve(EXAMPLE).prices


@pytest.mark.parametrize(
    "change",
    [{}, {"strategy": "threshold"}, {"strategy": "static"}, {"secondary_service_rate": 4}],
    ids=str,
)
def test_a_cap_out_of_reach_refuses_everyone_and_names_the_lowest_that_works(change):
    policy = solve(EXAMPLE | change, max_preemption_probability=0.0001)
    assert policy.metrics.secondary_admission_rate == 0
    lowest = float(re.findall(r"[\d.]+$", policy.warnings[0])[0])
    if not change:
        assert lowest == approx(erlang_b(3, 7), rel=1e-5)
    assert solve(EXAMPLE | change, max_preemption_probability=lowest).metrics.profit_rate > 0
    assert solve(EXAMPLE | change, max_preemption_probability=lowest * 0.999).warnings


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_anticipating_prices_match_exhaustive_search(seed):
    fields, sensitivity = tiny_problem(seed, 2 + seed % 2), 1 + seed / 3
    brute = BruteForce(fields)

    def settled_profit(plan):
        def at(scale):
            return brute.metrics({s: (price, rate * scale) for s, (price, rate) in plan.items()})

        def surplus(scale):
            return 1 - sensitivity * at(scale)["preemption_probability"] - scale

        return at(brentq(surplus, 1e-6, 1))["profit_rate"] if surplus(1e-6) > 0 else 0

    best = max(map(settled_profit, brute.every_occupancy_plan()))
    policy = solve(fields, qos={"sensitivity": sensitivity, "mode": "anticipating"})
    assert policy.metrics.profit_rate == approx(best, abs=1e-7)


@seeds
def test_a_cap_that_a_policy_meets_exactly_is_never_broken_by_rounding(seed):
    fields = random_problem(seed, 40) | {"preemption_cost": 2}
    free = solve(fields)
    cap = free.metrics.preemption_probability
    assert solve(fields, max_preemption_probability=cap).prices == free.prices
    cap = solve(fields, max_preemption_probability=0.8 * cap).metrics.preemption_probability
    assert solve(fields, max_preemption_probability=cap).metrics.preemption_probability <= cap
