"""Learn from a sales log when secondaries come, what they pay and how long they stay."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from solver.errors import SolverError
from solver.estimates.demand.acceptance import SLOTS, Acceptance, AcceptanceCurve, slots_of
from solver.estimates.demand.lengths import Lengths
from solver.fields import (
    DAY_SECONDS,
    HOUR_SECONDS,
    HOURS,
    SECONDS,
    Floats,
    Indices,
    Result,
    TimeUnit,
)
from solver.problem.demand import DemandPoint, TableDemand
from solver.problem.grid import PriceGrid
from solver.records import CallLog, SalesLog
from solver.records.stretches import stretches_of
from solver.schedule import Schedule, utc_offsets

# The table ends at this multiple of the highest price paid. At 2, prices overshot a narrow curve.
_SAFE_STEP = 1.5
_ALMOST_NO_SALES = 5
_ALIKE = 0.05  # prices are alike if the standard deviation of their logs is below this
_TABLE_POINTS = 48
_UNSEEN_DAYS = 0.2  # the share by which days are taken to differ, where too few were seen


class PriceBand(Result):
    """How many attempts were quoted a price in one narrow band, and how many of them paid."""

    price: float = Field(description="Their mean price.")
    offered: int = Field(description="How many attempts were quoted such a price.")
    accepted: int = Field(description="How many of them paid it.")


class Learned(Result):
    """The secondaries' demand, daily cycle and call length, as learned from a sales log."""

    attempts: int = Field(description="Attempts in the sales log, quoted or refused.")
    sales: int = Field(description="Those of them that paid.")
    lowest_price: float = Field(description="The lowest price that was offered.")
    highest_price: float = Field(description="The highest price that was offered.")
    demand: TableDemand = Field(
        description="Callers per time unit who would pay each price, over the whole day. It ends "
        "a safe step above the prices that were paid."
    )
    secondary_service_rate: float | None = Field(
        description="1 / the mean length of a call that is not cut off. In an audit, null if no "
        "call has ended by itself."
    )
    daily_factors: list[float] = Field(
        description="Factors on `demand` for the 24 local hours: a problem's `daily.secondary`."
    )
    acceptance: list[PriceBand] = Field(
        description="What callers really did, by rising price, to set beside `demand`."
    )


@dataclass(frozen=True, eq=False)
class Secondaries:
    """Everything learned about secondaries from a sales log.

    `learned` is the summary that users see, which supplies a problem's fields. `acceptance` and
    `lengths` are the full models of what callers would pay and how long they stay.
    """

    sales: SalesLog  # on the cell's clock
    watched: Floats  # the begin and end of each stretch that the log covers, in Unix time
    acceptance: Acceptance
    lengths: Lengths
    learned: Learned

    @property
    def rate_error(self) -> float:
        """The relative standard error of the rate of attempts: 0.05 means 5% of that rate.

        It is estimated from how much the count of attempts varies from day to day, and is at most
        0.2. A log of under three whole days gets 0.2.
        """
        times, counts = self.sales.times, []
        for begin, end in self.watched:
            counts += np.diff(np.searchsorted(times, np.arange(begin, end, DAY_SECONDS))).tolist()
        days = np.array(counts, float)
        if days.size < 3:
            return _UNSEEN_DAYS
        # Days a week apart differ by chance alone, and others by the week's cycle too.
        variance = np.mean((days[7:] - days[:-7]) ** 2) / 2 if days.size > 10 else days.var(ddof=1)
        return min(float(np.sqrt(variance / days.size) / days.mean()), _UNSEEN_DAYS)


def learn(
    sales: SalesLog, timezone: str, time_unit: TimeUnit, price_step: float | None = None
) -> Secondaries:
    """Learn the secondaries' demand, daily cycle and call lengths from a sales log.

    `timezone` is the cell's, and rates are per `time_unit`. The demand table's top price is a
    multiple of `price_step`.

    Raises `SolverError` if the log covers less than a minute, or quotes no price above 0.
    """
    if not (sales.prices > 0).any():
        raise SolverError(
            "invalid_log",
            "No attempt in the sales log was quoted a price above 0, so it cannot show what "
            "callers would pay. Sell for a while at prices that admit calls.",
        )
    sales = sales.in_zone(timezone)
    offsets = utc_offsets(sales.times, timezone)
    watched = _watched(sales, offsets)
    if np.ptp(watched, axis=1).sum() < SECONDS["minute"]:
        message = "The sales log covers less than a minute between its gaps. Check its times."
        raise SolverError("invalid_log", message)
    priced, unit = sales.prices > 0, SECONDS[time_unit]
    clock = (sales.times + offsets) % DAY_SECONDS / HOUR_SECONDS
    hours, lengths = clock.astype(np.intp), Lengths.of(sales, clock)
    prices, accepted = sales.prices[priced], sales.accepted[priced]
    slots = slots_of(Schedule.weekly(timezone).rows_at(sales.times))
    acceptance = Acceptance.learned(prices, slots[priced], accepted)
    rates = unit * _attempt_rates(np.bincount(hours, minlength=HOURS), watched, timezone)
    by_slot = rates.mean() * np.bincount(slots, minlength=SLOTS) / slots.size
    top = _top_price(prices, prices[accepted], price_step)
    learned = Learned(
        attempts=sales.times.size,
        sales=int(sales.accepted.sum()),
        lowest_price=np.nanmin(sales.prices),
        highest_price=prices.max(),
        demand=_table(_for_pricing(acceptance.curve, by_slot, prices), by_slot, prices.min(), top),
        secondary_service_rate=_rounded(unit / mean) if (mean := lengths.mean) else None,
        daily_factors=list(map(_rounded, rates / rates.mean())),
        acceptance=_bands(prices, accepted),
    )
    return Secondaries(sales, watched, acceptance, lengths, learned)


