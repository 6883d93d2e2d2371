"""What a fit earns, and whether its figures are true."""

import numpy as np
import pytest
from pytest import approx

import solver
from solver.fitting import passes
from solver.fitting.backtest import Backtester
from solver.fitting.evidence import Evidence
from solver.schedule import CALENDARS
from tests.support.brute_force import BruteForce
from tests.support.cases import EXAMPLE, linear, solve
from tests.support.sales import quoting, sell
from tests.support.traffic import (
    WEEK,
    ZONE,
    draw_calls,
    exact_profit,
    log_of,
    office,
    poisson_profit,
)

CELL = {"channels": 12, "preemption_cost": 20, "demand": linear(5, 10), "price_step": 0.1}


def office_log(seed, weeks=8):
    return log_of(*draw_calls(4.3, weeks, seed, mean_hours=2, shape=office))


@pytest.fixture(scope="module")
def fitted():
    return solver.fit(CELL, office_log(0))


def tried(policy, log):
    """A fit's `current` is the forward pass of any policy."""
    return solver.fit(policy.problem, log, current=policy).backtest


def assert_near(simulated, expected, allowance=0.0):
    assert abs(simulated.mean - expected) <= 2 * (simulated.high - simulated.mean) + allowance


@pytest.mark.parametrize("seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in (1, 2))])
@pytest.mark.parametrize(
    ("channels", "rate", "cost", "demand"),
    [(7, 3, 10, linear(4, 4)), (20, 12, 30, linear(10, 10)), (100, 78, 100, linear(10, 10))],
)
def test_on_poisson_traffic_it_earns_99_percent_of_the_optimum(channels, rate, cost, demand, seed):
    cell = {"channels": channels, "preemption_cost": cost, "demand": demand}
    fit = solver.fit(cell, log_of(*draw_calls(rate, 8, seed)))
    best = solve(cell, primary_rate=rate).metrics.profit_rate
    assert 0.99 * best <= poisson_profit(fit.policy, rate, 1) <= best * (1 + 1e-9)
    assert [w for w in fit.warnings if not w.startswith("The current prices do")] == []


def test_with_unequal_lengths_it_nears_the_optimum_by_state():
    fields = EXAMPLE | {"secondary_service_rate": 4, "demand": linear(16, 4)}
    policy, brute = solver.fit(fields, log_of(*draw_calls(3, 8))).policy, BruteForce(fields)
    plans = [brute.plan_of(policy.model_copy(update=dict(row, rows=None))) for row in policy.rows]
    profit = np.mean([brute.metrics(plan)["profit_rate"] for plan in plans])
    assert profit >= 0.98 * brute.metrics(brute.optimum())["profit_rate"]


def test_it_follows_a_week_that_the_model_averages_away(fitted):
    later = office_log(1, weeks=16)
    model = solve(CELL, primary_rate=fitted.policy.problem.primary_rate, service_rate=0.5)
    earned, by_model = (solver.replay(p, later).metrics.profit_rate for p in (fitted.policy, model))
    assert fitted.calendar in ("day_types", "weekly")
    assert earned.low > 1.05 * by_model.high
    assert earned.mean == approx(fitted.policy.metrics.profit_rate, rel=0.04)
    assert fitted.warnings == []


@pytest.mark.parametrize(
    ("shape", "calendar"),
    [
        (lambda hours: office(hours % 24), "daily"),
        (lambda hours: office(np.where(hours % WEEK // 24 % 2, 0, hours % 24)), "weekly"),
    ],
)
def test_the_calendar_is_the_one_that_the_traffic_has(shape, calendar):
    fit = solver.fit(CELL, log_of(*draw_calls(5, 5, mean_hours=2, shape=shape)))
    assert (fit.calendar, len(fit.policy.rows)) == (calendar, max(CALENDARS[calendar]) + 1)


@pytest.mark.parametrize(
    "options",
    [{}, {"secondary_service_rate": 3, "daily": {"timezone": ZONE, "secondary": [0, 2, 1]}}],
)
def test_the_forward_pass_matches_matrix_exponentials_and_the_replay(options):
    policy, log = solver.fit(CELL | options, office_log(0, weeks=2)).policy, office_log(1, weeks=2)
    backtester, replayed = Backtester(policy.problem, log, ZONE), solver.replay(policy, log)
    passed = backtester.metrics(backtester.score(policy))
    since = log.starts[-1] - 3600 * replayed.duration
    assert passed.profit_rate.mean == approx(exact_profit(policy, log, since), rel=0.003)
    for name, simulated in replayed.metrics:
        expected = getattr(passed, name).mean
        assert_near(simulated, expected, allowance=0.003 * expected)


@pytest.mark.parametrize(
    "options",
    [
        {"strategy": "threshold"},
        {"secondary_service_rate": 2},
        {"daily": {"timezone": "Asia/Kathmandu", "primary": [3, 0.1, 0.1, 1, 2]}},
    ],
)
def test_the_current_prices_may_be_of_any_kind(options):
    log, rate = office_log(1, weeks=2), options.get("secondary_service_rate", 0.5)
    policy = solve(CELL | options, primary_rate=4, service_rate=0.5)
    backtest = solver.fit(CELL | {"secondary_service_rate": rate}, log, current=policy).backtest
    replayed = solver.replay(policy, log).metrics.profit_rate
    assert_near(replayed, backtest.current.profit_rate.mean, allowance=0.03)


def test_nothing_earns_more_than_foresight(fitted):
    log, backtest = office_log(0), fitted.backtest
    in_sample = tried(fitted.policy, log).current.profit_rate.mean
    assert backtest.current.profit_rate.mean < backtest.fitted.profit_rate.mean < in_sample
    assert max(in_sample, solver.replay(fitted.policy, log).metrics.profit_rate.high) < (
        backtest.foresight
    )
    assert backtest.foresight < 5 * 10 / 4  # the revenue of a cell that is never full
    assert all(max(p.fitted, p.current) < p.foresight for p in backtest.periods)


def test_foresight_has_its_closed_form_where_there_is_nothing_to_foresee():
    # One primary after another holds one of four channels, which leaves a plain cell of three.
    fields = EXAMPLE | {"channels": 4, "secondary_service_rate": 2}
    backtest = solver.fit(fields, log_of(np.arange(400.0), np.ones(400))).backtest
    brute = BruteForce(EXAMPLE | {"channels": 3, "primary_rate": 0, "service_rate": 2})
    best = brute.metrics(brute.optimum())["profit_rate"]
    assert backtest.fitted.profit_rate.mean == approx(best, rel=1e-4)
    assert best <= backtest.foresight == approx(best, rel=0.002)


def test_admissions_times_risks_are_the_evictions(monkeypatch):
    monkeypatch.setattr(passes, "_FLOOR", 0.0)
    # No secondary comes before 16:00, so all that can be evicted are admitted after the warm-up.
    cell = EXAMPLE | {"channels": 4, "daily": {"timezone": ZONE, "secondary": [0, 0, 1]}}
    policy = solve(cell, preemption_cost=0)
    backtester = Backtester(policy.problem, log_of(*draw_calls(3, 1)), ZONE)
    timeline, table = backtester.table(policy)
    bins = np.zeros(timeline.factors.size, np.intp)
    weights, risked = passes.cost_sums(timeline, table, [passes.RISK], bins, 1)[:, 0]
    score = passes.score(timeline, table)
    assert weights @ table.rates[2] == approx(score.admissions.sum(), rel=1e-9)
    assert 10 < risked @ table.rates[2] == approx(score.evictions.sum(), rel=1e-9)


def test_quoted_risks_come_true_in_later_weeks():
    # On steady traffic the risk depends on the occupancy alone, which a replay counts by.
    policy = solver.fit(EXAMPLE, log_of(*draw_calls(3, 8))).policy
    result = solver.replay(policy, log_of(*draw_calls(3, 16, seed=1)))
    risks = np.mean([row.preemption_risks for row in policy.rows], axis=0)
    assert risks @ result.admissions_by_occupancy == approx(
        sum(result.evictions_by_occupancy), rel=0.2
    )


def test_a_held_out_table_knows_nothing_of_its_period():
    # In the third week alone, primaries fill the cell every Saturday night.
    starts, lengths = draw_calls(1, 5)
    rush = np.repeat(2 * WEEK + 140 + np.arange(4) / 100, 3)
    log = log_of(np.append(starts, rush), np.append(lengths, np.ones(rush.size)))
    policy = solve(CELL, primary_rate=1)
    evidence = Evidence.gathered(
        *Backtester(policy.problem, log, ZONE).table(policy), [passes.RISK]
    )
    risks = evidence.means("weekly", [1.0], 1.0, held_out=True)[:, 139, 3]
    assert risks[2] < 0.001 < 0.05 < np.delete(risks, 2).min()


@pytest.mark.parametrize("unequal", [{}, {"secondary_service_rate": 1.5}])
def test_the_cap_holds_on_held_out_periods_and_is_not_overdone(unequal):
    log = office_log(0, weeks=5)
    free = solver.fit(CELL | unequal, log).policy.metrics
    cap = free.preemption_probability / 3
    fit = solver.fit(CELL | unequal | {"max_preemption_probability": cap}, log)
    assert 0.9 * cap < fit.backtest.fitted.preemption_probability.mean <= cap
    assert 0.8 * free.profit_rate < fit.policy.metrics.profit_rate < free.profit_rate
    assert solver.replay(fit.policy, log).metrics.preemption_probability.low <= cap


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"max_preemption_probability": 0}, "No prices"),
        ({"max_preemption_probability": 1e-4}, "No prices"),
        ({"preemption_cost": 1e9}, "No prices made a profit"),
        ({"demand": linear(0, 4)}, "No prices made a profit"),
    ],
)
def test_where_nothing_can_be_sold_every_call_is_refused(changes, words):
    fit = solver.fit(EXAMPLE | {"channels": 2} | changes, log_of(*draw_calls(3, 1)))
    assert not any(True in row.admit for row in fit.policy.rows)
    assert fit.policy.metrics.profit_rate == 0
    assert any(words in warning for warning in fit.policy.warnings)


def test_the_forecast_holds_single_later_weeks_where_the_interval_of_the_mean_does_not():
    def calls(weeks, seed):
        busyness = np.random.default_rng(seed).uniform(0.5, 1, weeks)
        return draw_calls(9, weeks, seed, shape=lambda hours: busyness[(hours // WEEK).astype(int)])

    fit, attempts = solver.fit(CELL, log_of(*calls(12, 0))), draw_calls(5, 60, seed=2)
    would_pay = np.random.default_rng(0).uniform(0, 10, attempts[0].size)
    sales = sell(quoting(fit.policy), CELL["channels"], calls(60, 1), attempts, would_pay)
    earned = np.where(sales.accepted, sales.prices - CELL["preemption_cost"] * sales.evicted, 0)
    weeks = np.bincount((sales.times // WEEK).astype(int), earned) / WEEK
    held = [
        np.mean(abs(weeks - (i.low + i.high) / 2) < (i.high - i.low) / 2)
        for i in (fit.forecast, fit.backtest.fitted.profit_rate)
    ]
    assert held[1] < 0.75 < 0.9 < held[0]
    assert fit.forecast.high - fit.forecast.low < 7 * weeks.std()
