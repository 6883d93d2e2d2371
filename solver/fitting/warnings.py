"""Warn when a fit's figures may be a poor guide to the coming week."""

from collections.abc import Iterator

import numpy as np
import scipy

from solver.estimates.demand.sales import Secondaries, too_alike
from solver.fields import DAY_SECONDS, Floats
from solver.fitting.timeline import Timeline
from solver.metrics import SimulatedValue
from solver.problem import Problem
from solver.problem.stored_fit import FROM_SALES

_FEW_CALLS = 500
_MANY_BLOCKED = 0.05
_CHANCE = 0.002
_FEW_SALES, _FEWEST_PRICES, _FEW_DAYS = 100, 8, 6
_EDGE = 1.02


def log_warnings(timeline: Timeline, profit: SimulatedValue) -> Iterator[str]:
    """Warn of a possible loss, a short call log, many blocked calls or a drifting load."""
    if profit.low < 0 < profit.mean:
        yield f"These prices may lose money: the profit's 95% interval reaches {profit.low:.3g}."
    pieces, calls = timeline.pieces, timeline.primaries.sum()
    if pieces.period_days == 1:
        days = pieces.by_period(pieces.seconds).sum() / DAY_SECONDS
        yield (
            f"The log is short: {days:.1f} measured days cannot show how weeks differ, so the "
            "prices may earn less than predicted. Fit again with four weeks or more."
        )
    if calls < _FEW_CALLS:
        yield f"The log is short of calls: with only {calls:.0f}, the prices and risks are rough."
    if timeline.blocked.sum() > _MANY_BLOCKED * calls:
        yield (
            f"{timeline.blocked.sum() / calls:.0%} of the log's calls would not fit in "
            f"{timeline.problem.channels:,} channels, and were dropped. Check channels, and that "
            "the log is of one cell."
        )
    if drift := _drift(timeline):
        yield (
            f"The load drifts: {drift}. The prices suit the log as a whole, not its end. Fit the "
            "latest weeks alone, and fit again often."
        )


def _drift(timeline: Timeline) -> str | None:
    """Return a phrase that describes a drift in the primaries' load; None if there is none.

    A drift is a trend over the log, or a jump in its last week, that is large and statistically
    significant. Each day is compared only with the same day of other weeks.
    """
    pieces, steps = timeline.pieces, timeline.steps
    measured = pieces.periods >= 0
    time, busy = (
        np.bincount(pieces.days, np.bincount(steps.pieces, each, measured.size) * measured)
        for each in (steps.lengths, steps.lengths * steps.primaries)
    )
    days = np.flatnonzero(time >= 0.9 * time.max())
    loads, weekdays = busy[days] / time[days], np.unique(days % 7, return_inverse=True)[1]
    freedom = days.size - weekdays.max() - 2

    def beside_its_weekday(values: Floats) -> Floats:
        apart: Floats = values - (np.bincount(weekdays, values) / np.bincount(weekdays))[weekdays]
        return apart

    if freedom < 3 or not loads.any():
        return None
    for when, shape, large in (
        ("over the log", (days - days[0]) / (days[-1] - days[0]), 0.1),
        ("in the last week", (days > days[-1] - 7).astype(float), 0.2),
    ):
        cause, effect = beside_its_weekday(shape), beside_its_weekday(loads)
        if not cause.any():
            continue
        change = cause @ effect / (cause @ cause)
        error = np.sqrt(np.sum((effect - change * cause) ** 2) / freedom / (cause @ cause))
        chance = 2 * scipy.special.stdtr(freedom, -abs(change) / error) if error else 0.0
        if chance < _CHANCE and abs(change) > large * loads.mean():
            way = "rises" if change > 0 else "falls"
            return f"it {way} by {abs(change) / loads.mean():.0%} of its mean {when}"
    return None


def sales_warnings(
    problem: Problem, secondaries: Secondaries, overlap: float, sold_at: float | None
) -> Iterator[str]:
    """Yield warnings about what a fit could not learn well from its sales log.

    The first is always yielded, and marks the fit as made with sales. `overlap` is the share of the
    call log's hours that the sales cover. `sold_at` is the median price paid under the new prices,
    or None if they sell nothing.
    """
    learned, prices = secondaries.learned, secondaries.sales.prices
    tried, top = prices[prices > 0], learned.demand.points[-1].price
    yield f"{FROM_SALES} at {tried.min():g} to {tried.max():g}, and is less sure at other prices."
    if not learned.sales:
        yield (
            f"No one paid, so prices come down below {top:g}, the lowest that was offered. The "
            "demand there is a guess, and so is the profit: sell for a week, and fit again."
        )
    elif learned.sales < _FEW_SALES:
        yield (
            f"There are few sales: with only {learned.sales}, the demand, the call lengths and the "
            "profit are rough. Fit again as sales come in."
        )
    if learned.sales and secondaries.lengths.are_few:
        yield (
            "Too few calls in the sales log have a length, so their lengths are assumed, and the "
            "evictions may be far off. Record each call's duration when it ends."
        )
    if too_alike(tried):
        yield (
            f"The prices tried, {tried.min():g} to {tried.max():g}, are too alike to tell how "
            "demand changes with the price, so that is assumed. Fit again after a week."
        )
    low, high = np.quantile(tried, [0.01, 0.99])
    if sold_at is None or not low * _EDGE < sold_at < high / _EDGE:
        yield (
            f"The best price lies at or beyond the edge of those tried, {low:.4g} to {high:.4g}, "
            "so a better one may lie further out. Sell at the new prices, and fit again."
        )
    if (days := np.ptp(secondaries.watched, axis=1).sum() / DAY_SECONDS) < _FEW_DAYS:
        yield (
            f"The sales cover only {days:.2g} days, and the rest of the week is taken to be like "
            "them. Fit again with a whole week or more."
        )
    if not overlap:
        yield (
            "The sales do not overlap the log, so secondaries were assumed to come in its weeks as "
            "they did at the same hours of their own, unrelated to how busy primaries were."
        )
    if top < _FEWEST_PRICES * (problem.price_step or 0):
        yield f"A price_step of {problem.price_step:g} is coarse for prices up to {top:g}."
