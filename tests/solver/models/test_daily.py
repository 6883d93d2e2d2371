import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm, null_space

from solver import PriceList, SimulationSettings, evaluate, simulate
from solver.chains.day import accuracy
from solver.models.daily import bound, search
from tests.support.brute_force import BruteForce, demand_at
from tests.support.cases import EXAMPLE, EXAMPLE_PRICES, linear, solve
from tests.support.exact_day import ExactDay, random_day, table_of

RUSH_HOURS = [0.2, 0.1, 1.6, 1.0, 0.4, 1.9, 1.3, 0.5]


def exact_rates(fields, rows):
    """Revenue and penalty of a table on the (x, y) chain, by matrix exponentials."""
    daily, hours = fields["daily"], 24 / len(rows)
    slots = []
    for slot, row in enumerate(rows):
        brute = BruteForce(
            fields | {"primary_rate": fields["primary_rate"] * daily["primary"][slot]}
        )
        scale = daily.get("secondary", [1] * len(rows))[slot]
        offers = [
            (price, admit * scale * demand_at(fields["demand"], price))
            for price, admit in zip(row.prices, row.admit, strict=True)
        ]
        generator, *rewards = brute.model(brute.by_occupancy(offers))
        # Two more columns accumulate the rewards over the slot.
        extended = np.pad(np.column_stack([generator, *rewards]), ((0, 2), (0, 0)))
        slots.append(expm(extended * hours))
    day = np.linalg.multi_dot(slots)
    at_midnight = null_space(day[:-2, :-2].T - np.eye(len(day) - 2), rcond=1e-9)[:, 0]
    return at_midnight / at_midnight.sum() @ day[:-2, -2:] / 24


def cell(call_hours, **changes):
    rates = {"primary_rate": 3 / call_hours, "demand": linear(4 / call_hours, 4)}
    daily = {"primary": RUSH_HOURS, "secondary": [1, 0, 1, 2, 1, 1, 0.5, 1]}
    fields = {"service_rate": 1 / call_hours, "price_step": 0.1, "daily": daily}
    return EXAMPLE | rates | fields | changes


@pytest.mark.parametrize("call_hours", [0.05, 2, 20])
@pytest.mark.parametrize("preemptive", [True, False])
def test_reported_rates_match_the_exact_periodic_chain(call_hours, preemptive):
    fields = cell(call_hours, preemptive=preemptive)
    policy = solve(fields)
    reported = [policy.metrics.revenue_rate, policy.metrics.penalty_rate]
    assert reported == approx(exact_rates(fields, policy.rows), rel=1e-3)


@pytest.mark.parametrize(("call_hours", "least_gain"), [(0.05, 0), (2, 0.01)])
def test_earns_more_than_pricing_each_slot_as_if_it_were_stationary(call_hours, least_gain):
    fields = cell(call_hours, daily={"primary": RUSH_HOURS})
    stationary = [
        solve(fields, daily=None, primary_rate=fields["primary_rate"] * factor)
        for factor in RUSH_HOURS
    ]
    naive, aware = (-np.diff(exact_rates(fields, r))[0] for r in (stationary, solve(fields).rows))
    assert aware >= naive * (1 + least_gain) - 1e-6


@pytest.mark.parametrize("factor", [1, 2])
def test_a_flat_day_gives_the_stationary_prices_and_profit(factor):
    policy = solve(EXAMPLE, primary_rate=3 / factor, daily={"primary": [factor] * 24})
    assert policy.indexed_by == "time"
    assert {tuple(row.prices) for row in policy.rows} == {tuple(EXAMPLE_PRICES)}
    assert policy.metrics.model_dump() == approx(solve(EXAMPLE).metrics.model_dump())
    assert policy.optimality_gap < 1e-9
    assert policy.warnings == []
    assert policy.rows[-1].preemption_risks == approx(solve(EXAMPLE).preemption_risks)


def test_prices_rise_before_the_rush_comes():
    rows = solve(cell(2, daily={"primary": [0.3] * 12 + [2] * 12})).rows
    assert rows[11].prices[3] > rows[5].prices[3]


def test_a_slot_with_no_demand_refuses():
    assert not any(solve(cell(2)).rows[1].admit)


@pytest.mark.slow
def test_a_large_cell_with_day_long_calls_reaches_its_periodic_state():
    fields = {"channels": 3000, "primary_rate": 118.75, "service_rate": 1 / 24}
    fields |= {"preemption_cost": 30, "demand": linear(62.5, 10), "daily": {"primary": [2, 0]}}
    policy = solve(fields)
    seen = simulate(policy, SimulationSettings(duration=24 * 200)).metrics
    blocking = policy.metrics.primary_blocking_probability
    assert blocking == approx(seen.primary_blocking_probability.mean, rel=0.05)


LONG_SLOTS = {
    "channels": 200,
    "primary_rate": 30,
    "service_rate": 0.25,
    "preemption_cost": 100,
    "demand": linear(50, 10),
    "price_step": 0.1,
    "daily": {"primary": [0.3, 1.7]},
}
SHARP_PEAK = {
    "channels": 400,
    "primary_rate": 2160,
    "service_rate": 6,
    "preemption_cost": 100,
    "demand": linear(2400, 10),
    "daily": {"primary": [0.3] * 48 + [1.3] + [0.3] * 47},
}


def seeds(quick, in_all):
    return [pytest.param(s, marks=[pytest.mark.slow] * (s >= quick)) for s in range(in_all)]