def _watched(sales: SalesLog, offsets: Floats) -> Floats:
    """Return a row of (begin, end), in Unix time, for each unbroken stretch of a sales log.

    `offsets` has each attempt's UTC offset. Gaps are found in the same way as in a call log.
    """
    calls = CallLog(sales.times, np.zeros(offsets.size), offsets, None, sales.skipped, [])
    return np.array(stretches_of(calls, 0))[:, ::2]


def _attempt_rates(counts: Indices, watched: Floats, timezone: str) -> Floats:
    """Return the attempts per second in each of the 24 local hours of the day.

    `counts` has the attempts in each such hour, and `watched` the (begin, end) of each stretch of
    the log. An hour that the log does not cover gets the mean rate.
    """
    seconds = Schedule.daily(timezone, HOURS).seconds_by_row(watched.tolist())
    # A stretch runs from one attempt to another, so one of its attempts only starts the watch.
    arrivals = counts * max(1 - len(watched) / counts.sum(), 0.5)
    # Add half an attempt, and its time at the mean rate, so that no hour's rate is 0 by chance.
    rates: Floats = (arrivals + 0.5) / (seconds + 0.5 * seconds.sum() / arrivals.sum())
    return rates


def _top_price(offered: Floats, paid: Floats, step: float | None) -> float:
    """Choose the demand table's top price, a multiple of `step`, from the prices offered and paid.

    It is at most `_SAFE_STEP` times the highest price paid, so prices climb only gradually from fit
    to fit. If almost no one paid, it is the lowest price offered.
    """
    if paid.size < _ALMOST_NO_SALES:
        top = offered.min()
    else:
        third, _, highest = np.sort(paid)[-3:]
        top = _SAFE_STEP * min(highest, _SAFE_STEP * third)  # one mistyped price sets no limit
    grid = PriceGrid(2 * float(top), step or PriceGrid(float(top), None).step)
    return float(grid.prices(np.array(max(1, int(top / grid.step + 1e-9)))))


def too_alike(prices: Floats) -> bool:
    """Whether the prices tried vary too little to tell how demand changes with the price."""
    return bool(np.log(prices).std() < _ALIKE)


def _for_pricing(curve: AcceptanceCurve, rates: Floats, tried: Floats) -> AcceptanceCurve:
    """Return the acceptance curve to set prices from: `curve`, altered if prices are stuck.

    Prices are stuck if nearly all of those `tried` were the same, and `curve` says to keep that
    price. Sales would then never show how callers react to another. So a steeper curve is returned,
    whose best price is lower. `rates` weights each time slot by its attempts.
    """
    usual = float(np.median(tried))
    nearby = usual * np.geomspace(0.5, 2, 141)
    best = nearby[np.argmax(nearby * (rates @ curve.shares(nearby)))]
    stuck = too_alike(tried) and abs(np.log(best / usual)) < 2 * _ALIKE
    # A steeper curve lowers the best price by about a sixth. That loses at most a sixth of the
    # revenue, whereas a higher price could lose more.
    return curve.steeper(2, usual) if stuck else curve


def _table(curve: AcceptanceCurve, rates: Floats, lowest: float, top: float) -> TableDemand:
    """Turn an acceptance curve into a demand table for prices from 0 to `top`.

    `rates` splits the mean rate of attempts among the time slots, in proportion to their attempts.
    The demand at a price is the sum of each slot's rate times the share who accept in that slot.
    `lowest` is the lowest price tried, which helps to place the table's points.
    """
    # After 0, the prices rise by a constant ratio, starting well below the lowest price tried.
    below = map(_rounded, np.geomspace(min(lowest / 2, top / 20), top, _TABLE_POINTS)[:-1])
    prices = np.array([0.0, *below, top])
    drawn = rates @ curve.shares(prices)
    drawn[drawn < 1e-9 * drawn[0]] = 0
    points = (DemandPoint(price=p, rate=_rounded(r)) for p, r in zip(prices, drawn, strict=True))
    return TableDemand(kind="table", points=tuple(points))


def _bands(prices: Floats, accepted: NDArray[np.bool_]) -> list[PriceBand]:
    """Group quotes by price, and count how many in each band were made and `accepted`.

    There are about 20 bands of equal width in log price, or fewer if the prices lie close together.
    """
    bands = (np.log(prices / prices.min()) / max(0.05, np.ptp(np.log(prices)) / 20)).astype(int)
    totals = (np.bincount(bands, each) for each in (None, prices, accepted))
    return [
        PriceBand(price=_rounded(total / offered), offered=offered, accepted=sold)
        for offered, total, sold in zip(*totals, strict=True)
        if offered
    ]


def _rounded(value: float) -> float:
    """Round to four significant digits, so that a policy's id is the same on any processor."""
    return float(f"{value:.4g}")
