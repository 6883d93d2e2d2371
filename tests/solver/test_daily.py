import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm, null_space

from solver import SimulationSettings, simulate
from tests.support.brute_force import BruteForce, demand_at
from tests.support.cases import EXAMPLE, EXAMPLE_PRICES, linear, solve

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
    assert all(row.prices == sorted(row.prices) for row in policy.rows)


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
    assert policy.rows[-1].preemption_risks == approx(solve(EXAMPLE).preemption_risks)


def test_prices_rise_before_the_rush_comes():
    rows = solve(cell(2, daily={"primary": [0.3] * 12 + [2] * 12})).rows
    assert rows[11].prices[3] > rows[5].prices[3]


def test_a_slot_with_no_demand_refuses():
    assert not any(solve(cell(2)).rows[1].admit)


def test_a_large_cell_with_day_long_calls_reaches_its_periodic_state():
    fields = {"channels": 3000, "primary_rate": 118.75, "service_rate": 1 / 24}
    fields |= {"preemption_cost": 30, "demand": linear(62.5, 10), "daily": {"primary": [2, 0]}}
    policy = solve(fields)
    seen = simulate(policy, SimulationSettings(duration=24 * 200)).metrics
    blocking = policy.metrics.primary_blocking_probability
    assert blocking == approx(seen.primary_blocking_probability.mean, rel=0.05)
