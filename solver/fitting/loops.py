"""The compiled inner loops of a fit, over a log's calls and time steps.

x counts the primaries in the cell, and y the secondaries. In a step of length h at most one
secondary comes or goes: with chance h·λ₂ and h·y·μ₂. Arrays of the Markov chain are indexed by y,
and tables of prices by occupancy x + y.
"""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.compiled import compiled
from solver.fields import Floats, Indices

_NEGLIGIBLE = 1e-100  # on the way to 0, subnormal numbers would slow the loops tenfold


class Steps(NamedTuple):
    """Short spans of time in each of which only the count of secondaries can change."""

    lengths: Floats
    primaries: NDArray[np.int32]
    pieces: NDArray[np.int32]

    def at(self, which: slice | NDArray[np.bool_] | Indices) -> "Steps":
        return Steps(self.lengths[which], self.primaries[which], self.pieces[which])


class Table(NamedTuple):
    """Prices and the arrival rates that they draw, by row and occupancy.

    A step uses the row `rows[piece]`, plus its count of primaries times `stride`.
    """

    prices: Floats
    rates: Floats
    rows: Indices
    stride: int


@compiled
def count_primaries(
    starts: Floats, ends: Floats, channels: int
) -> tuple[Floats, NDArray[np.int32], NDArray[np.bool_]]:
    """Track how many primaries are in the cell, from the calls' starts and ends.

    Returns the times at which the count changes, the count after each, and which calls were blocked
    because primaries held every channel.
    """
    times, counts = np.empty(2 * starts.size), np.empty(2 * starts.size, np.int32)
    blocked = np.ones(starts.size, np.bool_)
    in_progress, events = [np.inf], 0
    for call in range(starts.size):
        while in_progress[0] <= starts[call]:
            times[events] = heappop(in_progress)
            counts[events] = len(in_progress) - 1
            events += 1
        if len(in_progress) <= channels:
            heappush(in_progress, ends[call])
            times[events], counts[events], blocked[call] = starts[call], len(in_progress) - 1, False
            events += 1
    return times[:events], counts[:events], blocked


@compiled
def forward_pass(
    steps: Steps,
    table: Table,
    factors: Floats,
    departures: Floats,
    shares: Floats,
    trail: Floats,
    evictions: Floats,
) -> None:
    """Advance `shares`, the distribution of the count of secondaries, through `steps` in place.

    Each step's distribution is written to `trail`, and the expected evictions are added to
    `evictions` by piece.
    """
    channels = departures.size - 1
    flows, room = np.zeros(channels + 2), channels
    for step in range(steps.lengths.size):
        x, piece, length = steps.primaries[step], steps.pieces[step], steps.lengths[step]
        free = channels - x
        for y in range(free + 1, room + 1):
            evictions[piece] += (y - free) * shares[y]
            shares[free] += shares[y]
            shares[y] = 0.0
        room, factor = free, factors[piece]
        rates = table.rates[table.rows[piece] + x * table.stride, x:]
        for y in range(free):
            flows[y + 1] = factor * rates[y] * shares[y] - departures[y + 1] * shares[y + 1]
        flows[free + 1] = 0.0
        for y in range(free + 1):
            trail[step, y] = shares[y]
        for y in range(free + 1):
            share = shares[y] + length * (flows[y] - flows[y + 1])
            shares[y] = share if share > _NEGLIGIBLE else 0.0


@compiled
def add_totals(
    steps: Steps, table: Table, factors: Floats, periods: Indices, trail: Floats, totals: Floats
) -> None:
    """Add the time, admissions and revenue to `totals`, by period and occupancy."""
    time, last = np.zeros(totals.shape[2]), steps.lengths.size - 1  # since the offers last changed
    for step in range(last + 1):
        x, piece, length = steps.primaries[step], steps.pieces[step], steps.lengths[step]
        for y in range(np.uintp(time.size - x)):
            time[np.uintp(x) + y] += length * trail[step, y]
        following = min(step + 1, last)
        same_row = not table.stride or steps.primaries[following] == x
        if step < last and steps.pieces[following] == piece and same_row:
            continue
        period, row = periods[piece], table.rows[piece] + x * table.stride
        if period >= 0:
            for occupancy in range(time.size - 1):
                admitted = factors[piece] * table.rates[row, occupancy] * time[occupancy]
                totals[0, period, occupancy] += time[occupancy]
                totals[1, period, occupancy] += admitted
                totals[2, period, occupancy] += admitted * table.prices[row, occupancy]
            totals[0, period, -1] += time[-1]
        time[:] = 0.0


