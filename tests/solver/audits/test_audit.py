"""What an audit takes and gives, on any policy and any log."""

from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np
import pytest

from solver import Audit, Problem, SolverError, audit, read_sales, solve
from tests.support.cases import table
from tests.support.fitted import labelled_fit
from tests.support.market import Callers, Traffic, log_of
from tests.support.traffic import MONDAY, WEEK, ZONE

LINEAR = {"kind": "linear", "max_rate": 30, "max_price": 10}
CELL = {
    "channels": 15,
    "primary_rate": 45,
    "service_rate": 5,
    "preemption_cost": 30,
    "demand": LINEAR,
}
HEADER = "time,price,accepted,duration,evicted\n"


def policy_of(**changes):
    return solve(Problem(**CELL | changes))


def week(policy, hours=WEEK, **fault):
    return Traffic.assumed_by(policy.problem).changed(**fault).sold(policy, 1, hours)


def test_observed_figures_are_those_of_the_rows():
    rows = (
        "2026-03-02 22:00:00,2.5,true,600,false\n2026-03-02 23:00:00,3,false,,\n"
        "2026-03-02 23:30:00,,false,,\n2026-03-03 00:30:00,4,true,300,true\n"
        "2026-03-03 01:55:00,5,true,,\n2026-03-03 02:00:00,6,false,,\nnoon,1,false,,\n"
    )
    policy = policy_of(daily={"timezone": ZONE}, currency="EUR")
    result = audit(policy, read_sales((HEADER + rows).encode()))
    observed = [
        getattr(result, name).observed
        for name in (
            "profit_rate",
            "attempt_rate",
            "acceptance",
            "preemption_probability",
            "mean_duration",
        )
    ]
    assert observed == pytest.approx([(11.5 - 30) / 4, 6 / 4, 3 / 5, 1 / 3, 1200 / 3600], rel=1e-5)
    assert result.acceptance.promised == pytest.approx(1 - 20.5 / 50)
    assert [(day.date, day.attempts, day.profit) for day in result.days] == [
        (date(2026, 3, 2), 3, 2.5),
        (date(2026, 3, 3), 3, -21),
    ]
    assert result.start.isoformat() == "2026-03-02T22:00:00+01:00"  # on the policy's clock
    assert (result.log_timezone, result.skipped.count, result.verdict) == (ZONE, 1, "too_early")


@pytest.mark.parametrize(
    "changes",
    [
        {"strategy": "static", "primary_rate": 30},
        {"strategy": "threshold", "max_preemption_probability": 0.02},
        {"discount": {"rate": 0.5}},
        {"price_step": 2.5},
        {"demand": {"kind": "exponential", "max_rate": 30, "mean_price": 4, "max_price": 12}},
        {"demand": table((0, 30), (4, 25), (8, 0))},
        {
            "time_unit": "minute",
            "primary_rate": 0.75,
            "service_rate": 1 / 12,
            "demand": LINEAR | {"max_rate": 0.5},
        },
        {"primary_rate": 0},
    ],
    ids=str,
)
def test_every_kind_of_model_keeps_its_own_promise(changes):
    policy = policy_of(**changes)
    result = audit(policy, log_of(week(policy)))
    assert (result.verdict, result.causes, result.warnings) == ("on_track", [], [])
    assert result.profit_rate.promised == pytest.approx(policy.metrics.profit_rate)


@pytest.mark.parametrize("thinned", ["attempts", "acceptance"])
def test_callers_whom_evictions_drive_away_may_ask_for_a_price_or_not(thinned):
    policy = policy_of(qos={"sensitivity": 10})
    truth, kept = Traffic.assumed_by(policy.problem), 1 - 10 * policy.metrics.preemption_probability
    assert kept < 0.8
    if thinned == "attempts":
        truth = truth.changed(attempts=kept)
    else:
        truth = replace(truth, would_pay=lambda rng, t: rng.uniform(10 - 10 / kept, 10, t.size))
    result = audit(policy, log_of(truth.sold(policy, 1)))
    assert (result.verdict, result.causes) == ("on_track", [])


