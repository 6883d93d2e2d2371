"""On the (x, y) chain too, tiny figures keep their digits and none leaves its range."""

from decimal import Decimal, localcontext

import numpy as np
import pytest
from pytest import approx

from tests.support.brute_force import BruteForce, by_state, demand_at
from tests.support.cases import EXAMPLE, linear, solve

MODELS = {
    "short calls": {"secondary_service_rate": 300},
    "long calls, no preemption": {"secondary_service_rate": 0.3, "preemptive": False},
    "sources": {"sources": {"primary": 12}},
    "few sources": {"sources": {"primary": 5}},
    "sources, no preemption": {"sources": {"primary": 40, "secondary": 9}, "preemptive": False},
    "waiting": {"waiting_room": {"places": 3, "cost_rate": 1}},
    "impatience": {"waiting_room": {"places": 2, "mean_patience": 0.1}},
    "joint": {"primary_pricing": {"mode": "joint"}},
    "sequential": {"primary_pricing": {"mode": "sequential"}},
}


def problem(model, channels, primary_rate, secondary_rate):
    fields = EXAMPLE | {"channels": channels, "demand": linear(secondary_rate, 4)} | MODELS[model]
    if pricing := fields.get("primary_pricing"):
        pricing = pricing | {"demand": linear(2 * primary_rate, 24), "price_step": 1}
        return fields | {"primary_rate": None, "primary_pricing": pricing}
    return fields | {"primary_rate": primary_rate}


def digits(expected):
    return approx(expected, rel=1e-5, abs=1e-250)


def solved(matrix, right_side):
    """Gauss–Jordan elimination, on arrays of decimals."""
    rows = np.column_stack((matrix, right_side))
    for i in range(len(rows)):
        pivot = i + abs(rows[i:, i]).argmax()
        rows[[i, pivot]] = rows[[pivot, i]]
        rows[i] /= rows[i, i]
        for other in np.flatnonzero(rows[:, i]):
            if other != i:
                rows[other] -= rows[other, i] * rows[i]
    return rows[:, -1]


@pytest.mark.slow
@pytest.mark.parametrize(("primary", "secondary"), [(1e-9, 1e-3), (1e-3, 1e-8), (1e-5, 3), (1, 1)])
@pytest.mark.parametrize("model", MODELS)
def test_tiny_costs_and_penalties_match_long_arithmetic(model, primary, secondary):
    fields = problem(model, 8, primary, secondary)
    policy, brute = solve(fields), BruteForce(fields)
    if pricing := fields.get("primary_pricing"):
        admit = by_state(policy, "primary_admit")
        for state, price in by_state(policy, "primary_prices").items():
            brute.primary[state] = price, admit[state] * demand_at(pricing["demand"], price)
    with localcontext(prec=200):
        generator, revenue, penalty = map(np.vectorize(Decimal), brute.model(brute.plan_of(policy)))
        np.fill_diagonal(generator, 0)
        np.fill_diagonal(generator, -generator.sum(axis=1))
        generator[:, 0] = Decimal(-1)  # the average reward takes the place of h(0, 0) = 0
        mean_penalty = solved(-generator, penalty)[0]
        values = dict(
            zip(brute.states, [0, *solved(-generator, revenue - penalty)[1:]], strict=True)
        )
        costs = {(x, y): float(values[x, y] - values[x, y + 1]) for x, y in brute.open}
    assert by_state(policy, "opportunity_costs") == approx(costs, rel=1e-5, abs=1e-150)
    assert policy.metrics.penalty_rate == approx(float(mean_penalty), rel=1e-5, abs=1e-150)


@pytest.mark.parametrize(("channels", "rate"), [(20, 1e-9), (60, 1e-6), (120, 7), (60, 3000)])
@pytest.mark.parametrize("preemptive", [True, False])
def test_nearly_equal_calls_have_the_digits_of_the_erlang_ratio(channels, rate, preemptive):
    fields = EXAMPLE | {"channels": channels, "primary_rate": rate, "preemptive": preemptive}
    fields["preemption_cost"] = 1  # low enough to admit under overload
    equal, near = solve(fields), solve(fields, secondary_service_rate=1 + 1e-12)
    assert near.metrics.model_dump() == digits(equal.metrics.model_dump())
    assert near.occupancy_distribution == digits(equal.occupancy_distribution)
    for name in ("opportunity_costs", "preemption_risks"):
        assert by_state(near, name) == digits(by_state(equal, name))


@pytest.mark.parametrize("load", [1e-9, 1e-3, 0.1, 0.6, 1, 30])
@pytest.mark.parametrize("model", MODELS)
def test_no_figure_leaves_its_range(model, load):
    fields = problem(model, 19, 19 * load, 4)
    policy = solve(fields)
    metrics = policy.metrics
    shares = [metrics.preemption_probability, metrics.primary_blocking_probability]
    shares += policy.occupancy_distribution
    assert 0 <= min(shares) <= max(shares) <= 1
    assert metrics.penalty_rate >= 0
    assert min(by_state(policy, "opportunity_costs").values()) >= 0
