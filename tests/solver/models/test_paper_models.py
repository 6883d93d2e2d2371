import numpy as np
import pytest
from pytest import approx

from tests.support.brute_force import BruteForce, by_state, demand_at, offers_of, prices_of
from tests.support.cases import (
    EXAMPLE,
    erlang_b,
    linear,
    random_demand,
    random_problem,
    solve,
    table,
)

seeds = pytest.mark.parametrize("seed", range(30))


@seeds
@pytest.mark.parametrize("strategy", ["static", "threshold"])
def test_a_single_price_is_the_best_of_all_single_prices(seed, strategy):
    fields = random_problem(seed, 5) | {"price_step": 0.1, "preemptive": seed % 3 > 0}
    policy, brute = solve(fields, strategy=strategy), BruteForce(fields)
    best = brute.best_profit(brute.every_single_price(strategy == "static"))
    assert policy.metrics.profit_rate == approx(best, abs=1e-9)
    assert policy.metrics.model_dump() == approx(brute.metrics(brute.plan_of(policy)), abs=1e-9)
    assert len(set(policy.prices[: policy.threshold])) <= 1
    assert not any(policy.admit[policy.threshold :])
    assert strategy == "threshold" or policy.threshold in (0, fields["channels"])


@pytest.mark.parametrize("strategy", ["static", "threshold"])
@pytest.mark.parametrize("cost", [0, 2, 6, 12])
def test_a_single_price_finds_the_highest_of_several_peaks(strategy, cost):
    demand = table((0, 7), (2, 6), (2.2, 2.4), (4, 2.3), (4.2, 1.1), (8, 1), (9, 0))
    fields = EXAMPLE | {"channels": 4, "primary_rate": 1, "preemption_cost": cost}
    fields |= {"demand": demand, "price_step": 0.02}
    brute = BruteForce(fields)
    best = brute.best_profit(brute.every_single_price(strategy == "static"))
    assert solve(fields, strategy=strategy).metrics.profit_rate == approx(best, abs=1e-9)


def test_a_threshold_does_not_refuse_just_because_a_state_is_rare():
    assert solve(EXAMPLE, channels=300, strategy="threshold").threshold > 290


@seeds
def test_static_earns_at_most_threshold_which_earns_at_most_dynamic(seed):
    fields = random_problem(seed, 200) | {"price_step": 0.01}
    static, threshold, dynamic = (
        solve(fields, strategy=strategy).metrics.profit_rate
        for strategy in ("static", "threshold", "dynamic")
    )
    assert 0 <= static <= threshold + 1e-9 <= dynamic + 2e-9


@seeds
def test_without_preemption_prices_are_the_same_and_profit_is_lower_by_a_constant(seed):
    fields = random_problem(seed)
    preemptive, blocking = solve(fields), solve(fields, preemptive=False)
    rate = fields["primary_rate"]
    lost = rate * erlang_b(rate / fields["service_rate"], fields["channels"])
    assert blocking.prices == preemptive.prices
    difference = preemptive.metrics.profit_rate - blocking.metrics.profit_rate
    assert difference == approx(fields["preemption_cost"] * lost)
    brute = BruteForce(fields | {"preemptive": False})
    assert blocking.metrics.model_dump() == approx(brute.metrics(brute.optimum()), abs=1e-9)
    assert not any(blocking.preemption_risks)


@seeds
def test_an_infinite_discounted_horizon_matches_brute_force(seed):
    fields, rate = random_problem(seed) | {"preemptive": seed % 3 > 0}, 0.05 + seed / 10
    policy, brute = solve(fields, discount={"rate": rate}), BruteForce(fields)
    plan = brute.optimum(rate)
    assert by_state(policy, "prices") == prices_of(plan)
    assert policy.discounted_value == approx(brute.values(plan, rate)[0, 0], abs=1e-9)
    assert policy.metrics.model_dump() == approx(brute.metrics(plan), abs=1e-9)


@seeds
def test_a_finite_horizon_matches_brute_force(seed):
    fields, rate, steps = random_problem(seed) | {"preemptive": seed % 3 > 0}, seed % 2, 1 + seed
    policy = solve(fields, discount={"rate": rate, "steps": steps})
    plan, value = BruteForce(fields).finite_horizon(rate, steps)
    assert by_state(policy, "prices") == prices_of(plan)
    assert policy.discounted_value == approx(value, abs=1e-9)


