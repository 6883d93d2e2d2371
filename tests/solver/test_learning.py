import math

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx

from solver import DemandStudy, PriceList, Problem, estimate_demand, evaluate
from tests.support.cases import solve, table

CELL = {"channels": 20, "primary_rate": 12, "preemption_cost": 30, "strategy": "threshold"}
TRUE_DEMAND = {
    "linear": lambda u: 10 - u,
    "exponential": lambda u: 14 * math.exp(-u / 3),
    "logistic": lambda u: 8 / (1 + math.exp(1.5 * (u - 5))),
}


def study(measurements, **fields):
    rows = [{"price": u, "duration": t, "arrivals": n} for u, t, n in measurements]
    return DemandStudy(measurements=rows, **{"max_price": 10} | fields)


def share_of_the_best_profit(demand, seed):
    rng, measurements = np.random.default_rng(seed), []
    for _ in range(12):
        price = estimate_demand(study(measurements, problem=CELL)).next_price
        measurements.append((price, 100, int(rng.poisson(100 * demand(price)))))
    learned = solve(CELL, demand=estimate_demand(study(measurements)).demand)
    truth = CELL | {"demand": table(*((u, demand(u)) for u in np.linspace(0, 10, 1000).tolist()))}
    result = evaluate(PriceList(problem=truth, prices=learned.prices, admit=learned.admit))
    return result.metrics.profit_rate / (result.metrics.profit_rate + result.optimality_gap)


@pytest.mark.parametrize("truth", TRUE_DEMAND)
def test_twelve_measurements_learn_a_nearly_optimal_threshold_policy(truth):
    shares = [share_of_the_best_profit(TRUE_DEMAND[truth], seed) for seed in range(20)]
    print(f"{truth}: median {np.median(shares):.2%}, worst {min(shares):.2%}")
    assert np.median(shares) >= 0.98
    assert min(shares) >= 0.90


@pytest.mark.parametrize(
    ("truth", "expected"),
    [
        ("linear", {"max_rate": 10, "max_price": 10}),
        ("exponential", {"max_rate": 14, "mean_price": 3, "max_price": 10}),
    ],
)
def test_exact_counts_give_back_their_curve(truth, expected):
    counts = [(u, 1e6, round(1e6 * TRUE_DEMAND[truth](u))) for u in (1, 3, 5, 8)]
    estimate = estimate_demand(study(counts))
    assert estimate.demand.kind == truth
    assert estimate.demand.model_dump(exclude={"kind"}) == approx(expected, rel=1e-4)
    assert estimate.fit.p_value > 0.9
    assert estimate.next_price is None


def test_an_odd_shape_becomes_a_table_that_never_rises():
    counts = [(1, 100, 800), (2, 100, 840), (4, 100, 790), (5, 100, 100), (8, 100, 90)]
    points = estimate_demand(study(counts)).demand.points
    assert [(p.price, p.rate) for p in points] == [(1, 8.2), (2, 8.2), (4, 7.9), (5, 1), (8, 0.9)]


def test_no_demand_is_promised_at_a_price_where_none_came():
    counts = [(1, 100, 800), (2, 100, 780), (3, 100, 700), (5, 100, 0), (7, 100, 0), (9, 100, 0)]
    policy = solve(CELL, strategy="dynamic", demand=estimate_demand(study(counts)).demand)
    assert 3 <= max(policy.prices[: policy.threshold]) < 5


def test_learning_starts_from_nothing():
    estimate = estimate_demand(study([], problem=CELL))
    assert (estimate.demand, estimate.next_price) == (None, 5)


@pytest.mark.parametrize(
    "counts",
    [
        [(0, 1, 5)],
        [(3, 1, 0)],
        [(3, 1, 0), (10, 1, 0)],
        [(10, 1, 7), (0, 1, 0)],
        [(2, 1e-15, 2**53), (3, 1e15, 1)],
        [(u, 50, 10 * u) for u in range(11)],
    ],
)
def test_awkward_counts_still_give_a_demand_that_can_be_posted(counts):
    estimate = estimate_demand(study(counts, problem=CELL))
    assert Problem(**CELL, demand=estimate.demand.model_dump()).demand == estimate.demand
    assert 0 <= estimate.next_price <= 10
    assert estimate.warnings


def test_a_price_above_the_top_is_refused():
    with pytest.raises(ValidationError, match="Raise max_price to 11"):
        study([(11, 1, 1)])
