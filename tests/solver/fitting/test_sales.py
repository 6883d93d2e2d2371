"""A fit with sales, against a broker that shares no code with it."""

import json

import numpy as np
import pytest
from pytest import approx

import solver
from solver import Problem
from tests.support.cases import linear
from tests.support.sales import quoting, sell
from tests.support.traffic import WEEK, draw_calls, log_of, office

CELL = {"channels": 12, "preemption_cost": 20, "price_step": 0.05}
PRIMARIES = draw_calls(4.3, 3, mean_hours=2, shape=office)
LOG = log_of(*PRIMARIES)


def callers(seed, weeks=3, rate=5):
    """Attempts in bursts of three, with lognormal lengths of mean 2, and what each would pay."""
    rng = np.random.default_rng([seed, 1])
    times = draw_calls(rate / 3, weeks, 100 + seed)[0].repeat(3)
    times = np.sort(times + rng.uniform(0, 0.05, times.size))
    return (times, 2 * rng.lognormal(-0.72, 1.2, times.size)), rng.uniform(0, 10, times.size)


def sold(quote, seed=0, **options):
    return sell(quote, CELL["channels"], PRIMARIES, *callers(seed, **options))


def by_occupancy(time, x, y):
    return 2 + (x + y) / 2


def truth(policy, seeds=range(1, 16)):
    """The profit an hour, the share evicted and the mean risk quoted, in other such weeks."""
    risks = [row.preemption_risks for row in policy.rows]
    quote, quoted, runs = quoting(policy), [], []

    def noting(time, x, y):
        quoted[-1][time] = risks[policy.schedule.hours[int(time % WEEK)]][x + y]
        return quote(time, x, y)

    for seed in seeds:
        quoted.append({})
        primaries = draw_calls(4.3, 3, seed, mean_hours=2, shape=office)
        runs.append(sell(noting, CELL["channels"], primaries, *callers(seed)))
    paid = [quoted[n][time] for n, run in enumerate(runs) for time in run.times[run.accepted]]
    profit = np.mean([run.profit(CELL["preemption_cost"]) for run in runs]) / (3 * WEEK)
    return profit, sum(run.evicted.sum() for run in runs) / len(paid), np.mean(paid)


@pytest.fixture(scope="module")
def sales():
    return sold(by_occupancy)


@pytest.fixture(scope="module")
def fit(sales):
    return solver.fit(CELL, LOG, sales=sales.log())


def test_what_was_learned_is_in_the_problems_ordinary_fields(fit, sales):
    problem, learned = fit.policy.problem, fit.learned
    assert (learned.attempts, learned.sales) == (sales.times.size, sales.accepted.sum())
    assert (problem.demand, list(problem.daily.secondary)) == (
        learned.demand,
        learned.daily_factors,
    )
    assert problem.secondary_service_rate == learned.secondary_service_rate == approx(0.5, rel=0.2)
    assert problem.fitted.from_sales
    assert solver.solve(Problem(**json.loads(problem.model_dump_json()))).id == fit.policy.id


def test_the_promise_and_the_risks_come_true_with_bursts_and_lognormal_lengths(fit):
    profit, evicted, quoted = truth(fit.policy)
    promised = fit.backtest.fitted
    assert promised.profit_rate.mean == approx(profit, rel=0.1)
    assert promised.profit_rate.low < profit < promised.profit_rate.high
    assert promised.preemption_probability.mean == approx(evicted, rel=0.4)
    assert quoted == approx(evicted, rel=0.4)


def test_the_promise_is_for_the_real_times_of_the_attempts():
    # Callers come only on Saturdays, when the cell is idle, and each pays up to 10.
    times = 5 * 24 + np.add.outer(WEEK * np.arange(3), np.arange(0, 24, 1 / 30)).ravel()
    times = np.concatenate([[0.01], times, [3 * WEEK - 0.01]])
    pays = np.random.default_rng(0).uniform(0, 10, times.size)
    attempts = times, np.full(times.size, 1.0)
    sales = sell(by_occupancy, 12, PRIMARIES, attempts, pays)
    policy = solver.fit(CELL, LOG, sales=sales.log()).policy
    earned = sell(quoting(policy), 12, PRIMARIES, attempts, pays).profit(20) / (3 * WEEK)
    assert policy.metrics.profit_rate == approx(earned, rel=0.12)


