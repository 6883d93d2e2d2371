import json
from datetime import datetime

import numpy as np
import pytest
from pytest import approx
from scipy.stats import chi2

from solver import CallLog, LogOptions, estimate_traffic, read_log
from solver.errors import SolverError
from solver.records import Skipped
from tests.support.exports import warns

HOUR, DAY = 3600, 86_400
MIDNIGHT = datetime.fromisoformat("2024-01-01T00:00Z").timestamp()


@pytest.fixture
def random():
    return np.random.default_rng(1)


def estimate(starts, durations=60.0, **keywords):
    log = CallLog(
        starts=MIDNIGHT + np.sort(starts),
        durations=np.broadcast_to(durations, len(starts)),
        utc_offsets=np.zeros(len(starts)),
        timezone="UTC",
        skipped=Skipped(count=0, rows=[]),
        warnings=[],
    )
    return estimate_traffic(log, **keywords)


def estimate_text(starts, **options):
    text = "start,duration\n" + "".join(f"{start},60\n" for start in starts)
    return estimate_traffic(read_log(text.encode(), LogOptions(**options)))


def poisson(random, rate, hours):
    return random.uniform(0, hours * HOUR, random.poisson(rate * hours))


def bursts(random, rate, hours):
    starts = np.repeat(poisson(random, rate / 5, hours), 5)
    return starts + random.uniform(0, 3, len(starts))


