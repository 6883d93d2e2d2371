import numpy as np
import pytest
from pytest import approx

from solver import SolverError, estimate_traffic
from tests.support.exports import at, read, refusal, table, warns

HOUR, MIDNIGHT = 3600, -9 * 3600
# Two days of calls that last 90 s: 40 in the first hour of the day, 80 in the second, and so on.
HOURS = [(MIDNIGHT + hour * HOUR, 40 * (hour % 24 + 1)) for hour in range(48)]
FACTORS = np.arange(1, 25) / 12.5

REPORTS = {
    "Erlangs": ("time,attempts,Erlangs", lambda t, n: [(at(t), n, n / 40)]),
    "total seconds": ("period_start,calls,total_duration", lambda t, n: [(at(t), n, n * 90)]),
    "total minutes": ("Hour,Total Calls,Total Minutes", lambda t, n: [(at(t), n, n * 1.5)]),
    "a total as a clock": (
        "date,Number of calls,Talk time",
        lambda t, n: [(at(t), n, f"{n // 40}:00:00")],
    ),
    "a mean length": ("Interval,Calls Offered,AHT (s)", lambda t, n: [(at(t), n, 90)]),
    "quarters of an hour": (
        "Result Time,Granularity Period (min),TCH Seizure Requests,TCH Traffic Volume (Erl)",
        lambda t, n: [(at(t + 900 * k), 15, n // 4, n / 40) for k in range(4)],
    ),
    "ends only": ("End Time,Call Attempts,Traffic", lambda t, n: [(at(t + HOUR), n, n / 40)]),
    "ends a second early": (
        "start,end,attempts,erl",
        lambda t, n: [(at(t), at(t + HOUR - 1), n, n / 40)],
    ),
    "a date and an hour": (
        "Date,Hour,Call Attempts,Traffic (Erl)",
        lambda t, n: [(at(t, "%F"), at(t, "%-H"), n, n / 40)],
    ),
    "a date and a span": (
        "Date,Time,Call Attempts,Traffic (Erl)",
        lambda t, n: [(at(t, "%F"), f"{at(t, '%R')}-{at(t + HOUR, '%R')}", n, n / 40)],
    ),
    "the month first": ("time,calls,duration", lambda t, n: [(at(t, "%m/%d/%Y %R"), n, n * 90)]),
    "compact hours": ("time,attempts,erl", lambda t, n: [(at(t, "%Y%m%d%H"), n, n / 40)]),
    "among other counters": (
        "Time,SDCCH Attempts,SDCCH Traffic (Erl),HO Attempts,Call Attempts,Dropped Calls,TCH Erl",
        lambda t, n: [(at(t), 3 * n, 1, 7, n, 2, n / 40)],
    ),
    "exported twice": ("time,attempts,erl", lambda t, n: [(at(t), n, n / 40)] * 2),
    "two cells alike": (
        "time,cell,attempts,erl",
        lambda t, n: [(at(t), cell, n // 2, n / 80) for cell in "AB"],
    ),
}


def report(header, rows, hours=HOURS):
    return table(header, *[row for time, calls in hours for row in rows(time, calls)])


@pytest.mark.parametrize(("header", "rows"), REPORTS.values(), ids=REPORTS)
def test_a_counter_report_gives_rates_and_daily_factors(header, rows):
    estimate = estimate_traffic(read(report(header, rows)))
    assert (estimate.calls, estimate.arrival_rate) == (24_000, approx(500))
    assert estimate.mean_duration * HOUR == approx(90)
    assert estimate.daily_factors == approx(FACTORS)
    assert estimate.weekly_load.mean[47:51] == [None, approx(1), approx(2), approx(3)]  # Wednesday
    assert warns(estimate, "counter report")
    assert warns(estimate, "duration_cv of 1 are assumed")


def test_unknown_headers_draw_a_warning_and_can_be_named():
    text = report("start,end,K3010,K3014", lambda t, n: [(at(t), at(t + HOUR), n, n / 40)])
    assert warns(read(text), "every 60 minutes", "count_column")
    log = read(text, count_column="K3010", erlangs_column="4")
    assert estimate_traffic(log, "second").mean_duration == approx(90)
    assert (log.columns["count"], log.columns["erlangs"]) == ("K3010", "K3014")


@pytest.mark.parametrize(
    ("header", "option"),
    [
        ("time,Erlangs,users", "count_column"),
        ("time,attempts,users", "erlangs_column"),
        ("time,MO attempts,MT attempts", "count_column"),
    ],
)
def test_a_report_that_lacks_a_figure_asks_for_it(header, option):
    assert option in refusal(report(header, lambda t, n: [(at(t), n, n + 1)]))


LOADS = {
    "Erlangs": ("time,Traffic (Erl)", lambda t, n: [(at(t), n / 40)], {}),
    "users": ("time,cell,Max RRC users,Avg RRC users", lambda t, n: [(at(t), 7, n, n / 40)], {}),
    "with ends": ("start,end,Connected UEs", lambda t, n: [(at(t), at(t + HOUR), n / 40)], {}),
    "the only figure": ("time,K3014", lambda t, n: [(at(t), n / 40)], {}),
    "a share": ("time,PRB usage", lambda t, n: [(at(t), n / 2000)], {"erlangs_scale": 50}),
    "a percentage": ("time,DL", lambda t, n: [(at(t), f"{n / 20}%")], {"erlangs_scale": "50/100"}),
}


@pytest.mark.parametrize(("header", "rows", "scale"), LOADS.values(), ids=LOADS)
def test_a_report_of_load_alone_needs_the_mean_call_length(header, rows, scale):
    text = report(header, rows)
    assert "Set mean_duration" in refusal(text)
    assert "duration_column" not in refusal(text)
    if scale:
        assert "Set erlangs_scale" in refusal(text, mean_duration=90)
    log = read(text, mean_duration=1.5, duration_unit="minute", **scale)
    estimate = estimate_traffic(log)
    assert (log.counters.mean_duration, estimate.arrival_rate) == approx((90, 500))
    assert estimate.daily_factors == approx(FACTORS)
    assert warns(estimate, "only as right as")


def test_a_report_of_attempts_alone_takes_its_load_from_the_mean_call_length():
    log = read(report("time,attempts", lambda t, n: [(at(t), n)]), mean_duration=90)
    assert (log.counters.busy_seconds[:2].tolist(), log.counters.mean_duration) == (
        [3600, 7200],
        None,
    )


def test_a_load_far_above_the_channels_draws_a_warning():
    counters = read(report(*REPORTS["Erlangs"]))  # 22 Erlangs or more for an eighth of the day
    calls = read(table("start,duration", *[(at(10 * k), 220) for k in range(900)]))
    for log, option in (counters, "erlangs_scale"), (calls, "duration_unit"):
        assert list(log.load_warnings(channels=20)) == []
        (warning,) = log.load_warnings(channels=10)
        assert all(words in warning for words in ["10 channels", "22 calls", option])


def test_counts_at_odd_times_are_read_as_calls_with_a_warning():
    log = read(table("start,calls,duration", *[(at(k * k), 3 + k, 90) for k in range(9)]))
    assert len(log.starts) == 9
    assert warns(log, "'calls'", "count_column")


def test_missing_periods_are_not_taken_for_idle_ones():
    estimate = estimate_traffic(read(report(*REPORTS["Erlangs"], HOURS[:30] + HOURS[35:])))
    assert (estimate.arrival_rate, estimate.daily_factors) == (approx(500), approx(FACTORS))
    assert warns(estimate, "no rows for 5.0 hours")


def test_a_period_is_shared_between_the_local_hours_that_it_touches():
    text = report("time,attempts,erl", lambda t, n: [(at(t) + "Z", n, n / 40)])
    factors = estimate_traffic(read(text, timezone="Asia/Kolkata")).daily_factors
    assert factors == approx((np.roll(FACTORS, 5) + np.roll(FACTORS, 6)) / 2)


def test_the_hours_of_a_typical_day_need_no_date():
    rows = [(hour, calls, calls / 40) for hour, (_, calls) in enumerate(HOURS[:24])]
    estimate = estimate_traffic(read(table("hour,attempts,erlangs", *rows)))
    assert (estimate.arrival_rate, estimate.daily_factors) == (approx(500), approx(FACTORS))
    assert "date_column" in refusal(table("hour,attempts,erlangs", *rows, *rows))


def test_daily_totals_give_a_rate_but_no_factors():
    rows = [(at(day * 24 * HOUR, "%F"), 2400 + day, 60 * (2400 + day)) for day in range(5)]
    estimate = estimate_traffic(read(table("date,calls,duration", *rows)), "minute")
    assert (estimate.arrival_rate, estimate.mean_duration) == approx((2402 / 1440, 1))
    assert estimate.daily_factors is None


def test_busy_hours_are_not_taken_for_whole_days():
    hours = [(day * 24 * HOUR + hour * HOUR, 400) for day, hour in enumerate([1, 3, 2, 8, 1, 2])]
    assert "end_column" in refusal(report(*REPORTS["Erlangs"], hours))


def test_the_intervals_cover_the_truth():
    random, covered = np.random.default_rng(3), []
    for _ in range(40):
        counts = random.poisson(100, 72)
        rows = [(at(k * HOUR), n, round(random.gamma(n, 90))) for k, n in enumerate(counts)]
        estimate = estimate_traffic(read(table("time,calls,duration", *rows)))
        truths = (estimate.arrival_rate_interval, 100), (estimate.service_rate_interval, 40)
        covered.append([each.low <= truth <= each.high for each, truth in truths])
    assert np.mean(covered, axis=0).min() >= 0.9


def test_what_needs_single_calls_refuses_counters():
    with pytest.raises(SolverError, match="A fit needs each call's start and end"):
        read(report(*REPORTS["Erlangs"])).require_calls("A fit")
