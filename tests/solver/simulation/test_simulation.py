import numpy as np
import pytest
from pytest import approx

from solver import ReplaySettings, SimulationSettings, SolverError, read_log, replay, simulate
from tests.support.brute_force import BruteForce, by_state, demand_at
from tests.support.cases import EXAMPLE, PRICED_PRIMARIES, erlang_b, linear, solve, table

T_95 = 2.045  # Student's t for 30 batches

MODELS = {
    "dynamic": {},
    "static": {"strategy": "static"},
    "threshold": {"strategy": "threshold"},
    "non-preemptive": {"preemptive": False},
    "discounted": {"discount": {"rate": 0.5}},
    "equilibrium": {"qos": {"sensitivity": 10}},
    "anticipating": {"qos": {"sensitivity": 10, "mode": "anticipating"}},
    "capped": {"max_preemption_probability": 0.05},
    "unequal": {"secondary_service_rate": 4},
    "unequal non-preemptive": {"secondary_service_rate": 0.5, "preemptive": False},
    "joint": PRICED_PRIMARIES | {"preemption_cost": 3},
    "sequential": {
        "primary_rate": None,
        "primary_pricing": {"demand": linear(10, 10), "price_step": 1, "mode": "sequential"},
    },
    "sources": {"primary_rate": 5, "sources": {"primary": 10, "secondary": 4}},
    "fewer sources than channels": {"primary_rate": 8, "sources": {"primary": 5}},
    "sources non-preemptive": {"sources": {"primary": 9, "secondary": 9}, "preemptive": False},
    "waiting": {"waiting_room": {"places": 2, "cost_rate": 1}},
    "impatient": {"waiting_room": {"places": 3, "cost_rate": 0.5, "mean_patience": 0.25}},
    "sources, waiting, unequal and capped": {
        "primary_rate": 6,
        "sources": {"primary": 12, "secondary": 6},
        "waiting_room": {"places": 1, "cost_rate": 2, "mean_patience": 1},
        "secondary_service_rate": 2,
        "max_preemption_probability": 0.02,
    },
    "daily": {"daily": {"primary": [0.2, 1.8, 1, 0.5] * 3, "secondary": [1, 2, 0] * 4}},
    "daily non-preemptive": {"daily": {"primary": [0.2, 1.8, 1]}, "preemptive": False},
}


def risks_by_occupancy(fields, policy):
    """The published risks, averaged over the calls admitted at each occupancy."""
    if policy.indexed_by == "occupancy":
        return np.array(policy.preemption_risks)
    brute = BruteForce(fields)
    if policy.problem.primary_pricing:
        for state, price in by_state(policy, "primary_prices").items():
            brute.primary[state] = price, demand_at(linear(10, 10), price)
    plan, risks = brute.plan_of(policy), by_state(policy, "preemption_risks")
    shares, occupancies = brute.distribution(plan), [sum(state) for state in plan]
    admissions = np.array([shares[state] * plan[state][1] for state in plan])
    evictions = np.bincount(occupancies, admissions * [risks[state] for state in plan])
    return evictions / np.bincount(occupancies, admissions).clip(1e-300)


def assert_evictions_match(result, risks):
    admitted = np.array(result.admissions_by_occupancy)
    # Evictions come in bursts, which widens the binomial spread.
    spread = 1.5 * np.sqrt(admitted * risks * (1 - risks))
    assert (np.abs(result.evictions_by_occupancy - admitted * risks) <= 4 * spread).all()


@pytest.mark.parametrize("model", MODELS)
def test_the_solvers_metrics_are_within_four_standard_errors(model):
    fields = EXAMPLE | MODELS[model]
    policy = solve(fields)
    result = simulate(policy, SimulationSettings(duration=72_000, seed=1))
    for name, predicted in policy.metrics:
        seen = getattr(result.metrics, name)
        assert abs(predicted - seen.mean) <= 4 * (seen.high - seen.mean) / T_95, name
    profit = result.metrics.profit_rate
    assert profit.high - profit.low < 0.1 * policy.metrics.revenue_rate
    if policy.indexed_by != "time":
        assert_evictions_match(result, risks_by_occupancy(fields, policy))


def test_daily_risks_match_the_calls_admitted_in_their_slot():
    daily = {"primary": [0.3] * 6 + [2] * 6, "secondary": [0] * 5 + [1] + [0] * 6}
    policy = solve(EXAMPLE, daily=daily, preemption_cost=2)
    result = simulate(policy, SimulationSettings(duration=240_000))
    assert sum(result.evictions_by_occupancy) > 1000
    assert_evictions_match(result, np.array(policy.rows[5].preemption_risks))


