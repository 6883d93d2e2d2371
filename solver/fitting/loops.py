"""The compiled inner loops of a fit, over a log's calls and time steps.

x counts the primaries in the cell, and y the secondaries. In a step of length h at most one
secondary comes or goes. One comes with chance h·`factors[piece]`·rate, where the rate is the demand
at the price on offer, and one leaves with chance h·`departures[y]`. Arrays of the Markov chain are
indexed by y, and tables of prices by occupancy x + y.
"""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.compiled import compiled
from solver.fields import Floats, Indices

_NEGLIGIBLE = 1e-100  # on the way to 0, subnormal numbers would slow the loops tenfold


class Steps(NamedTuple):
    """Short spans of time in each of which only the count of secondaries can change.

    Each has a length in time units, a count of primaries, and the index of the piece that it lies
    in. A piece is a longer span in which the table of prices and the demand stay the same.
    """

    lengths: Floats
    primaries: NDArray[np.int32]
    pieces: NDArray[np.int32]

    def at(self, which: slice | NDArray[np.bool_] | Indices) -> "Steps":
        return Steps(self.lengths[which], self.primaries[which], self.pieces[which])


class PriceTable(NamedTuple):
    """Prices, and the rates at which secondaries accept them, indexed by row and occupancy.

    `rows` says which row applies in each piece (span of time) of a timeline. With x primaries in
    the cell the row is `rows[piece] + x * stride`: `stride` is 1 if prices depend on x, and
    otherwise 0.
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
    table: PriceTable,
    factors: Floats,
    departures: Floats,
    shares: Floats,
    trail: Floats,
    evictions: Floats,
) -> None:
    """Advance `shares`, the distribution of the count y of secondaries, through `steps` in place.

    `trail[step]` gets the distribution at each step's start, and the expected evictions are added
    to `evictions[piece]`. `factors[piece]` multiplies the demand, and `departures[y]` is the rate
    at which one of y secondaries leaves.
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
    steps: Steps,
    table: PriceTable,
    factors: Floats,
    periods: Indices,
    trail: Floats,
    totals: Floats,
) -> None:
    """Add the expected time, admissions and revenue in `steps` to `totals[0]`, `[1]` and `[2]`.

    Each is indexed by period (week or day) and occupancy. `trail` has each step's distribution of
    secondaries, from `forward_pass`. `factors` and `periods` give the demand's multiplier and the
    period for each of the steps' `pieces`; a period of −1 is left out.
    """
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
    table: PriceTable,
    factors: Floats,
    departures: Floats,
    terms: Floats,
    costs: Floats,
    trail: Floats,
    floor: float,
    bins: Indices,
    sums: Floats,
) -> None:
    """Update the opportunity `costs` backward in time through `steps`, and add them to `sums`.

    `costs[k, y]` is V(y) − V(y+1), where V is the k-th value function: the expected future reward
    with y secondaries in the cell. `terms[k]` defines that reward, with the fields of
    `passes.Terms`.

    A cost's weight is how often callers find y secondaries, plus a small `floor`. `trail` has each
    step's distribution of y. The weights are added to `sums[0]` and the weighted costs to
    `sums[k + 1]`, at the index [`bins[piece]`, occupancy].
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

    The pass goes backward in time with the best price at each step, and adds up the growth in the
    future profit of a cell with no secondaries. `best_gains[i]` is the most that rate·(price −
    cost) can be at the opportunity cost i·`spacing`. That array must end with two zeros.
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