def test_a_table_that_begins_above_0_does_not_count_those_who_would_pay_less():
    policy = policy_of(demand=table((4, 18), (10, 0)))
    result = audit(policy, log_of(Traffic.assumed_by(Problem(**CELL)).sold(policy, 1)))
    assert (result.verdict, result.causes) == ("on_track", [])
    assert "begins above price 0" in result.warnings[0]


def test_few_secondary_users_make_fewer_attempts():
    policy = policy_of(primary_rate=0, sources={"secondary": 4})
    # Each of 4 users idles for 4/30 of an hour, then calls for 1/5 with chance 1 − price/10.
    calling = 30 / 4 * (1 - policy.rows[0].prices[0] / 10) / 5
    result = audit(policy, log_of(week(policy_of())))
    assert result.attempt_rate.promised == pytest.approx(30 / (1 + calling), rel=0.01)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"preemptive": False}, "primaries that are turned away"),
        ({"waiting_room": {"places": 1, "cost_rate": 1}}, "time spent waiting"),
        ({"primary_rate": None, "primary_pricing": {"demand": LINEAR}}, "what primaries pay"),
    ],
)
def test_a_promise_that_sales_do_not_show_is_refused(changes, reason):
    with pytest.raises(SolverError, match=reason) as caught:
        audit(policy_of(**changes), log_of(week(policy_of(), 2)))
    assert caught.value.code == "unsupported_combination"


def test_a_policy_that_refuses_all_keeps_its_promise_and_says_so():
    policy = policy_of(primary_rate=300, preemption_cost=1000)
    result = audit(policy, log_of(week(policy)))
    assert (result.verdict, result.causes, result.learned) == ("on_track", [], None)
    assert result.acceptance.observed is None
    assert result.warnings == ["The policy refuses every call, so it promises nothing."]


def test_a_broker_that_refuses_all_is_short():
    result = audit(policy_of(), log_of(week(policy_of(primary_rate=300, preemption_cost=1000))))
    assert (result.verdict, result.profit_rate.observed) == ("short", 0)
    assert "100% of attempts were refused" in result.warnings[0]


def test_sales_at_other_prices_and_over_the_cap_are_warned_of():
    sales = log_of(week(policy_of(preemption_cost=0)))
    other, *more = audit(policy_of(max_preemption_probability=0.02), sales).warnings
    assert "not among the policy's" in other
    assert any("above the cap of 2.00%" in each for each in more)


def test_a_gap_is_left_out_with_a_warning():
    policy = policy_of()
    sales = week(policy)
    result = audit(policy, log_of(sales, (sales.times < 50.5) | (sales.times > 80.5)))
    assert result.duration == pytest.approx(WEEK - 30, abs=0.3)
    assert "silent for 30." in result.warnings[0]


def test_the_unrecorded_nights_of_a_quiet_cell_are_left_out():
    policy = policy_of(demand=LINEAR | {"max_rate": 0.9})
    sales = week(policy, 27 * 24)
    result = audit(policy, log_of(sales, sales.times % 24 < 12))
    assert result.duration == pytest.approx(27 * 12, rel=0.05)
    assert result.attempt_rate.low < 0.9 < result.attempt_rate.high


@pytest.mark.parametrize(("attempts", "verdict"), [(1, "on_track"), (0.7, "too_early")])
def test_real_nights_do_not_make_a_market_ahead(attempts, verdict):
    policy = policy_of(primary_rate=10)
    by_day = Callers(60 * attempts, 0.2, lambda hours: 1.0 * (hours % 24 < 12))
    sales = replace(Traffic.assumed_by(policy.problem), secondaries=by_day).sold(policy, 1)
    assert audit(policy, log_of(sales)).verdict == verdict


def test_times_rounded_to_the_hour_are_no_gaps():
    policy = policy_of()
    sales = week(policy)
    result = audit(policy, log_of(sales._replace(times=np.floor(sales.times))))
    assert (result.verdict, result.duration) == ("on_track", pytest.approx(WEEK - 1, abs=0.1))


