"""A simulated broker that sells call by call, with none of the solver's code, and logs its sales.

Times are hours since `traffic.MONDAY` on the local clock, as in `traffic.draw_calls`.
"""

import heapq
from typing import NamedTuple

import numpy as np

from solver import LogOptions, read_sales
from tests.support.traffic import WEEK, ZONE


class Sales(NamedTuple):
    """A simulated sales log, as arrays with one entry for each attempt. Times are in hours."""

    times: np.ndarray
    prices: np.ndarray  # NaN if refused
    accepted: np.ndarray
    held: np.ndarray  # NaN if there was no call
    evicted: np.ndarray

    def profit(self, cost):
        return self.prices[self.accepted].sum() - cost * self.evicted.sum()

    def csv(self):
        """Return the sales log as CSV, with local times that have no UTC offset."""
        times = np.datetime64("2026-03-02") + (self.times * 3600).astype("timedelta64[s]")
        lines = ["time,price,accepted,duration,evicted"]
        for time, price, accepted, held, evicted in zip(times, *self[1:], strict=True):
            call = f"true,{3600 * held:.0f},{str(evicted).lower()}" if accepted else "false,,"
            lines.append(f"{time},{'' if np.isnan(price) else price},{call}")
        return "\n".join(lines).encode()

    def log(self):
        return read_sales(self.csv(), LogOptions(timezone=ZONE))


def quoting(policy):
    """A function from the time, x and y to the policy's price, which is NaN for a refusal."""
    rows = [np.where(row.admit, row.prices, np.nan).tolist() for row in policy.rows or [policy]]
    if policy.indexed_by == "state":
        return lambda time, x, y: rows[x][y]
    if policy.schedule:
        return lambda time, x, y: rows[policy.schedule.hours[int(time % WEEK)]][x + y]
    return lambda time, x, y: rows[int(time % 24 / 24 * len(rows))][x + y]


def sell(quote, channels, primaries, attempts, would_pay):
    """Simulate a cell that sells at the price `quote(time, x, y)`, and return its `Sales`.

    `primaries` and `attempts` are each (starts, lengths), and `would_pay` is the most that each
    attempt would pay. The newest secondary is evicted first.
    """
    times, lengths = attempts
    prices, held = np.full((2, times.size), np.nan)
    accepted, evicted = np.zeros((2, times.size), bool)
    events = [(start, 0, length) for start, length in zip(*primaries, strict=True)]
    events += [(time, 1, number) for number, time in enumerate(times.tolist())]
    primary_ends, calls = [], []  # calls are (end, number), oldest first
    for now, is_attempt, what in sorted(events):
        while primary_ends and primary_ends[0] <= now:
            heapq.heappop(primary_ends)
        calls = [call for call in calls if call[0] > now]
        x, y = len(primary_ends), len(calls)
        if is_attempt and x + y < channels:
            prices[what] = quote(now, x, y)
            if prices[what] <= would_pay[what]:
                accepted[what], held[what] = True, lengths[what]
                calls.append((now + lengths[what], what))
        elif not is_attempt and x < channels:
            heapq.heappush(primary_ends, now + what)
            if x + y == channels:
                _, newest = calls.pop()
                evicted[newest], held[newest] = True, now - times[newest]
    return Sales(times, prices, accepted, held, evicted)
