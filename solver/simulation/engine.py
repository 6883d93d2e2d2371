"""Simulate one cell event by event: arrivals, ends of calls and evictions.

If the problem has a waiting room, an evicted secondary can wait there for a free channel.
"""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from solver.compiled import compiled
from solver.fields import Floats, Indices
from solver.problem import Problem
from solver.simulation.arrivals import Arrivals
from solver.simulation.report import Tally
from solver.simulation.tariff import Offered

# A secondary's record: when it ends or gives up, its length and patience still left, and where
# its admission was counted.
_DUE, _LENGTH, _PATIENCE, _BIN = range(4)


class _Rules(NamedTuple):
    channels: int
    preemptive: bool
    places: int  # in the waiting room
    primary_share: float  # one user's share of the full arrival rate; 0 without `sources`
    secondary_share: float


class _Calls(NamedTuple):
    """The calls in progress or waiting, which a cell carries over to the next span of time."""

    primary_ends: Floats  # a heap
    primaries: int
    secondaries: Floats  # records, oldest first
    waiting: int  # how many of those, the newest, wait for a channel


class Cell:
    """A simulated cell, which keeps its calls in progress from one span of time to the next."""

    def __init__(self, problem: Problem, offered: Offered) -> None:
        room, sources = problem.waiting_room, problem.sources
        users = (sources.primary, sources.secondary) if sources else (None, None)
        shares = (1 / count if count else 0.0 for count in users)
        places = room.places if room else 0
        self._rules = _Rules(problem.channels, problem.preemptive, places, *shares)
        self._offered = offered
        self._calls = _Calls(np.full(problem.channels + 2, np.inf), 0, np.empty((0, 4)), 0)

    def serve(self, span: tuple[float, float], arrivals: Arrivals, tally: Tally) -> None:
        """Simulate `arrivals` over the time `span`, and add the resulting counts to `tally`."""
        counts = tally.time_by_occupancy, tally.admitted, tally.evicted
        self._calls, (waited, revenue, attempts, blocked) = _serve(
            self._rules, self._offered, self._calls, span, arrivals, *counts
        )
        tally.time += span[1] - span[0]
        tally.waiting_time += waited
        tally.revenue += revenue
        tally.primaries += attempts
        tally.blocked_primaries += blocked