def moody_days(random, rate, hours):
    rates = rate * random.gamma(10, 0.1, hours // 24)
    return np.concatenate([day * DAY + poisson(random, r, 24) for day, r in enumerate(rates)])


@pytest.mark.parametrize(("unit", "seconds"), [("second", 1), ("minute", 60), ("hour", HOUR)])
def test_rates_are_in_the_time_unit(unit, seconds):
    result = estimate([0, 100, 600], [30.0, 60.0, 90.0], time_unit=unit)
    assert (result.calls, result.time_unit) == (3, unit)
    assert result.arrival_rate == approx(2 / 600 * seconds)
    assert result.mean_duration == approx(60 / seconds)
    assert result.service_rate == approx(seconds / 60)
    assert result.duration_cv == approx(0.5)


def test_the_interval_is_never_narrower_than_the_exact_poisson_one():
    interval = estimate(np.linspace(0, 10 * HOUR, 101)).arrival_rate_interval
    assert interval.low == approx(chi2.ppf(0.025, 200) / 2 / 10)
    assert interval.high == approx(chi2.ppf(0.975, 202) / 2 / 10)


@pytest.mark.parametrize(
    ("arrivals", "hours"),
    [(poisson, 3), (poisson, 120), (bursts, 10), (bursts, 26), (moody_days, 240)],
)
def test_intervals_cover_the_truth_even_when_arrivals_are_overdispersed(random, arrivals, hours):
    covered = []
    for _ in range(100):
        starts = arrivals(random, 30, hours)
        result = estimate(starts, random.exponential(360, len(starts)))
        truths = [(result.arrival_rate_interval, 30), (result.service_rate_interval, 10)]
        truths += [(interval, 1) for interval in (result.daily_factor_intervals or [])[9:10]]
        covered.append([interval.low <= truth <= interval.high for interval, truth in truths])
    assert np.mean(covered, axis=0).min() >= 0.9


def test_factors_allow_for_how_long_each_hour_was_watched():
    # A day and a half, so two mornings at 12 calls an hour but one afternoon at 4.
    rates = [12] * 12 + [4] * 12 + [12] * 12
    hours = [hour + (np.arange(rate) + 0.5) / rate for hour, rate in enumerate(rates)]
    result = estimate(np.concatenate(hours) * HOUR)
    assert result.arrival_rate == approx(8)
    assert result.daily_factors == approx([1.5] * 12 + [0.5] * 12, rel=0.03)


def test_an_hour_without_calls_has_factor_zero_but_room_for_doubt():
    result = estimate(np.arange(11.0) * DAY + 9.5 * HOUR)
    assert result.daily_factors == approx([0] * 9 + [24] + [0] * 14)
    silent = result.daily_factor_intervals[3]
    assert (silent.low, silent.high) == approx((0, -np.log(0.025) / 10 * 24))


def test_the_weekly_load_agrees_with_a_count_second_by_second(random):
    starts = np.sort(random.integers(2 * HOUR + 700, 9 * DAY, 2000))  # from a Monday
    lengths = random.integers(0, 5000, len(starts))
    level = np.zeros(10 * DAY)
    for start, length in zip(starts, lengths, strict=True):
        level[start : start + length] += 1
    seconds = np.arange(starts[0], starts[-1])
    hours = [level[seconds[seconds // HOUR % 168 == hour]] for hour in range(0, 168, 5)]
    load = estimate(starts, lengths.astype(float)).weekly_load
    assert load.mean[::5] == approx([hour.mean() for hour in hours])
    assert load.peak[::5] == [hour.max() for hour in hours]
    short = estimate([HOUR, 2 * HOUR], 1800.0).weekly_load
    assert (short.mean[:3], short.peak[:3]) == ([None, 0.5, None], [None, 1, None])


def test_less_than_a_day_gives_no_factors():
    result = estimate(np.linspace(0, 23 * HOUR, 100))
    assert (result.daily_factors, result.daily_factor_intervals) == (None, None)
    assert warns(result, "does not cover a whole day")


@pytest.mark.parametrize(
    ("suffix", "timezone", "hour", "named"),
    [
        ("", None, 9, None),
        ("-05:00", None, 9, None),
        ("Z", None, 9, "UTC"),
        ("", "Asia/Kolkata", 9, "Asia/Kolkata"),
        ("Z", "Asia/Kolkata", 15, "Asia/Kolkata"),
    ],
)
def test_hours_follow_the_timezone_or_else_the_written_clock(suffix, timezone, hour, named):
    starts = [f"2024-01-{day}T09:40{suffix}" for day in range(10, 15)]
    result = estimate_text(starts, timezone=timezone)
    assert (np.argmax(result.daily_factors), result.timezone) == (hour, named)


def test_a_change_of_clocks_does_not_disturb_steady_traffic():
    starts = datetime.fromisoformat("2024-10-26T00:00Z").timestamp() + np.arange(0, 3 * DAY, 600)
    result = estimate_text(starts, timezone="Europe/Rome")
    assert result.arrival_rate == approx(6, rel=0.01)
    assert result.daily_factors == approx([1] * 24, rel=0.07)


@pytest.mark.parametrize(("rate", "hours"), [(1, 100), (20, 24 * 30), (500, 25), (5000, 72)])
@pytest.mark.parametrize("resolution", [0.001, 60])
def test_a_poisson_log_draws_only_the_warning_about_blocked_calls(random, rate, hours, resolution):
    starts = poisson(random, rate, hours) // resolution * resolution
    (warning,) = estimate(starts, random.exponential(120, len(starts))).warnings
    assert "blocked calls" in warning
    assert "too low" in warning


def test_lengths_far_from_exponential_are_reported(random):
    starts = poisson(random, 50, 48)
    for lengths in [60.0, random.gamma(4, 30, len(starts)), random.lognormal(4, 1.5, len(starts))]:
        assert warns(estimate(starts, lengths), "far from exponential")
    assert warns(estimate(starts, np.arange(len(starts)) % 4.0), "length 0")


def test_arrivals_far_from_poisson_are_reported(random):
    assert warns(estimate(bursts(random, 50, 48)), "bursts")
    assert warns(estimate(np.arange(0, DAY, 60.0)), "more evenly")
    assert warns(estimate(moody_days(random, 50, 480)), "from day to day")
    day = poisson(random, 50, 24)
    assert warns(estimate(np.append(day, day + 9 * DAY)), "8.0 days")


def weekdays(random, rate, hours):
    starts = poisson(random, rate, hours)
    return starts[(starts // DAY % 7 < 5) | (random.random(len(starts)) < 0.5)]


@pytest.mark.parametrize(
    ("arrivals", "length", "sign"),
    [
        (poisson, 60.0, "far from exponential"),
        (bursts, None, "bursts"),
        (moody_days, None, "from day to day"),
        (weekdays, None, "weekly cycle"),
    ],
)
def test_traffic_that_departs_from_the_model_points_to_a_fit(random, arrivals, length, sign):
    starts = arrivals(random, 50, 24 * 21)
    result = estimate(starts, length or random.exponential(120, len(starts)))
    assert warns(result, sign)
    assert warns(result, "spotband fit", "POST /v1/policies/{id}/fits")


def test_a_weekly_cycle_names_its_days_and_is_not_seen_in_days_that_merely_differ(random):
    starts = poisson(random, 50, 24 * 28)  # from a Monday
    assert warns(estimate(starts[starts // DAY % 7 != 6]), "weekly cycle", "a Sunday 0.00")
    assert not warns(estimate(moody_days(random, 50, 24 * 28)), "weekly cycle")


def test_a_daily_cycle_is_reported_and_not_mistaken_for_bursts(random):
    starts = poisson(random, 2000, 72)
    starts = starts[random.random(len(starts)) < 0.5 + 0.4 * np.sin(2 * np.pi * starts / DAY)]
    cycle, _ = estimate(starts, random.exponential(120, len(starts))).warnings
    assert "daily cycle" in cycle


@pytest.mark.parametrize(
    ("starts", "durations", "cause"),
    [([0], 60.0, "one usable call"), ([5, 5], 60.0, "same instant"), ([0, 5], 0.0, "length 0")],
)
def test_a_log_without_rates_is_refused(starts, durations, cause):
    with pytest.raises(SolverError, match=cause) as error:
        estimate(starts, durations)
    assert error.value.code == "invalid_log"


@pytest.mark.parametrize("starts", [[0, 0.001], [0, 170 * 365 * DAY], [0] * 50 + [DAY]])
def test_the_thinnest_logs_give_finite_numbers(starts):
    result = estimate(starts)
    json.dumps(result.model_dump(), allow_nan=False)
    interval = result.arrival_rate_interval
    assert interval.low <= result.arrival_rate <= interval.high
