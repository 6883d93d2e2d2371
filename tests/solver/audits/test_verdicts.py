"""Seeded weeks, sold by an independent broker: true promises pass, and broken ones are found."""

import numpy as np
import pytest

from solver import Problem, audit, solve
from tests.support.market import FAULTS, MARKETS, Traffic, audits, cell, log_of, market, sell_fast
from tests.support.sales import quoting, sell
from tests.support.traffic import WEEK


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def test_the_compiled_broker_sells_as_the_plain_one():
    rng = np.random.default_rng(0)
    for name in ("daily", "by state"):
        policy, truth = market(name)
        calls = truth.changed(primaries=1.3).primaries.draw(rng, 0, 48)
        attempts = truth.secondaries.draw(rng, 0, 48)
        would_pay = truth.would_pay(rng, attempts[0])
        plain = sell(quoting(policy), policy.problem.channels, calls, attempts, would_pay)
        assert plain.evicted.any()
        np.testing.assert_equal(sell_fast(policy, calls, attempts, would_pay), plain)


@pytest.mark.parametrize(
    ("name", "weeks"),
    [("minutes", 3), *(slow(name, 40) for name in MARKETS)],
)
def test_a_true_promise_is_on_track_with_no_cause(name, weeks):
    flagged = [each for each in audits(name, weeks) if each.causes or each.verdict != "on_track"]
    assert len(flagged) <= weeks // 40, [each.summary for each in flagged]


@pytest.mark.parametrize("cause", FAULTS)
@pytest.mark.parametrize(
    ("name", "weeks"),
    [
        ("minutes", 1),
        *(slow(name, 20) for name in ("hours", "daily", "fitted", "fitted with sales")),
    ],
)
def test_a_broken_promise_is_short_and_names_its_cause(name, weeks, cause):
    found = [
        each.verdict == "short"
        and cause in each.causes[:2]
        and each.profit_rate.high < each.profit_rate.promised
        for each in audits(name, weeks, **FAULTS[cause])
    ]
    assert found.count(False) <= weeks // 20


PARTS = {
    "weekdays": lambda times: times < 120,
    "daytime": lambda times: (times % 24 >= 8) & (times % 24 < 18),
    "nights": lambda times: times % 24 < 6,
    "a gap": lambda times: (times < 50.3) | (times > 81.7),
    "a Sunday": lambda times: times > 144,
}


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("name", ["daily", slow("fitted"), slow("fitted with sales")])
def test_part_of_a_week_gets_no_wrong_verdict(name, part):
    for each in audits(name, 2 if name == "daily" else 5, PARTS[part]):
        assert (each.verdict in ("on_track", "too_early"), each.causes) == (True, [])
        assert each.profit_rate.low <= each.profit_rate.promised <= each.profit_rate.high


@pytest.mark.parametrize("name", ["minutes", slow("fitted")])
@pytest.mark.parametrize("part", ["weekdays", "daytime", "a gap"])
def test_part_of_a_week_still_shows_a_broken_promise(name, part):
    (result,) = audits(name, 1, PARTS[part], pay=0.7)
    assert (result.verdict, result.causes[0]) == ("short", "acceptance")


def test_a_daily_policy_promises_what_the_hours_covered_earn():
    policy, truth = market("daily")
    sales = truth.sold(policy, 0, 100 * WEEK)
    evening = sales.times % 24 >= 19
    earned = type(sales)(*(column[evening] for column in sales)).profit(30) / (700 * 5)
    result = audit(policy, log_of(sales, evening & (sales.times < WEEK)))
    assert result.profit_rate.promised == pytest.approx(earned, rel=0.05)
    assert abs(earned / policy.metrics.profit_rate - 1) > 0.2


def test_more_callers_are_ahead_and_cost_less_than_nothing():
    (result,) = audits("minutes", 1, attempts=1.5)
    assert (result.verdict, result.causes[0]) == ("ahead", "attempts")
    assert result.findings[0].cost < 0


@pytest.mark.parametrize("cause", FAULTS)
def test_a_lone_fault_costs_about_the_whole_shortfall(cause):
    (result,) = audits("minutes", 1, **FAULTS[cause])
    shortfall = result.profit_rate.promised - result.profit_rate.observed
    assert result.causes[0] == result.findings[0].cause == cause
    assert sum(each.cost for each in result.findings) == pytest.approx(shortfall, rel=0.2)


def test_a_market_can_be_on_track_at_too_low_a_price():
    policy = solve(Problem(**cell(40, 12)))
    sales = Traffic.assumed_by(policy.problem).changed(attempts=0.55, pay=5).sold(policy, 0)
    result = audit(policy, log_of(sales))
    assert (result.verdict, set(result.causes)) == ("on_track", {"attempts", "acceptance"})


@pytest.mark.parametrize("fault", [{}, {"attempts": 0.8}])
@pytest.mark.parametrize("hours", [0.2, 1, 6])
def test_little_evidence_is_too_early(hours, fault):
    (result,) = audits("minutes", 1, lambda times: times < hours, **fault)
    assert (result.verdict, result.causes) == ("too_early", [])
