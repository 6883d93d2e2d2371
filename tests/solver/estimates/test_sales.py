"""What is learned from sales, against the callers that were drawn."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import lognorm, norm

from solver import LogOptions, SolverError, read_sales
from solver.estimates.demand.sales import learn
from tests.support.sales import Sales, sell
from tests.support.traffic import WEEK, ZONE, draw_calls

CURVES = {
    "uniform": lambda prices: np.clip(1 - prices / 10, 0, 1),
    "lognormal": lognorm(0.6, scale=4).sf,
    "narrow": norm(5, 0.8).sf,
    "two groups": lambda prices: [0.6, 0.4] @ lognorm(0.25, scale=[[2.5], [8]]).sf(prices),
}


def offered(times, prices, shares, seed=0):
    """Sales in a cell that is never full."""
    accepted = np.random.default_rng(seed).random(times.size) < shares
    return Sales(times, prices, accepted, np.where(accepted, 0.5, np.nan), accepted & False)


def learned(sales, **options):
    return learn(sales.log(), ZONE, "hour", **options).learned


def shares_at(prices, demand):
    points = np.array([(point.price, point.rate) for point in demand.points]).T
    return np.interp(prices, *points) / points[1, 0]


@pytest.mark.parametrize("name", CURVES)
def test_the_curve_is_the_callers_own_whatever_its_shape(name):
    times, _ = draw_calls(30, 2)
    prices = np.random.default_rng(1).uniform(1, 9, times.size).round(2)
    demand, tried = learned(offered(times, prices, CURVES[name](prices))).demand, np.arange(1.5, 7)
    assert shares_at(tried, demand) == approx(CURVES[name](tried), abs=0.03)
    assert demand.points[0].rate == approx(30, rel=0.03)


def test_high_prices_at_the_hours_when_callers_pay_more_do_not_flatten_the_curve():
    times, _ = draw_calls(30, 3)
    by_day = (times % 24 >= 8) & (times % 24 < 18)
    prices = np.where(by_day, 5.5, 3) * np.random.default_rng(1).lognormal(0, 0.2, times.size)
    shares = lognorm(0.5, scale=np.where(by_day, 5.5, 3)).sf(prices)
    demand, tried = learned(offered(times, prices.round(2), shares)).demand, np.arange(3.0, 7)
    truth = [10 / 24, 14 / 24] @ lognorm(0.5, scale=[[5.5], [3]]).sf(tried)
    assert shares_at(tried, demand) == approx(truth, abs=0.04)


@pytest.mark.parametrize("days", [7, 5])
def test_a_sudden_change_in_what_callers_pay_does_not_flatten_the_curves_tail(days):
    times, _ = draw_calls(30, 3)
    busy = (times % 24 >= 8) & (times % 24 < 18) & (times % WEEK < 24 * days)
    prices = np.where(busy, np.random.default_rng(1).uniform(5, 10, times.size).round(2), 5)
    paying = lognorm(0.5, scale=np.where(busy, 5.5, 3))
    demand, tried = learned(offered(times, prices, paying.sf(prices))).demand, np.arange(5.0, 15)
    assert shares_at(tried, demand) == approx(paying.sf(tried[:, None]).mean(axis=1), abs=0.02)


def test_attempts_are_counted_by_local_hour_refused_or_not_and_a_gap_is_not_quiet():
    times, _ = draw_calls(60, 3, shape=lambda hours: np.where(hours % 24 < 6, 1, 1 / 3))
    times = times[(times < WEEK) | (times > 2 * WEEK)]
    prices = np.where(np.arange(times.size) % 2, 3, np.nan)
    result = learned(offered(times, prices, (prices > 0) / 2))
    assert (result.attempts, result.lowest_price, result.highest_price) == (times.size, 3, 3)
    assert result.demand.points[0].rate == approx(30, rel=0.03)
    assert result.daily_factors == approx([2] * 6 + [2 / 3] * 18, rel=0.2)


def test_bare_times_are_on_the_cells_clock():
    times, _ = draw_calls(9, 1, shape=lambda hours: hours % 24 < 6)
    sales = offered(times, np.full(times.size, 3), 0.5)
    assert learn(read_sales(sales.csv()), ZONE, "hour").learned == learned(sales)


@pytest.mark.parametrize("sigma", [None, 0.8])
def test_lengths_are_the_true_ones_under_heavy_eviction(sigma):
    times, lengths = draw_calls(12, 3, seed=1, mean_hours=2)
    if sigma:
        lengths = np.random.default_rng(0).lognormal(np.log(2) - sigma**2 / 2, sigma, times.size)
    sales = sell(lambda *_: 1, 20, draw_calls(12, 3), (times, lengths), np.ones(times.size))
    assert sales.evicted.sum() > 0.4 * sales.accepted.sum()
    assert np.nanmean(sales.held) < 1.3
    secondaries = learn(sales.log(), ZONE, "hour")
    assert secondaries.learned.secondary_service_rate == approx(0.5, rel=0.1)
    drawn, deciles = secondaries.lengths.by_hour(7200) / 3600, [0.1, 0.5, 0.9]
    assert np.quantile(drawn, deciles) == approx(np.quantile(lengths, deciles), rel=0.15)
    assert drawn.mean() == approx(2, rel=0.06)


def test_lengths_follow_the_hour_at_which_a_call_begins():
    times, _ = draw_calls(20, 1)
    sales = offered(times, np.full(times.size, 3), 0.7)
    sales = sales._replace(held=np.where(sales.accepted, np.where(times % 24 < 12, 1, 5), np.nan))
    drawn = learn(sales.log(), ZONE, "hour").lengths.by_hour(1) / 3600
    assert drawn[[5, 17]].mean(axis=1) == approx([1, 5])


def test_a_call_in_progress_counts_its_time_so_far_unless_its_row_is_stale():
    rows = ["0,1,true,,", "9000,1,true,600,false", "9500,1,true,100,true", "9800,1,true,,"]
    text = "\n".join(["time,price,accepted,duration,evicted", *rows, "10000,1,false,,"])
    sales = read_sales(text.encode(), LogOptions(timestamp_unit="second"))
    assert learn(sales, "UTC", "hour").learned.secondary_service_rate == 3600 / (600 + 100 + 200)


@pytest.mark.parametrize(("paying", "step", "top"), [(5, None, 6), (5, 0.7, 5.6), (0, None, 2)])
def test_the_table_ends_a_safe_step_above_what_was_paid(paying, step, top):
    times, _ = draw_calls(9, 1)
    prices = np.resize([2.0, 4, 8], times.size)
    result = learned(offered(times, prices, prices < paying), price_step=step)
    assert result.demand.points[-1].price == top


def test_one_mistyped_price_does_not_lift_the_limit():
    times, _ = draw_calls(9, 1)
    prices = np.append(400, np.resize([2.0, 4], times.size - 1))
    assert learned(offered(times, prices, 1)).demand.points[-1].price < 10


@pytest.mark.parametrize(
    ("times", "price", "words"),
    [([1, 2], np.nan, "quoted a price"), ([1, 1], 3, "times"), ([1, 999], 3, "gaps")],
)
def test_a_log_that_can_show_nothing_is_refused(times, price, words):
    with pytest.raises(SolverError, match=words):
        learned(offered(np.array(times, float), np.full(2, price), 0))


def test_one_price_that_would_be_asked_again_gives_way_to_a_lower_one():
    times, _ = draw_calls(9, 2)
    demand = learned(offered(times, np.full(times.size, 4.0), 0.61)).demand
    prices = np.arange(1, 6, 0.05)
    assert 3.1 < prices[np.argmax(prices * shares_at(prices, demand))] < 3.7
    assert shares_at(4, demand) == approx(0.61, abs=0.02)
