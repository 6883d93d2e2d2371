import math

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx

from solver import DemandStudy, PriceList, Problem, estimate_demand, evaluate
from tests.support.cases import solve, table

CELL = {"channels": 20, "primary_rate": 12, "preemption_cost": 30, "strategy": "threshold"}
TRUE_DEMAND = {
    "linear": lambda u: max(0, 10 - u),
    "exponential": lambda u: 14 * math.exp(-u / 3),
    "logistic": lambda u: 8 / (1 + math.exp(min(1.5 * (u - 5), 700))),
}


def study(measurements, **fields):
    rows = [{"price": u, "duration": t, "arrivals": n} for u, t, n in measurements]
    return DemandStudy(measurements=rows, **{"max_price": 10} | fields)


def measured(demand, price, duration, rng):
    return price, duration, int(rng.poisson(duration * demand(price)))


def learn(demand, seed, rounds, **fields):
    rng, measurements = np.random.default_rng(seed), []
    for _ in range(rounds):
        price = estimate_demand(study(measurements, **fields)).next_price
        measurements.append(measured(demand, price, 100, rng))
    return estimate_demand(study(measurements, **fields))


def share_of_the_best_profit(estimate, demand, top=10, cell=CELL):
    learned = solve(cell, demand=estimate.demand)
    points = [(u, round(demand(u), 12)) for u in np.linspace(0, top, 1000).tolist()]
    truth = cell | {"demand": table(*points)}
    result = evaluate(PriceList(problem=truth, prices=learned.prices, admit=learned.admit))
    return result.metrics.profit_rate / (result.metrics.profit_rate + result.optimality_gap)


def assert_learns(truth, excess, rounds, seeds):
    demand, top = TRUE_DEMAND[truth], 10 * excess
    estimates = [learn(demand, seed, rounds, problem=CELL, max_price=top) for seed in range(seeds)]
    shares = [share_of_the_best_profit(each, demand, min(top, 30)) for each in estimates]
    print(f"{truth}, max_price {top}: median {np.median(shares):.2%}, worst {min(shares):.2%}")
    assert np.median(shares) >= 0.98
    assert min(shares) >= 0.90
    assert sum(bool(each.warnings) for each in estimates) <= seeds / 2


@pytest.mark.slow
@pytest.mark.parametrize(("excess", "rounds"), [(1, 12), (1000, 16)])
@pytest.mark.parametrize("truth", TRUE_DEMAND)
def test_a_few_measurements_learn_a_nearly_optimal_threshold_policy(truth, excess, rounds):
    assert_learns(truth, excess, rounds, seeds=20)


@pytest.mark.parametrize("excess", [1, 30, 1000])
@pytest.mark.parametrize("truth", TRUE_DEMAND)
def test_learning_works_however_generous_the_top_price(truth, excess):
    assert_learns(truth, excess, rounds=16, seeds=2)


@pytest.mark.parametrize("step", [None, 0.25])
def test_a_top_price_ten_times_too_high_does_not_hold_the_loop_up(step):
    cell = {"channels": 15, "primary_rate": 10, "preemption_cost": 10, "price_step": step}

    def demand(price):
        return max(0, 12 - 3 * price)

    estimate = learn(demand, 0, 12, problem=cell, max_price=40)
    assert share_of_the_best_profit(estimate, demand, 4, cell) > 0.98
    assert 2 < estimate.next_price < 4


def test_no_arrivals_means_try_lower():
    estimate = estimate_demand(
        study([(u, 100, 0) for u in (6, 20, 40)], max_price=40, problem=CELL)
    )
    assert 0 < estimate.next_price < 3
    assert estimate.warnings == ["no one came, which says nothing of prices under 6: try lower"]


def test_no_arrivals_at_price_zero_does_not_mean_try_lower():
    estimate = estimate_demand(study([(u, 100, 0) for u in (0, 2, 4)], max_price=4, problem=CELL))
    assert estimate.warnings == ["no one came, even at price 0: measure for longer"]


def test_a_short_silence_does_not_rule_out_higher_prices():
    counts = [(1, 100, 900), (1.5, 0.01, 0)]
    assert estimate_demand(study(counts, problem=CELL)).next_price == 5


@pytest.mark.parametrize("others", [[], [(1, 100, 700), (5, 100, 300), (7, 100, 100)]])
def test_repeats_that_disagree_are_not_hidden_by_their_total(others):
    estimate = estimate_demand(study([(3, 100, 900), (3, 100, 100), *others]))
    assert estimate.fit.p_value < 1e-9
    assert any("disagree by more than chance, most of all at 3" in w for w in estimate.warnings)


@pytest.mark.parametrize("duration", [0.02, 0.3, 50])
def test_repeats_that_differ_by_chance_raise_few_alarms(duration):
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(40):
        times = duration * rng.uniform(0.1, 2, 200)
        counts = [measured(TRUE_DEMAND["linear"], 5, time, rng) for time in times.tolist()]
        alarms += estimate_demand(study(counts)).fit.p_value < 0.05
    assert alarms <= 6


@pytest.mark.parametrize("prices", [(1, 1.2, 1.4), (2, 5, 8), (4, 5, 6), (9, 9.3, 9.6)], ids=str)
def test_an_estimate_that_loses_much_comes_with_a_warning(prices):
    demand, rng = TRUE_DEMAND["linear"], np.random.default_rng(0)
    for _ in range(25):
        counts = [measured(demand, price, 10, rng) for price in prices]
        estimate = estimate_demand(study(counts, problem=CELL))
        assert estimate.warnings or share_of_the_best_profit(estimate, demand) > 0.8


@pytest.mark.parametrize(
    ("prices", "duration", "warning"),
    [
        ((1, 2, 3), 1e4, "may lie above the prices tried (1 to 3)"),
        ((7, 8, 9), 1e4, "may lie below the prices tried (7 to 9)"),
        ((4.5, 5, 5.5), 10, "poorly pinned down"),
    ],
)
def test_a_warning_says_what_is_wrong_with_the_best_price(prices, duration, warning):
    counts = [(u, duration, round(duration * (10 - u))) for u in prices]
    (given,) = estimate_demand(study(counts)).warnings
    assert warning in given


def test_a_line_that_is_still_above_zero_at_the_top_price_fits_exactly():
    estimate = estimate_demand(study([(u, 100, 100 * (16 - u)) for u in (1, 4, 7, 9)]))
    assert (estimate.fit.kind, estimate.warnings) == ("linear", [])
    assert estimate.fit.deviance == approx(0, abs=1e-6)
    assert [(p.price, p.rate) for p in estimate.demand.points] == [(0, approx(16)), (10, approx(6))]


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
        [(0, 1, 0), (0, 1, 0)],
        [(0, 1, 9), (1e-15, 1, 0)],
        [(1e-15, 1e-15, 2**53), (1e-15, 1e15, 1), (10, 1, 0)],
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