@compiled
def backward_pass(
    steps: Steps,
    table: Table,
    factors: Floats,
    departures: Floats,
    terms: Floats,
    costs: Floats,
    trail: Floats,
    floor: float,
    bins: Indices,
    sums: Floats,
) -> None:
    """Carry the opportunity costs backward through `steps`, and add them, weighted, to `sums`.

    Each row of `costs` is V(y) − V(y+1) for one value function V, with y secondaries in the cell.
    The matching row of `terms` says what that V counts: the share of callers that come, the share
    of the price that each pays, a bonus for each, and the cost of an eviction. A cost is weighted
    by how often callers arrive in its state, and `sums[0]` gets the weights.
    """
    channels = departures.size - 1
    gains, weights, room = np.zeros(channels + 1), np.empty(channels), channels
    for step in range(steps.lengths.size - 1, -1, -1):
        x, piece, length = steps.primaries[step], steps.pieces[step], steps.lengths[step]
        free, factor, row = channels - x, factors[piece], table.rows[piece] + x * table.stride
        rates, prices = table.rates[row, x:], table.prices[row, x:]
        total = sums[0, bins[piece], x:]
        for y in range(free):
            weights[y] = length * (factor * trail[step, y] + floor)
            total[y] += weights[y]
        for kind in range(terms.shape[0]):
            callers, paid = factor * terms[kind, 0], terms[kind, 1]
            bonus, cost, total = terms[kind, 2], costs[kind], sums[kind + 1, bins[piece], x:]
            for y in range(free, room):
                cost[y] = terms[kind, 3]  # a call that does not fit in this step is evicted
            for y in range(free):
                total[y] += weights[y] * cost[y]
                gains[y] = callers * rates[y] * (paid * prices[y] + bonus - cost[y])
            gains[free] = 0.0
            for y in range(free):
                gains[y + 1] += departures[y + 1] * cost[y]
            for y in range(free):
                earlier = cost[y] + length * (gains[y] - gains[y + 1])
                cost[y] = earlier if abs(earlier) > _NEGLIGIBLE else 0.0
        room = free


@compiled
def foresight_pass(
    steps: Steps,
    best_gains: Floats,
    spacing: float,
    factors: Floats,
    departures: Floats,
    eviction_cost: float,
    periods: Indices,
    profits: Floats,
) -> None:
    """Add to `profits`, by period, the profit of prices that know every primary call in advance.

    The pass goes backward with the best price at each step, and adds up the growth of V(0), the
    value of having no secondaries. `best_gains` is the best price's gain at the opportunity costs
    0, `spacing`, 2·`spacing` …, and must end with two zeros.
    """
    channels, last = departures.size - 1, best_gains.size - 2.0
    gains, costs, room = np.zeros(channels + 1), np.zeros(channels), channels
    for step in range(steps.lengths.size - 1, -1, -1):
        piece, length = steps.pieces[step], steps.lengths[step]
        free = channels - steps.primaries[step]
        if periods[piece] < 0:
            costs[:], room = 0.0, channels
            continue
        for y in range(free, room):
            costs[y] = eviction_cost
        for y in range(free):
            position = min(max(costs[y] / spacing, 0.0), last)
            below = int(position)
            low, high = best_gains[below], best_gains[below + 1]
            gains[y] = factors[piece] * (low + (position - below) * (high - low))
        gains[free], room = 0.0, free
        profits[periods[piece]] += length * gains[0]
        for y in range(free):
            gains[y + 1] += departures[y + 1] * costs[y]
        for y in range(free):
            costs[y] += length * (gains[y] - gains[y + 1])