def test_the_cap_holds_in_an_independent_replay_with_lognormal_lengths(fit, sales):
    cap = fit.policy.metrics.preemption_probability / 2
    capped = solver.fit(CELL | {"max_preemption_probability": cap}, LOG, sales=sales.log()).policy
    assert 0.9 * cap < capped.metrics.preemption_probability <= cap
    assert 0.5 * cap < truth(capped)[1] < 1.2 * cap


def test_the_id_depends_on_neither_the_rows_order_nor_the_guess(fit, sales):
    order = np.random.default_rng(0).permutation(sales.times.size)
    shuffled = type(sales)(*(column[order] for column in sales))
    guess = {"demand": linear(1, 30), "secondary_service_rate": 9, "daily": {"secondary": [1, 2]}}
    again = solver.fit(CELL | guess, log_of(*(c[::-1] for c in PRIMARIES)), sales=shuffled.log())
    assert again.policy.id == fit.policy.id
    assert again.backtest.current.profit_rate.mean < 2  # the guess charges 15 and more


def test_fewer_sales_widen_the_interval(fit):
    few = solver.fit(CELL, LOG, sales=sold(by_occupancy, weeks=0.1).log())
    wide, narrow = (each.backtest.fitted.profit_rate for each in (few, fit))
    assert wide.high - wide.low > 2 * (narrow.high - narrow.low)
    assert "few sales" in " ".join(few.policy.warnings)
    assert "cover only 0.6" in " ".join(few.policy.warnings)
    assert not any("sales" in warning or "tried" in warning for warning in fit.warnings)


def test_sales_of_other_weeks_stand_in_and_the_fit_says_so(fit, sales):
    later = solver.fit(CELL, LOG, sales=sales._replace(times=sales.times + 9 * WEEK).log())
    assert any("do not overlap" in warning for warning in later.warnings)
    assert later.policy.metrics.profit_rate == approx(fit.policy.metrics.profit_rate, rel=0.05)


def prices_of(fit):
    return np.concatenate([np.array(row.prices)[row.admit] for row in fit.policy.rows])


def test_with_no_sales_at_all_prices_come_down():
    fit = solver.fit(CELL, LOG, sales=sold(lambda time, x, y: 15 + x + y).log())
    assert 0 < prices_of(fit).min() < 7.5 < prices_of(fit).max() <= 15
    assert "No one paid" in " ".join(fit.policy.warnings)
    assert fit.learned.secondary_service_rate == fit.policy.problem.service_rate


def test_prices_that_nearly_everyone_paid_climb_by_a_safe_step():
    fit = solver.fit(CELL, LOG, sales=sold(lambda *_: 1).log())
    assert set(prices_of(fit)) == {1.5}
    assert all(words in " ".join(fit.policy.warnings) for words in ("too alike", "edge"))


def test_a_replay_that_happens_to_evict_no_one_does_not_keep_a_cap_of_0(sales):
    policy = solver.fit(CELL | {"max_preemption_probability": 0}, LOG, sales=sales.log()).policy
    assert not any(True in row.admit for row in policy.rows)


def test_a_refit_that_leaves_out_the_sales_says_so(fit):
    assert "fitted with sales, and these were not" in " ".join(
        solver.fit(fit.policy.problem, LOG).warnings
    )


def test_sales_whose_lengths_are_all_0_do_not_promise_that_no_one_is_evicted(sales):
    fit = solver.fit(CELL, LOG, sales=sales._replace(held=0 * sales.held).log())
    assert fit.policy.metrics.preemption_probability > 0.005
    assert "lengths are assumed" in " ".join(fit.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("column", "factor", "words"),
    [
        ("prices", 100, "top price"),
        ("prices", 0.01, "top price"),
        ("held", 1 / 60, "secondary call"),
        ("times", 1 / 12, "attempts an hour"),
    ],
)
def test_sales_with_a_slip_in_a_unit_are_held_back(fit, sales, column, factor, words):
    slipped = sales._replace(**{column: getattr(sales, column) * factor})
    refit = solver.fit(fit.policy.problem, LOG, sales=slipped.log())
    assert refit.advice == "hold"
    assert words in refit.advice_reason
