from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pytest import approx

from solver import SolverError, estimate_traffic
from tests.support.exports import at, read, refusal, table, unix, warns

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
    "a date, an hour and a minute": (
        "Date,Hour,Minute,Call Attempts,Traffic (Erl)",
        lambda t, n: [(at(t, "%F"), at(t, "%-H"), 15 * k, n // 4, n / 40) for k in range(4)],
    ),
    "a warehouse's parts of a time": (
        "DATE_ID,HOUR_ID,MIN_ID,attempts,erl",
        lambda t, n: [(at(t, "%Y%m%d,%H.0"), f"{30 * k}.0", n // 2, n / 40) for k in range(2)],
    ),
    "a minute beside a whole hour": (
        "time,minute,attempts,erl",
        lambda t, n: [(at(t), 30 * k, n // 2, n / 40) for k in range(2)],
    ),
    "a column for each part": (
        "Year,Month,Day,Hour of day,Mins,attempts,erl",
        lambda t, n: [(at(t, "%Y,%-m,%-d,%R"), 30 * k, n // 2, n / 40) for k in range(2)],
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
    "users": ("time,queue,Max RRC users,Avg RRC users", lambda t, n: [(at(t), 7, n, n / 40)], {}),
    "with ends": ("start,end,Connected UEs", lambda t, n: [(at(t), at(t + HOUR), n / 40)], {}),
    "traffic": ("start,end,Traffic", lambda t, n: [(at(t), at(t + HOUR), n / 40)], {}),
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


@pytest.mark.parametrize("load", ["Traffic (Erl)", "Connected users", "PRB use (%)"])
def test_a_load_is_not_taken_for_call_lengths_even_if_named_so(load):
    text = report(f"time,{load}", lambda t, n: [(at(t), n / 40)])
    assert "Set mean_duration" in refusal(text, duration_column=load)


def test_a_spreadsheets_dates_are_not_taken_for_the_seconds_of_a_typical_day():
    text = report(
        "start,end,attempts,erl",
        lambda t, n: [(45791.375 + t / 86400, 45791.375 + (t + HOUR) / 86400, n, 1)],
    )
    assert "timestamp_unit" in refusal(text)
    assert set(read(text, timestamp_unit="day").counters.lengths) == {HOUR}


def test_a_share_beside_attempts_is_the_load_once_it_has_a_scale():
    text = report("time,RRC attempts,PRB use (%)", lambda t, n: [(at(t), n, n / 20)])
    assert estimate_traffic(read(text, erlangs_scale=0.5), "second").mean_duration == approx(90)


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


@pytest.mark.parametrize(
    ("header", "part"),
    [
        ("Date,Hour,Quarter", lambda t, k: (at(t, "%F,%H"), k + 1)),
        ("Date,Hour,Viertel", lambda t, k: (at(t, "%F,%H"), 15 * k)),
        ("Date,Godzina,Kwadrans", lambda t, k: (at(t, "%F,%H"), k)),
        ("Date,Od", lambda t, k: (at(t, "%F"), at(t + 900 * k, "%R"))),
    ],
)
def test_parts_of_a_period_under_unknown_headers_are_not_added_up(header, part):
    hours = [(time + day * 48 * HOUR, calls) for day in range(2) for time, calls in HOURS]
    text = report(
        header + ",attempts,erl", lambda t, n: [(*part(t, k), n + k, n) for k in range(4)], hours
    )
    assert "times the load" in refusal(text)


def test_rows_that_an_unknown_column_parts_are_added_up_and_it_is_named():
    text = report("time,DN,attempts,erl", lambda t, n: [(at(t), "a", n, 1), (at(t), "b", n, 2)])
    assert warns(read(text), "48 rows share their period", "'DN' tells them apart")


@pytest.mark.parametrize("ends", [False, True])
@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(("minutes", "rise"), [(60, 1), (15, 1), (60, 0)])
def test_the_hour_that_repeats_when_clocks_go_back_is_two_hours(minutes, rise, step, ends):
    def local(time):
        return f"{datetime.fromtimestamp(time, ZoneInfo('Europe/Rome')):%F %R}"

    starts = unix("2025-10-25 12:00") + np.arange(0, 24 * HOUR, 60 * minutes)
    calls = 40 + rise * np.arange(len(starts)) % 7
    rows = [(local(t), local(t + 60 * minutes), n, 2) for t, n in zip(starts, calls, strict=True)]
    text = table(f"start,{'end' if ends else 'x'},attempts,erl", *rows[::step])
    log = read(text, timezone="Europe/Rome")
    assert (log.counters.starts.tolist(), log.counters.calls.tolist()) == (
        list(starts),
        list(calls),
    )
    assert (set(log.counters.lengths), len(log.warnings)) == ({60 * minutes}, 1)
    if not ends:  # with no zone, the two cannot be placed, but neither are they added up
        assert set(read(text).counters.busy_seconds) == {2 * 60 * minutes}
        assert warns(read(text), "set timezone") == bool(rise)


def test_a_days_erlangs_may_be_a_sum_and_a_load_under_1_a_share():
    days = table("date,attempts,erl", *[(at(day * 24 * HOUR, "%F"), 960, 24) for day in range(5)])
    assert warns(read(days), "If it is a sum", "erlangs_scale to 1/24")
    scaled = read(days, erlangs_scale="1/24")
    assert estimate_traffic(scaled, "second").mean_duration == approx(90)
    assert not warns(scaled, "erlangs_scale")
    shares = report("time,load", lambda t, n: [(at(t), n / 1000)])
    assert warns(read(shares, mean_duration=90), "never above 1", "erlangs_scale")
    assert warns(read(shares, mean_duration=90, erlangs_scale=0.5), "never above 1")


def test_hours_that_count_from_1_draw_a_warning():
    rows = [(at(t, "%F"), int(at(t, "%H")) + 1, n, 1) for t, n in HOURS]
    assert warns(read(table("date,hour,attempts,erl", *rows)), "runs up to 24")


def test_options_that_a_log_has_no_use_for_are_named():
    assert warns(read(report(*REPORTS["Erlangs"]), mean_duration=5), "mean_duration was not used")
    totals = report(*REPORTS["total seconds"])
    assert warns(read(totals, erlangs_scale=5), "erlangs_scale was not used")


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