@seeds
def test_a_tiny_discount_rate_gives_the_average_prices(seed):
    fields = random_problem(seed)
    average, discounted = solve(fields), solve(fields, discount={"rate": 1e-12})
    assert discounted.prices == average.prices
    assert discounted.discounted_value * 1e-12 == approx(average.metrics.profit_rate, abs=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_a_long_horizon_gives_the_infinite_ones_prices(seed):
    fields = random_problem(seed)
    long, infinite = (solve(fields, discount={"rate": 0.5, "steps": n}) for n in (2000, None))
    assert long.prices == infinite.prices
    assert long.discounted_value == approx(infinite.discounted_value, abs=1e-9)


def brute_force_at_the_resulting_demand(fields, policy):
    lost = policy.problem.qos.sensitivity * policy.metrics.preemption_probability
    return BruteForce(fields, scale=1 - lost)


@seeds
@pytest.mark.parametrize("mode", ["equilibrium", "anticipating"])
def test_every_qos_answer_satisfies_eq_24(seed, mode):
    fields = random_problem(seed, 5)
    policy = solve(fields, qos={"sensitivity": seed / 3, "mode": mode})
    brute = brute_force_at_the_resulting_demand(fields, policy)
    assert policy.metrics.model_dump() == approx(brute.metrics(brute.plan_of(policy)), abs=1e-8)
    if mode == "equilibrium" and not policy.warnings:
        assert by_state(policy, "prices") == prices_of(brute.optimum())


def test_qos_warns_when_the_grid_has_no_exact_equilibrium():
    policy = solve(EXAMPLE, qos={"sensitivity": 6})
    brute = brute_force_at_the_resulting_demand(EXAMPLE, policy)
    assert policy.metrics.model_dump() == approx(brute.metrics(brute.plan_of(policy)))
    assert by_state(policy, "prices") != prices_of(brute.optimum())
    assert "exact equilibrium" in policy.warnings[0]


@pytest.mark.parametrize("mode", ["equilibrium", "anticipating"])
def test_qos_refuses_everyone_when_even_an_empty_cell_is_too_risky(mode):
    policy = solve(EXAMPLE, qos={"sensitivity": 1.01 / erlang_b(3, 7), "mode": mode})
    assert (policy.threshold, policy.metrics.profit_rate) == (0, 0)
    assert policy.warnings == ["demand collapses at this sensitivity, in either mode of qos"]


def test_a_collapse_that_anticipating_avoids_says_so():
    fields = {"channels": 100, "primary_rate": 80, "preemption_cost": 10, "demand": linear(40, 10)}
    policy = solve(fields, qos={"sensitivity": 20})
    assert (policy.threshold, policy.metrics.profit_rate) == (0, 0)
    assert policy.warnings[0].endswith("anticipating earns 13.67")


@seeds
@pytest.mark.parametrize("mode", ["joint", "sequential"])
def test_priced_primaries_match_brute_force(seed, mode):
    pricing = random_demand(np.random.default_rng(1000 + seed))
    fields = random_problem(seed, 5) | {"primary_rate": None}
    fields |= {"primary_pricing": pricing | {"mode": mode}}
    fields |= {"secondary_service_rate": 3 if seed % 2 else None}
    policy, brute = solve(fields), BruteForce(fields)
    primary_offers = offers_of(pricing["demand"], pricing["price_step"])
    brute.primary = dict.fromkeys(brute.states, primary_offers[-1])
    if mode == "joint":
        plan = brute.optimum(primary_offers=primary_offers)
    else:
        alone = BruteForce(fields | {"demand": linear(0, 1)})
        alone.primary = brute.primary
        alone.optimum(primary_offers=primary_offers)
        brute.primary = {(x, y): alone.primary[x, 0] for x, y in brute.states}
        plan = brute.optimum()
    assert by_state(policy, "prices") == prices_of(plan)
    primary_prices = prices_of({state: brute.primary[state] for state in brute.states[:-1]})
    assert by_state(policy, "primary_prices") == primary_prices
    assert policy.metrics.model_dump() == approx(brute.metrics(plan), abs=1e-9)
    assert by_state(policy, "preemption_risks") == approx(brute.risks(plan), abs=1e-9)
    assert policy.optimality_gap < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize(("channels", "service", "load"), [(20, 0.05, 2), (21, 3, 2), (20, 1, 0.3)])
def test_risks_under_joint_prices_match_brute_force_on_a_larger_cell(channels, service, load):
    pricing = {"demand": linear(load * channels, 10), "price_step": 0.1}
    fields = EXAMPLE | {"channels": channels, "primary_rate": None, "primary_pricing": pricing}
    fields |= {
        "preemption_cost": 3,
        "demand": linear(channels, 4),
        "secondary_service_rate": service,
    }
    policy, brute = solve(fields), BruteForce(fields)
    admit, prices = by_state(policy, "primary_admit"), by_state(policy, "primary_prices")
    brute.primary |= {s: (u, admit[s] * demand_at(pricing["demand"], u)) for s, u in prices.items()}
    assert len({prices[5, y] for y in range(channels - 4)}) > 1  # so newer calls matter
    risks = brute.risks(brute.plan_of(policy))
    assert by_state(policy, "preemption_risks") == approx(risks, rel=1e-8, abs=1e-15)
