"""A simulated broker that sells at a fitted policy's prices, with none of the solver's code."""

import heapq
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import solver
from benchmarks.real_logs import LOGS
from solver.fields import Floats

WEEK = 168
UTC = solver.LogOptions(timezone="UTC")
SALES_HEADER = "time,price,accepted,duration,evicted"
_ORIGIN = np.datetime64("2026-01-05")  # a Monday


class Calls(NamedTuple):
    """Calls' starts and lengths in hours. Hour 0 is a Monday's 00:00 on the log's own clock."""

    starts: Floats
    lengths: Floats

    def weeks(self, first: float, last: float) -> "Calls":
        chosen = slice(*np.searchsorted(self.starts, [first * WEEK, last * WEEK]))
        return Calls(self.starts[chosen], self.lengths[chosen])

    def log(self) -> solver.CallLog:
        rows = (
            f"{_written(start)},{3600 * length:.0f}" for start, length in zip(*self, strict=True)
        )
        return solver.read_log("\n".join(["start,duration", *rows]).encode(), UTC)


def real_calls(folder: Path, name: str) -> Calls:
    log = solver.read_log((folder / f"{name}.csv").read_bytes())
    monday = np.datetime64(LOGS[name][1], "s").astype(float)
    starts = (log.starts + log.utc_offsets - monday) / 3600
    order = np.argsort(starts, kind="stable")
    return Calls(starts[order], log.durations[order] / 3600).weeks(0, 12)


def _written(hours: float) -> str:
    return str(_ORIGIN + np.timedelta64(round(3600 * hours), "s"))


def sell(policy: solver.Policy, primaries: Calls, attempts: Calls, would_pay: Floats) -> Floats:
    """Simulate the cell, and return a row for each attempt: price, hours held, evicted (1 or 0).

    `would_pay` is the most that each attempt would pay. A refusal has NaN in all three columns, and
    a price that was declined has NaN in the last two.
    """
    assert policy.rows
    assert policy.schedule
    rows = [np.where(row.admit, row.prices, np.nan).tolist() for row in policy.rows]
    channels, hours = policy.problem.channels, policy.schedule.hours
    outcomes = np.full((attempts.starts.size, 3), np.nan)
    events = [(start, -1, length) for start, length in zip(*primaries, strict=True)]
    events += [(start, n, length) for n, (start, length) in enumerate(zip(*attempts, strict=True))]
    primary_ends: list[float] = []
    calls: list[tuple[float, int]] = []  # each secondary's end and number, oldest first
    for now, number, length in sorted(events):
        while primary_ends and primary_ends[0] <= now:
            heapq.heappop(primary_ends)
        calls = [call for call in calls if call[0] > now]
        occupancy = len(primary_ends) + len(calls)
        if number >= 0 and occupancy < channels:
            outcomes[number, 0] = price = rows[hours[int(now % WEEK)]][occupancy]
            if price <= would_pay[number]:
                outcomes[number, 1:] = length, False
                calls.append((now + length, number))
        elif number < 0 and len(primary_ends) < channels:
            heapq.heappush(primary_ends, now + length)
            if occupancy == channels:
                _, newest = calls.pop()
                outcomes[newest, 1:] = now - attempts.starts[newest], True
    return outcomes


def sales_rows(times: Floats, outcomes: Floats) -> Iterator[str]:
    for time, (price, held, evicted) in zip(times, outcomes, strict=True):
        call = "false,," if np.isnan(held) else f"true,{3600 * held:.0f},{evicted:.0f}"
        yield f"{_written(time)},{'' if np.isnan(price) else price},{call}"


def profits(outcomes: Floats, cost: float) -> Floats:
    """Return each attempt's profit: the price that it paid, less `cost` if it was evicted.

    `outcomes` is the result of `sell`.
    """
    prices, held, evicted = outcomes.T
    return np.where(np.isnan(held), 0.0, prices - cost * evicted)
