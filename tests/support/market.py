"""Simulate weeks of traffic and sales from a seed, with a fast broker that has no solver code.

Times are hours since `traffic.MONDAY`. The broker is tested against the plain one in `sales`.
"""

import heapq
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numba import njit

from solver import Problem, SalesLog, audit, fit, solve
from solver.records import Skipped
from tests.support import traffic
from tests.support.brute_force import demand_at
from tests.support.sales import Sales
from tests.support.traffic import MONDAY, WEEK, ZONE

HOURS = {"second": 1 / 3600, "minute": 1 / 60, "hour": 1.0}


@njit(cache=True)
def _sell(table, rows, stride, starts, ends, times, lengths, would_pay):
    channels, size = table.shape[1], times.size
    prices, held = np.full(size, np.nan), np.full(size, np.nan)
    evicted, active = np.zeros(size, np.bool_), np.zeros(size, np.bool_)
    leaving, stack = [(np.inf, -1)], [-1]  # primaries leave as −1
    x = y = primary = attempt = 0
    while attempt < size or primary < starts.size:
        is_attempt = primary == starts.size or (attempt < size and times[attempt] < starts[primary])
        now = times[attempt] if is_attempt else starts[primary]
        while leaving[0][0] <= now:
            _, call = heapq.heappop(leaving)
            if call < 0:
                x -= 1
            elif active[call]:
                active[call], y = False, y - 1
        if is_attempt:
            if x + y < channels:
                prices[attempt] = table[rows[attempt] + stride * x, x + y]
            if prices[attempt] <= would_pay[attempt]:
                active[attempt], held[attempt], y = True, lengths[attempt], y + 1
                heapq.heappush(leaving, (now + lengths[attempt], attempt))
                stack.append(attempt)
            attempt += 1
            continue
        if x < channels:
            if x + y == channels:
                while not active[stack[-1]]:
                    stack.pop()
                call = stack.pop()
                active[call], evicted[call], held[call], y = False, True, now - times[call], y - 1
            heapq.heappush(leaving, (ends[primary], -1))
            x += 1
        primary += 1
    return prices, held, evicted


def sell_fast(policy, primaries, attempts, would_pay):
    """Simulate selling at the policy's prices, like `sales.sell` but compiled. Return `Sales`.

    `primaries` and `attempts` are each (starts, lengths), sorted by start. `would_pay` is the most
    that each attempt would pay.
    """
    rows, times = policy.rows or [policy], attempts[0]
    table = np.full((len(rows), policy.problem.channels), np.nan)
    for entries, row in zip(table, rows, strict=True):
        entries[entries.size - len(row.prices) :] = np.where(row.admit, row.prices, np.nan)
    by_state = policy.indexed_by == "state"
    if policy.schedule:
        numbers = np.array(policy.schedule.hours)[(times % WEEK).astype(int)]
    else:
        numbers = (times % 24 / 24 * len(rows)).astype(int) * (not by_state)
    starts, ends = primaries[0], np.add(*primaries)
    prices, held, evicted = _sell(table, numbers, int(by_state), starts, ends, *attempts, would_pay)
    return Sales(times, prices, ~np.isnan(held), held, evicted)


def log_of(sales, kept=slice(None)):
    """Build a `SalesLog` from the `kept` attempts of `sales`, without writing and reading a CSV.

    Reading would take too long for thousands of logs.
    """
    times, prices, accepted, held, evicted = (column[kept] for column in sales)
    columns = MONDAY + 3600 * times, prices, accepted, 3600 * held, evicted
    return SalesLog(*columns, np.zeros(times.size, int), ZONE, Skipped(count=0, rows=[]), [])


def by_slot(factors):
    return lambda hours: np.array(factors)[(hours % 24 / 24 * len(factors)).astype(int)]


@dataclass(frozen=True)
class Callers:
    """Poisson arrivals at `rate` × `shape(time)` an hour, whose calls average `length` hours."""

    rate: float
    length: float
    shape: object = np.ones_like
    sigma: float = 0  # of lognormal lengths; 0 for exponential ones

    def draw(self, rng, begin, end):
        peak = self.shape(np.arange(0, WEEK, 1 / 12)).max()
        starts = np.sort(rng.uniform(begin, end, rng.poisson(self.rate * peak * (end - begin))))
        starts = starts[peak * rng.random(starts.size) < self.shape(starts)]
        if self.sigma:
            return starts, self.length * rng.lognormal(
                -(self.sigma**2) / 2, self.sigma, starts.size
            )
        return starts, rng.exponential(self.length, starts.size)


