"""Probabilities stay within [0, 1] at any load, and tiny figures keep their digits."""

from decimal import Decimal, localcontext

import numpy as np
import pytest
from pytest import approx

from tests.support.brute_force import demand_at
from tests.support.cases import erlang_b, linear, random_demand, solve

LIGHT = {"channels": 200, "preemption_cost": 10, "demand": linear(4, 4), "price_step": 0.5}
BY_OCCUPANCY = {
    "dynamic": {},
    "threshold": {"strategy": "threshold"},
    "static": {"strategy": "static"},
    "no preemption": {"preemptive": False},
    "discount": {"discount": {"rate": 0.1}},
    "horizon": {"discount": {"rate": 0.1, "steps": 250}},
    "equilibrium": {"qos": {"sensitivity": 10}},
    "anticipating": {"qos": {"sensitivity": 10, "mode": "anticipating"}},
    "cap": {"max_preemption_probability": 0.01},
    "capped threshold": {"max_preemption_probability": 0.01, "strategy": "threshold"},
    "daily": {"daily": {"primary": [0.3, 1.7, 0, 1]}},
    "daily, no preemption": {"daily": {"secondary": [0.3, 1.7, 0]}, "preemptive": False},
}
BY_STATE = {
    "unequal calls": {"secondary_service_rate": 4},
    "unequal calls, no preemption": {"secondary_service_rate": 0.3, "preemptive": False},
    "unequal calls, cap": {"secondary_service_rate": 4, "max_preemption_probability": 0.01},
    "priced primaries": {},
}


def digits(expected):
    return approx(expected, rel=1e-6, abs=1e-249)


@pytest.mark.parametrize("load", [1e-9, 1e-6, 1e-3, 0.1, 0.6, 1, 30])
@pytest.mark.parametrize("model", BY_OCCUPANCY | BY_STATE)
def test_every_probability_of_every_model_is_within_0_and_1(model, load):
    rng = np.random.default_rng([len(model), int(1e9 * load)])
    channels = int(rng.integers(2, 25 if model in BY_STATE else 220))
    fields = LIGHT | random_demand(rng) | {"channels": channels, "primary_rate": load * channels}
    if model == "priced primaries":
        pricing = {"demand": linear(2 * load * channels, 10), "price_step": 1}
        fields |= {"primary_rate": None, "primary_pricing": pricing}
    policy = solve(fields | (BY_OCCUPANCY | BY_STATE)[model])
    metrics, rows = policy.metrics, policy.rows or [policy]
    probabilities = [
        metrics.preemption_probability,
        metrics.primary_blocking_probability,
        metrics.utilization,
        *policy.occupancy_distribution,
        *(risk for row in rows for risk in row.preemption_risks),
    ]
    assert 0 <= min(probabilities) <= max(probabilities) <= 1
    assert sum(policy.occupancy_distribution) == approx(1)
    assert metrics.penalty_rate >= 0
    if "cap" not in model:  # a cap can make a fuller cell earn more, at prices nearer the best
        assert min(cost for row in rows for cost in row.opportunity_costs) >= 0


@pytest.mark.parametrize(("channels", "rate"), [(20, 1e-9), (200, 1e-6), (200, 7), (3000, 1700)])
@pytest.mark.parametrize(
    "options",
    [{}, {"strategy": "threshold"}, {"strategy": "static"}, {"daily": {"primary": [1.0]}}],
    ids=str,
)
def test_tiny_risks_are_the_erlang_ratio(channels, rate, options):
    policy = solve(LIGHT | options, channels=channels, primary_rate=rate)
    (row,) = policy.rows or [policy]
    # E(a, i) / E(a, i − 1), by the recurrence, so that no factor underflows.
    blocking, ratios = 1.0, []
    for servers in range(1, channels + 1):
        ratios.append(rate / (servers + rate * blocking))
        blocking *= ratios[-1]
    risks = np.cumprod(ratios[::-1])[::-1]
    assert row.preemption_risks == approx(risks, rel=1e-6, abs=1e-249)
    assert policy.metrics.primary_blocking_probability == digits(erlang_b(rate, channels))
    admissions = rates_of(row) * policy.occupancy_distribution[:-1]
    assert policy.metrics.penalty_rate == approx(10 * admissions @ risks, rel=1e-6, abs=1e-249)


def rates_of(row):
    return np.array([demand_at(LIGHT["demand"], price) for price in row.prices]) * row.admit


@pytest.mark.parametrize("rate", [1e-9, 1e-3, 5])
@pytest.mark.parametrize("strategy", ["dynamic", "threshold", "static"])
def test_tiny_opportunity_costs_match_long_arithmetic(rate, strategy):
    policy = solve(LIGHT, channels=80, primary_rate=rate, strategy=strategy)
    with localcontext(prec=300):
        rates = [*map(Decimal, rates_of(policy))]
        up = [Decimal(rate) + each for each in rates]
        rewards = [each * Decimal(price) for each, price in zip(rates, policy.prices, strict=True)]
        weights = [Decimal(1)]
        for i, arrivals in enumerate(up):
            weights.append(weights[-1] * arrivals / (i + 1))
        mean = np.dot(weights, [*rewards, -10 * Decimal(rate)]) / sum(weights)
        costs = [Decimal(0)]
        for i, arrivals in enumerate(up):  # Bellman's equation at i gives the cost there
            costs.append((rewards[i] - mean + i * costs[-1]) / arrivals)
    assert policy.opportunity_costs == digits([float(cost) for cost in costs[1:]])


def test_a_long_horizon_reaches_the_tiny_costs_of_an_infinite_one():
    fields = LIGHT | {"channels": 40, "primary_rate": 1e-3}
    finite = solve(fields, discount={"rate": 1, "steps": 2000}).opportunity_costs
    assert finite[0] < 1e-30
    assert finite == digits(solve(fields, discount={"rate": 1}).opportunity_costs)