@compiled
def _serve(
    rules: _Rules,
    offered: Offered,
    calls: _Calls,
    span: tuple[float, float],
    arrivals: Arrivals,
    time_by_occupancy: Floats,
    admitted: Indices,
    evicted: Indices,
) -> tuple[_Calls, tuple[float, float, int, int]]:
    """Run the event loop of `Cell.serve` over the time `span`, starting from `calls`.

    It adds to `time_by_occupancy`, `admitted` and `evicted` in place. It returns the calls still in
    progress, and the totals (waiting time, revenue, primaries' attempts, blocked primaries).
    """
    primaries, (starts, ends, reluctances), rows, bins, patience = arrivals
    primary_starts, ends_of_primaries, primary_reluctances = primaries
    prices, rates, primary_prices, primary_rates, stride = offered
    primary_ends, x, known = calls.primary_ends, calls.primaries, len(calls.secondaries)
    records = np.empty((known + starts.size, 4))
    records[:known] = calls.secondaries
    y, dues = known - calls.waiting, [(np.inf, -1)]  # infinity spares a test for emptiness
    for call in range(known):
        heappush(dues, (records[call, _DUE], call))
    # The newest secondary loses its channel first, so those waiting are newer than those placed.
    # Both lists are oldest first. Ended calls, whose due time is NaN, linger in `placed`.
    placed, waiting = list(range(y)), list(range(y, known))
    now, waited, revenue, attempts, blocked = span[0], 0.0, 0.0, 0, 0

    primary = caller = 0
    while True:
        next_primary = primary_starts[primary] if primary < primary_starts.size else np.inf
        next_caller = starts[caller] if caller < starts.size else np.inf
        time = min(min(next_primary, next_caller), min(primary_ends[0], dues[0][0]), span[1])
        time_by_occupancy[x + y] += time - now
        waited += len(waiting) * (time - now)
        now = time
        if primary_ends[0] == now:
            _pop(primary_ends, x)
            x -= 1
        elif dues[0][0] == now:
            call = heappop(dues)[1]
            if records[call, _DUE] == now:  # otherwise this entry of the heap is out of date
                records[call, _DUE] = np.nan
                if waiting and call >= waiting[0]:
                    waiting.remove(call)
                    evicted[int(records[call, _BIN])] += 1
                else:
                    y -= 1
        elif next_primary == now:
            entry, reluctance = x * stride + y, primary_reluctances[primary]
            rate, idle = primary_rates[entry], max(0.0, 1 - x * rules.primary_share)
            calls_now = idle == 1 or reluctance < rate * idle
            attempts += calls_now
            no_channel = x + y == rules.channels and not (rules.preemptive and y > 0)
            if no_channel or (rate == 0 and reluctance >= 0):
                blocked += calls_now
            elif reluctance < rate * idle:
                _push(primary_ends, x, ends_of_primaries[primary])
                revenue += primary_prices[entry]
                x += 1
            primary += 1
        elif next_caller == now:
            entry = rows[caller] + x * stride + y
            if reluctances[caller] < rates[entry] * (1 - y * rules.secondary_share):
                records[known, _DUE], records[known, _BIN] = ends[caller], bins[caller] + x + y
                records[known, _PATIENCE] = patience[caller]
                heappush(dues, (ends[caller], known))
                placed.append(known)
                admitted[bins[caller] + x + y] += 1
                revenue += prices[entry]
                known, y = known + 1, y + 1
            caller += 1
        else:
            break

        if x + y > rules.channels:
            call, y = placed.pop(), y - 1
            while np.isnan(records[call, _DUE]):
                call = placed.pop()
            _switch(records[call], now, _LENGTH, _PATIENCE)
            waiting.insert(0, call)
            if len(waiting) > rules.places:
                dropped = waiting.pop()
                records[dropped, _DUE] = np.nan
                evicted[int(records[dropped, _BIN])] += 1
            if records[call, _DUE] < np.inf:
                heappush(dues, (records[call, _DUE], call))
        elif waiting and x + y < rules.channels:
            call, y = waiting.pop(0), y + 1
            _switch(records[call], now, _PATIENCE, _LENGTH)
            placed.append(call)
            heappush(dues, (records[call, _DUE], call))

    live = records[:known][~np.isnan(records[:known, _DUE])]
    totals = waited, revenue, attempts, blocked
    return _Calls(primary_ends, x, live, len(waiting)), totals


@compiled
def _switch(record: Floats, now: float, stopped: int, started: int) -> None:
    """Update a secondary's `record` as it loses or regains a channel at time `now`.

    Its remaining length counts down on a channel, and its remaining patience while it waits.
    `stopped` is the index of the countdown to pause, and `started` that of the one to resume.
    """
    record[stopped] = record[_DUE] - now
    record[_DUE] = now + record[started]


@compiled
def _push(heap: Floats, size: int, time: float) -> None:
    """Insert `time` into the min-heap `heap`, which has `size` entries and then infinities.

    A simulation spends most of its time on this heap. `_push` and `_pop` replace `heapq` because
    `_pop` avoids a branch that the processor would often mispredict.
    """
    place = size
    while place and time < heap[(place - 1) >> 1]:
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place] = time


@compiled
def _pop(heap: Floats, size: int) -> None:
    """Remove the earliest time from the min-heap `heap`, which has `size` entries.

    The empty place at the root is moved down to a leaf, and the last entry is inserted from there.
    """
    last, heap[size - 1] = heap[size - 1], np.inf
    gap, child = 0, 1
    while child < size - 1:
        child += heap[child + 1] < heap[child]
        heap[gap] = heap[child]
        gap, child = child, 2 * child + 1
    if size > 1:
        _push(heap, gap, last)