@dataclass(frozen=True)
class Traffic:
    primaries: Callers
    secondaries: Callers
    would_pay: object  # from a generator and the attempts' times

    @classmethod
    def assumed_by(cls, problem):
        unit, demand, daily = HOURS[problem.time_unit], problem.demand.model_dump(), problem.daily
        top = demand.get("max_price") or demand["points"][-1]["price"]
        prices = np.linspace(top, 0, 2001)
        rates = np.array([demand_at(demand, price) for price in prices])
        shapes = map(by_slot, (daily.primary, daily.secondary) if daily else ([1], [1]))
        length = unit / (problem.secondary_service_rate or problem.service_rate)
        return cls(
            Callers(problem.primary_rate / unit, unit / problem.service_rate, next(shapes)),
            Callers(rates[-1] / unit, length, next(shapes)),
            lambda rng, times: np.interp(rng.random(times.size), rates / rates[-1], prices),
        )

    def changed(self, attempts=1, pay=1, lengths=1, primaries=1):
        first, second = self.primaries, self.secondaries
        return Traffic(
            replace(first, rate=first.rate * primaries),
            replace(second, rate=second.rate * attempts, length=second.length * lengths),
            lambda rng, times: pay * self.would_pay(rng, times),
        )

    def sold(self, policy, seed, hours=WEEK, primaries=None):
        """Simulate `hours` of selling from Monday 00:00 at the policy's prices. Return `Sales`.

        Traffic starts earlier, so that the cell is not empty at first. `primaries`, as (starts,
        lengths), take the place of random ones.
        """
        rng, begin = (
            np.random.default_rng(seed),
            -8 * max(self.primaries.length, self.secondaries.length),
        )
        primaries = primaries or self.primaries.draw(rng, begin, hours - begin)
        attempts = self.secondaries.draw(rng, begin, hours)
        sales = sell_fast(policy, primaries, attempts, self.would_pay(rng, attempts[0]))
        return Sales(*(column[sales.times >= 0] for column in sales))


DAY = [0.3] * 7 + [1.5] * 12 + [0.7] * 5


def cell(channels, primary_rate, attempts=30, **more):
    demand = {"kind": "linear", "max_rate": attempts, "max_price": 10}
    fields = {"channels": channels, "primary_rate": primary_rate, "preemption_cost": 30}
    return fields | {"demand": demand} | more


# Each has about 5,000 attempts a week, but `busy` 100 times as many.
CELLS = {
    "minutes": cell(15, 180, service_rate=20),
    "hours": cell(20, 12),
    "daily": cell(30, 18, daily={"timezone": ZONE, "primary": DAY, "secondary": DAY}),
    "by state": cell(20, 13, secondary_service_rate=4),
    "busy": cell(100, 1400, 3000, service_rate=20),
}
MARKETS = (*CELLS, "fitted", "fitted with sales")
FAULTS = {
    "attempts": {"attempts": 0.5},
    "acceptance": {"pay": 0.7},
    "call_lengths": {"lengths": 3},
    "evictions": {"primaries": 1.3},
}


def working_week(hours):
    return np.where((hours % 24 >= 8) & (hours % 24 < 18), 1, 0.3) * np.where(
        hours % WEEK < 120, 1, 0.6
    )


def more_by_day(rng, times):
    return rng.uniform(0, np.where((times % 24 >= 8) & (times % 24 < 18), 10, 7))


@cache
def market(name):
    """Return the policy for a name in `MARKETS`, and `Traffic` on which it earns its promise."""
    if name in CELLS:
        policy = solve(Problem(**CELLS[name]))
        return policy, Traffic.assumed_by(policy.problem)
    fields = cell(15, 0, daily={"timezone": ZONE, "secondary": DAY})
    primaries, secondaries = Callers(220, 0.05, working_week), Callers(30, 0.05, by_slot(DAY))
    truth = Traffic(primaries, secondaries, lambda rng, times: rng.uniform(0, 10, times.size))
    calls = primaries.draw(np.random.default_rng(0), 0, 3 * WEEK)
    policy = fit(fields, log := traffic.log_of(*calls)).policy
    if name == "fitted with sales":
        truth = Traffic(primaries, Callers(30, 0.04, by_slot(DAY), sigma=1), more_by_day)
        policy = fit(fields, log, sales=log_of(truth.sold(policy, 0, 3 * WEEK, calls))).policy
    return policy, truth


def audits(name, weeks, kept=lambda times: times >= 0, **fault):
    policy, truth = market(name)
    for seed in range(1, weeks + 1):
        sales = truth.changed(**fault).sold(policy, seed)
        yield audit(policy, log_of(sales, kept(sales.times)))