def test_calls_cut_short_or_in_progress_do_not_look_shorter():
    policy = policy_of(channels=200, primary_rate=7, service_rate=0.05, preemption_cost=0)
    sales = week(policy)
    running = sales.times + sales.held > WEEK
    assert running.sum() > 30
    assert sales.evicted.sum() > 0.2 * sales.accepted.sum()
    sales = sales._replace(
        held=np.where(running, np.nan, sales.held), evicted=sales.evicted & ~running
    )
    length = audit(policy, log_of(sales)).mean_duration
    assert np.nanmean(sales.held) < length.low < 20 < length.high < 30


@pytest.mark.parametrize("rollout", ["at once", "side by side"])
def test_other_revisions_take_their_time_with_them(rollout):
    policy = policy_of()
    log = log_of(sales := week(policy))
    own = sales.times > WEEK / 2 if rollout == "at once" else np.arange(log.times.size) % 2 == 0
    log = replace(log, revisions=1 + own, prices=np.where(own, log.prices, 0))
    result = audit(policy, log, revision=2)
    assert (result.verdict, result.causes, result.attempts) == ("on_track", [], own.sum())
    assert result.duration == pytest.approx(WEEK / 2, rel=0.02)
    assert audit(policy, log, revision=3).attempts == 0


def test_rows_with_no_revision_count_with_a_warning_if_they_are_older():
    policy = policy_of()
    log = log_of(sales := week(policy, 24))
    result = audit(policy, log, revision=2, since=datetime.fromtimestamp(MONDAY + 7200, UTC))
    assert result.attempts == log.times.size
    assert result.warnings[0].startswith(f"{np.sum(sales.times < 2)} attempts are older")


def test_what_is_learned_mends_the_problem():
    policy = policy_of(
        time_unit="minute",
        primary_rate=0.75,
        service_rate=1 / 12,
        demand=LINEAR | {"max_rate": 0.5},
    )
    learned = audit(policy, log_of(week(policy, attempts=2, lengths=0.5))).learned
    assert learned.demand.points[0].rate == pytest.approx(1, rel=0.05)
    assert learned.secondary_service_rate == pytest.approx(1 / 6, rel=0.05)


def test_a_long_log_makes_a_small_audit_and_a_longer_one_is_refused():
    policy = policy_of(primary_rate=1, demand=LINEAR | {"max_rate": 0.2})
    sales = week(policy, 1200 * 24)
    assert len(audit(policy, log_of(sales, sales.times < 24_000)).model_dump_json()) < 16_000
    with pytest.raises(SolverError, match="1,100 days"):
        audit(policy, log_of(sales))


ODD_POLICIES = [
    CELL,
    CELL | {"demand": LINEAR | {"max_rate": 0}},
    CELL | {"channels": 1, "waiting_room": {"places": 1}},
    CELL | {"daily": {"timezone": "Asia/Kathmandu", "secondary": [0, 0, 0, 0, 5]}},
    labelled_fit(CELL | {"daily": {"timezone": "UTC", "secondary": [0, 2]}}, ZONE),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("fields", ODD_POLICIES, ids=range(len(ODD_POLICIES)))
def test_odd_logs_give_finite_answers(fields):
    policy, log = solve(Problem(**fields)), log_of(week(policy_of(), 9))
    nothing = np.zeros(log.times.size)
    for odd in (
        *(log.take(slice(count)) for count in (0, 1, 2, None)),
        log.take(np.r_[0, 0, 0, -1]),
        replace(log, times=nothing + MONDAY),
        replace(log, prices=nothing),
        replace(log, prices=nothing + 1e9),
        replace(log, durations=nothing + np.nan, evicted=log.accepted),
        replace(log, durations=np.where(log.accepted, 0, np.nan)),
    ):
        result = audit(policy, odd)
        # What is not finite would come back as null.
        assert Audit.model_validate_json(result.model_dump_json()) == result