def assert_exact_metrics(fields, policy):
    exact = ExactDay(fields).metrics(*table_of(policy))
    # The exact evictions are a difference, good to about 1e-12.
    assert policy.metrics.model_dump() == approx(exact, rel=0.003, abs=1e-9)


def test_long_slots_earn_more_than_one_price_and_then_refusal():
    policy = solve(LONG_SLOTS)
    assert_exact_metrics(LONG_SLOTS, policy)
    assert policy.metrics.profit_rate > 32.37


@pytest.mark.parametrize("scale", [5, pytest.param(20, marks=pytest.mark.slow)])
def test_a_larger_cell_earns_more_for_each_channel(scale):
    larger = {"channels": 200 * scale, "primary_rate": 30 * scale, "demand": linear(50 * scale, 10)}
    policy = solve(LONG_SLOTS | larger)
    assert policy.metrics.profit_rate > 32.37 * scale
    assert policy.warnings == []


def test_the_warning_about_slots_goes_once_it_is_followed():
    few, many = solve(LONG_SLOTS), solve(LONG_SLOTS, daily={"primary": [0.3] * 12 + [1.7] * 12})
    assert [warning[:21] for warning in few.warnings] == ["more slots would earn"]
    assert many.warnings == []
    gain = many.metrics.profit_rate - few.metrics.profit_rate
    assert 0.8 * few.optimality_gap < gain < few.optimality_gap


@pytest.mark.slow
def test_evictions_at_a_sharp_peak_match_matrix_exponentials():
    policy = solve(SHARP_PEAK)
    assert_exact_metrics(SHARP_PEAK, policy)
    assert policy.warnings == []


def test_prices_that_can_trap_the_cell_at_two_levels_come_with_a_warning():
    fields = LONG_SLOTS | {"channels": 60, "primary_rate": 10, "service_rate": 1}
    fields |= {"demand": linear(100, 10), "daily": {"primary": [0.7, 1.3]}}
    price_list = PriceList(problem=fields, prices=[5] * 60, admit=[False] * 30 + [True] * 30)
    assert "slow to settle" in evaluate(price_list).warnings[0]


def test_an_evaluation_is_as_exact_as_a_solve():
    fields = LONG_SLOTS | {"service_rate": 2, "primary_rate": 360, "demand": linear(400, 10)}
    fields |= {"daily": {"primary": [0.3] * 23 + [1.3]}}
    prices, admit = np.linspace(9, 5, 200), np.arange(200) % 50 < 45
    result = evaluate(PriceList(problem=fields, prices=prices.tolist(), admit=admit.tolist()))
    assert result.metrics.model_dump() == approx(ExactDay(fields).metrics(prices, admit), rel=0.003)
    assert result.warnings == []


@pytest.mark.parametrize("seed", seeds(4, 30))
def test_every_metric_matches_matrix_exponentials(seed):
    fields = random_day(seed, [3, 15, 60, 120], [2, 3, 8, 24, 96], [0.02, 0.1, 0.5, 2, 8, 24])
    assert_exact_metrics(fields, solve(fields))


@pytest.mark.parametrize("seed", seeds(4, 24))
def test_no_table_of_one_price_and_threshold_a_slot_earns_more(seed):
    channels, slots = {21: ([16], [24]), 22: ([9], [48]), 23: ([6], [96])}.get(
        seed, ([5, 16, 40], [2, 2, 3, 6])
    )
    fields = random_day(seed, channels, slots, [0.05, 1, 4, 12])
    exact = ExactDay(fields)
    profit = exact.metrics(*table_of(solve(fields)))["profit_rate"]
    assert profit >= exact.best_simple_profit() - 1e-5 * abs(profit) - 1e-9


@pytest.mark.parametrize("seed", seeds(2, 10))
def test_the_gap_is_what_prices_that_change_at_any_instant_earn_on_top(seed):
    fields = random_day(seed, [4, 20, 40], [2, 3, 8, 24, 96], [1, 3, 8])
    policy, exact = solve(fields), ExactDay(fields)
    profit = exact.metrics(*table_of(policy))["profit_rate"]
    gap, noise = exact.best_profit_at_any_instant() - profit, 1e-6 * fields["preemption_cost"]
    assert gap - noise <= policy.optimality_gap
    assert policy.optimality_gap <= 1.1 * gap + 1e-3 * policy.metrics.revenue_rate + noise


@pytest.mark.parametrize("service_rate", [0.05, 2, 1e9])
@pytest.mark.parametrize("load", [1e-7, 0.05])
def test_a_tiny_blocking_probability_keeps_its_digits(load, service_rate):
    fields = LONG_SLOTS | {"channels": 16, "service_rate": service_rate}
    fields |= {"primary_rate": 16 * load * service_rate, "demand": linear(service_rate, 10)}
    policy = solve(fields)
    exact = ExactDay(fields).metrics(*table_of(policy))["primary_blocking_probability"]
    assert policy.metrics.primary_blocking_probability == approx(exact, rel=0.003, abs=0)


@pytest.mark.parametrize(
    ("part", "warning"),
    [(accuracy, "may be off by more than 1%"), (search, "search stopped"), (bound, "rough bound")],
)
def test_a_limit_on_work_that_binds_is_never_silent(part, warning, monkeypatch):
    monkeypatch.setattr(part, "_MAX_WORK", 200_000 if part is search else 0)
    fields = LONG_SLOTS | {"channels": 400, "primary_rate": 72, "service_rate": 0.3}
    fields |= {"demand": linear(120, 10), "daily": {"primary": [0.3] * 5 + [1.9, 1.7] + [0.6] * 5}}
    assert any(warning in each for each in solve(fields).warnings)