@pytest.mark.parametrize("call_lengths", ["deterministic", "lognormal"])
def test_erlang_blocking_holds_for_any_call_lengths(call_lengths):
    settings = SimulationSettings(duration=50_000, call_lengths=call_lengths)
    result = simulate(solve(EXAMPLE), settings)
    assert result.metrics.primary_blocking_probability.mean == approx(erlang_b(3, 7), rel=0.1)
    assert result != simulate(solve(EXAMPLE), SimulationSettings(duration=50_000))


def test_intervals_cover_the_truth_about_nineteen_times_in_twenty():
    policy = solve(EXAMPLE)
    runs = (simulate(policy, SimulationSettings(duration=600, seed=seed)) for seed in range(200))
    covered = [
        run.metrics.profit_rate.low < 1.87132356 < run.metrics.profit_rate.high for run in runs
    ]
    assert 180 <= sum(covered) <= 198


def test_a_seed_repeats_its_run():
    policy = solve(EXAMPLE)
    one, same, other = (
        simulate(policy, SimulationSettings(duration=50, seed=s)) for s in (1, 1, 2)
    )
    assert one == same != other
    assert any("short" in warning for warning in one.warnings)


def test_a_run_past_the_limit_is_refused():
    with pytest.raises(SolverError, match="30,000,000 callers"):
        simulate(solve(EXAMPLE), SimulationSettings(duration=1e9))


def log_of(hours, lengths):
    rows = (f"{1.7e9 + 3600 * t:.3f},{3600 * d:.3f}" for t, d in zip(hours, lengths, strict=True))
    return read_log("\n".join(["start,duration", *rows]).encode())


def test_replaying_poisson_traffic_earns_the_predicted_profit():
    rng, shares = np.random.default_rng(0), []
    log = log_of(rng.exponential(1 / 3, 60_000).cumsum(), rng.exponential(1, 60_000))
    result = replay(solve(EXAMPLE), log, ReplaySettings(seed=3), shares.append)
    assert result.metrics.profit_rate.mean == approx(1.87132356, rel=0.05)
    assert shares == sorted(shares)
    assert shares[-1] == approx(1)


def test_a_replay_follows_the_log_call_for_call():
    # Each hour a primary takes the only channel for half an hour, from a waiting crowd.
    policy = solve(EXAMPLE, channels=1, primary_rate=0, service_rate=1e-6, demand=table((2, 100)))
    result = replay(policy, log_of(range(101), [0.5] * 101))
    assert result.metrics.secondary_admission_rate.mean == approx(1)
    assert result.metrics.preemption_probability.mean == 1
    assert result.metrics.profit_rate.mean == approx(2 - 10)
    assert result.metrics.utilization.mean == approx(0.99, abs=0.002)


def test_a_replay_reads_slots_on_the_problems_clock():
    # The log runs from 22:13 to 02:13 UTC, which is 07:13 to 11:13 in Tokyo.
    log = log_of(range(5), [0.1] * 5)
    for factors, admits in (([1, 0], True), ([0, 1], False)):
        policy = solve(EXAMPLE, daily={"timezone": "Asia/Tokyo", "secondary": factors})
        assert any(replay(policy, log).admissions_by_occupancy) == admits


def test_a_replay_leaves_out_its_empty_start():
    # Two days of four-hour calls. An empty cell sells a channel that a running one would not.
    fields = {"channels": 60, "primary_rate": 11, "service_rate": 0.25, "preemption_cost": 10}
    policy, profits = solve(fields | {"demand": linear(10, 10)}), []
    for rng in map(np.random.default_rng, range(30)):
        starts = np.sort(rng.uniform(0, 48, rng.poisson(11 * 48)))
        result = replay(policy, log_of(starts, rng.exponential(4, starts.size)))
        assert 30 < result.duration < 40
        profits.append(result.metrics.profit_rate.mean)
    assert np.mean(profits) == approx(policy.metrics.profit_rate, rel=0.08)


@pytest.mark.parametrize(("hours", "warned"), [(1, False), (0.5, True), (3, True)])
def test_a_replay_warns_of_other_call_lengths(hours, warned):
    rng = np.random.default_rng(0)
    log = log_of(rng.exponential(1 / 3, 600).cumsum(), rng.exponential(hours, 600))
    result = replay(solve(EXAMPLE), log)
    assert any("call lengths" in warning for warning in result.warnings) == warned
    assert result.columns == {"start": "start", "duration": "duration"}


def test_a_replay_leaves_out_a_gap():
    rng = np.random.default_rng(0)
    starts = rng.exponential(1 / 3, 3000).cumsum()
    log = log_of(starts + 500 * (starts > 400), rng.exponential(1, 3000))
    result = replay(solve(EXAMPLE), log)
    assert result.duration == approx(starts[-1], rel=0.01)
    assert any("gap" in warning for warning in result.warnings)
