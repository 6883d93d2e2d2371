import numpy as np
import pytest
from pytest import approx

from solver import Problem
from solver.policy.menu import menu_of
from tests.support.brute_force import BruteForce, best_offer, by_state, offers_of, prices_of
from tests.support.cases import (
    EXAMPLE,
    EXAMPLE_PRICES,
    erlang_b,
    linear,
    random_demand,
    random_problem,
    solve,
    table,
)


@pytest.mark.parametrize("seed", range(120))
def test_matches_brute_force_on_the_full_chain(seed):
    fields = random_problem(seed)
    policy, brute = solve(fields), BruteForce(fields)
    plan = brute.optimum()
    values = brute.values(plan)

    # The brute force may price (x, y) as it likes, so this also shows that x + y is enough.
    assert by_state(policy, "prices") == prices_of(plan)
    assert by_state(policy, "admit") == {state: rate > 0 for state, (_, rate) in plan.items()}
    assert policy.metrics.model_dump() == approx(brute.metrics(plan), abs=1e-9)
    assert by_state(policy, "preemption_risks") == approx(brute.risks(plan), abs=1e-9)
    costs = {(x, y): values[x, y] - values[x, y + 1] for x, y in plan}
    assert by_state(policy, "opportunity_costs") == approx(costs, abs=1e-8)
    shares = brute.distribution(plan)
    by_occupancy = np.bincount([sum(state) for state in shares], list(shares.values()))
    assert policy.occupancy_distribution == approx(by_occupancy, abs=1e-9)
    assert_sound(policy)


def assert_sound(policy):
    metrics = policy.metrics
    assert policy.prices == sorted(policy.prices)
    assert policy.admit == [i < policy.threshold for i in range(policy.problem.channels)]
    assert 0 <= metrics.profit_rate < np.inf
    assert 0 <= policy.optimality_gap < 1e-9
    assert np.isfinite(policy.opportunity_costs).all()
    assert sum(policy.occupancy_distribution) == approx(1)
    probabilities = np.array([
        *policy.preemption_risks,
        *policy.occupancy_distribution,
        metrics.preemption_probability,
        metrics.primary_blocking_probability,
        metrics.utilization,
    ])  # fmt: skip
    assert ((probabilities >= 0) & (probabilities <= 1)).all()


@pytest.mark.parametrize(
    "change",
    [
        {"channels": 1},
        {"channels": 1, "primary_rate": 0.2},
        {"primary_rate": 0},
        {"primary_rate": 1e-6},
        {"primary_rate": 700},
        {"primary_rate": 700, "preemption_cost": 1},
        {"preemption_cost": 0},
        {"preemption_cost": 1e9},
        {"preemption_cost": 1e9, "primary_rate": 0.01},
        {"demand": linear(0, 4)},
        {"demand": table((1, 0), (4, 0))},
        {"price_step": 9},
    ],
    ids=str,
)
def test_extremes_match_brute_force(change):
    policy, brute = solve(EXAMPLE, **change), BruteForce(EXAMPLE | change)
    plan = brute.optimum()
    assert by_state(policy, "prices") == prices_of(plan)
    assert policy.metrics.profit_rate == approx(brute.metrics(plan)["profit_rate"], abs=1e-6)
    assert_sound(policy)


def test_refusing_everyone_comes_with_a_warning():
    policy = solve(EXAMPLE, preemption_cost=1e9)
    assert (policy.threshold, policy.warnings) == (0, ["no price is profitable"])


def test_a_tie_goes_to_the_higher_price():
    # With room to spare, 2 × 3 and 3 × 2 earn the same.
    policy = solve(EXAMPLE, channels=200, primary_rate=0, demand=linear(5, 5), price_step=1)
    assert policy.prices[:100] == [3] * 100
    assert policy.metrics.profit_rate == approx(6)


def test_a_tie_with_refusal_goes_to_refusal():
    # One channel is lost to a primary with probability 1/2, so a reward of K/2 breaks even.
    assert solve(EXAMPLE, channels=1, primary_rate=1, demand=table((5, 2))).admit == [False]


def test_a_long_run_of_tied_prices_goes_to_the_highest():
    demand = {"kind": "exponential", "max_rate": 1, "mean_price": 1, "max_price": 40}
    fields = {"channels": 1, "primary_rate": 1, "preemption_cost": 53, "price_step": 0.01}
    expected, _ = best_offer(offers_of(demand, 0.01), cost=53 / 2)
    assert expected > 28  # well above the exact peak, at cost + mean price
    assert solve(fields, demand=demand).prices == [expected]


def test_prices_print_as_decimals():
    assert str(solve(EXAMPLE, price_step=0.3).prices) == "[2.4, 2.4, 2.4, 2.7, 2.7, 3.3, 4.0]"


def test_seconds_and_hours_give_the_same_prices():
    rates = {"primary_rate": 3 / 3600, "service_rate": 1 / 3600, "demand": linear(4 / 3600, 4)}
    policy = solve(EXAMPLE, time_unit="second", **rates)
    assert policy.prices == EXAMPLE_PRICES
    assert policy.metrics.profit_rate * 3600 == approx(1.87132356)


@pytest.mark.parametrize("demand", [linear(10_000, 10), table((4, 8_000))], ids=["line", "point"])
@pytest.mark.parametrize("load", [0.95, 100])
def test_a_hundred_thousand_channels_satisfy_the_papers_formulas(demand, load):
    channels, cost = 100_000, 100 if load < 1 else 1
    rate = load * channels
    policy = solve({"channels": channels}, primary_rate=rate, preemption_cost=cost, demand=demand)
    blocking = erlang_b(rate, channels)
    assert policy.metrics.primary_blocking_probability == approx(blocking, rel=1e-6)
    assert policy.preemption_risks[-1] == approx(blocking / erlang_b(rate, channels - 1))
    evictions = rate * (policy.occupancy_distribution[-1] - blocking)  # Eq. 18
    assert policy.metrics.penalty_rate == approx(cost * evictions, rel=1e-4)
    assert policy.metrics.profit_rate > 0
    assert policy.prices == sorted(policy.prices)
    assert policy.optimality_gap < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_a_menu_picks_what_trying_every_price_picks(seed):
    rng = np.random.default_rng(seed)
    fields = random_demand(rng)
    step, costs = float(rng.choice([0.01, 0.07, 0.9, 2.5, 20])), rng.uniform(-12, 9, 100)
    demand = Problem(**EXAMPLE | fields).demand
    offers = offers_of(fields["demand"], step)
    expected = [best_offer(offers, cost)[0] for cost in costs]
    assert menu_of(demand, step).choose(costs).prices.tolist() == expected
