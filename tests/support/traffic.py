"""Random call logs from a seed, and the exact profit of fitted prices, by matrix exponentials."""

import heapq
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
from scipy.linalg import expm

from solver import LogOptions, read_log
from tests.support.brute_force import demand_at
from tests.support.calls import post_policy, price, put_market
from tests.support.cases import EXAMPLE

ZONE = "Europe/Rome"
MONDAY = datetime(2026, 3, 2, tzinfo=ZoneInfo(ZONE)).timestamp()  # clocks change four weeks later
WEEK = 168


def office(hours):
    """Return a rate factor for `hours` since Monday: 1 in office hours, and 0.05 otherwise."""
    return np.where((hours % WEEK < 120) & (hours % 24 >= 8) & (hours % 24 < 17), 1, 0.05)


def draw_calls(rate, weeks, seed=0, *, mean_hours=1.0, shape=np.ones_like):
    """Draw Poisson calls, and return arrays of their starts and lengths, in hours from `MONDAY`.

    The arrival rate at a local time is `rate` × `shape(time)` an hour, with `shape` at most 1.
    """
    rng = np.random.default_rng(seed)
    starts = np.sort(rng.uniform(0, weeks * WEEK, rng.poisson(rate * weeks * WEEK)))
    starts = starts[rng.random(starts.size) < shape(starts)]
    return starts, rng.exponential(mean_hours, starts.size)


def csv_of(starts, lengths):
    """Return a CSV call log, from starts and lengths in hours since `MONDAY`.

    Times are local, with no UTC offset. Calls in the hour that the clocks skip are left out.
    """
    kept = ~((starts >= 27 * 24 + 2) & (starts < 27 * 24 + 3))
    times = np.datetime64("2026-03-02") + (starts[kept] * 3600).astype("timedelta64[s]")
    rows = (
        f"{time},{3600 * length:.0f}" for time, length in zip(times, lengths[kept], strict=True)
    )
    return "\n".join(["start,duration", *rows]).encode()


def log_of(starts, lengths, timezone=ZONE):
    return read_log(csv_of(starts, lengths), LogOptions(timezone=timezone))


def offers_by_row(policy):
    demand = policy.problem.demand.model_dump()
    for row in policy.rows:
        rates = [a * demand_at(demand, p) for p, a in zip(row.prices, row.admit, strict=True)]
        yield np.array(row.prices), np.array(rates)


def _with_rewards(up, down, rewards):
    """Return a birth-death generator matrix, with `rewards` as an extra column and a zero row.

    `up` and `down` are the birth and death rates. The last column of the matrix's exponential is
    then the expected reward from each starting state.
    """
    generator = np.diag(up, 1) + np.diag(down, -1)
    generator -= np.diag(generator.sum(axis=1))
    return np.pad(np.column_stack([generator, rewards]), ((0, 1), (0, 0)))


def poisson_profit(policy, primary_rate, service_rate):
    """Return a fitted policy's exact profit an hour if primaries are Poisson at a constant rate."""
    channels, cost = policy.problem.channels, policy.problem.preemption_cost
    blocking = 1.0
    for servers in range(1, channels + 1):
        blocking = primary_rate * blocking / (servers * service_rate + primary_rate * blocking)
    hours = []
    for prices, rates in offers_by_row(policy):
        # A primary that finds the cell full evicts, unless primaries alone fill it.
        rewards = np.append(prices * rates, -cost * primary_rate) + cost * primary_rate * blocking
        down = service_rate * np.arange(1, channels + 1)
        hours.append(expm(_with_rewards(primary_rate + rates, down, rewards)))
    week = np.linalg.multi_dot([hours[row] for row in policy.schedule.hours])
    return week[0, :-1] @ week[:-1, -1] / WEEK


def exact_profit(policy, log, since):
    """Return a fitted policy's expected profit an hour, with the calls of `log` as the primaries.

    Profit is counted from the Unix time `since` to the start of the last call.
    """
    problem, offers = policy.problem, list(offers_by_row(policy))
    service_rate = problem.secondary_service_rate or problem.service_rate
    ticks = np.arange(np.ceil(log.starts[0] / 3600) * 3600, log.starts[-1], 3600)
    events = [(start, 1, length) for start, length in zip(log.starts, log.durations, strict=True)]
    events += [(tick, 0, 0) for tick in (*ticks, since)]
    heapq.heapify(events)
    shares, x, profit, now = np.eye(problem.channels + 1)[0], 0, 0.0, log.starts[0]
    while events and events[0][0] <= log.starts[-1]:
        time, change, length = heapq.heappop(events)
        local = datetime.fromtimestamp(now, ZoneInfo(policy.schedule.timezone))
        prices, rates = offers[policy.schedule.hours[24 * local.weekday() + local.hour]]
        if daily := problem.daily:
            rates = rates * daily.secondary[local.hour * len(daily.secondary) // 24]
        down = service_rate * np.arange(1, shares.size)
        moves = _with_rewards(rates[x:], down, np.append((prices * rates)[x:], 0))
        *shares, earned = np.append(shares, 0) @ expm(moves * (time - now) / 3600)
        if change == 1 and x < problem.channels:
            evicted = shares.pop()
            shares[-1] += evicted
            x, earned = x + 1, earned - problem.preemption_cost * evicted
            heapq.heappush(events, (time + length, -1, 0))
        elif change == -1:
            x, shares = x - 1, [*shares, 0]
        shares, profit, now = np.array(shares), profit + earned * (now >= since), time
    return profit / (now - since) * 3600


def assert_a_log_becomes_a_quoted_market(api):
    log, path = csv_of(*draw_calls(5, 4, shape=office)), f"/v1/policies/{post_policy(api, EXAMPLE)}"
    sent = {"params": {"timezone": ZONE}, "content": log, "headers": {"content-type": "text/csv"}}
    fit = api.post(f"{path}/fits", **sent)
    assert fit.status_code == 200, fit.text
    put_market(api, "fitted", fit.json()["policy"]["problem"])
    # At night an empty cell has its channels to spare, and on a Monday morning it has not.
    assert price(api, "markets/fitted", 0, 0, at="2026-04-06T02:00:00+02:00") == 2
    assert price(api, "markets/fitted", 6, 0, at="2026-04-06T11:00:00+02:00") is None
    assert api.post(f"{path}/replays", **sent).is_success
