"""The compiled inner loops of a fit, which follow the cell through a call log.

The log's time is cut into *pieces*, in which the table of prices and the demand stay the same. Each
piece is cut into short *steps*, in which the count x of primaries stays the same too. The count y
of secondaries changes by at most one in a step. In a step of length h:

- A secondary comes with chance h·rate·`factors[piece]`. The rate is that of the current offer, and
  the factor scales it for the time of day.
- A secondary leaves with chance h·`departures[y]`.

Arrays of the Markov chain are indexed by y, and tables of prices by occupancy x + y.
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
    """Move `shares`, the distribution of the count y of secondaries, forward in time, in place.

    `steps` are short intervals of the log. Each lies in a *piece*: a longer span with one demand
    and one table of prices. `factors[piece]` scales the demand. `departures[y]` is the total rate
    at which secondaries leave when there are y of them.

    Also writes each step's starting distribution to `trail[step]`, and adds the expected evictions
    to `evictions[piece]`.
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
    """Add up the expected time, admissions and revenue along the log, under the prices in `table`.

    They are added to `totals[0]`, `totals[1]` and `totals[2]`, each by period and occupancy.
    `trail[step]` is the probability of each count of secondaries during that one of `steps`.

    `factors` and `periods` have an entry for each piece of the log: its factor on demand, and the
    number of its period. A piece whose period is −1 is left out.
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
    """Work out opportunity costs backward in time through `steps`, and total them for averaging.

    Several kinds of cost are found at once, one for each row k of `terms` (see `passes.Terms`).

    - `costs[k, y]` is the cost of one more secondary when the cell has y. It is updated in place.
    - `factors[piece]` scales the demand, and `departures[y]` is the rate at which y calls end.
    - `trail[step, y]` is the probability of y secondaries, as `forward_pass` wrote it.
    - `bins[piece]` is the group, such as an hour of the week, whose totals the piece adds to.
    - `sums[0, bin, occupancy]` totals a weight: how often callers find that state, plus `floor`.
    - `sums[k + 1, bin, occupancy]` totals that weight × cost k.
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
    """Add to `profits`, by period, what the best prices earn if every primary call is foreseen.

    - `best_gains[i]` is the profit rate of the best offer when the opportunity cost is i·`spacing`.
      It is a lookup table, and must end with two zeros, which stand for all higher costs.
    - `departures[y]` is the rate at which one of y secondaries ends their call.
    - `factors[piece]` scales the demand in each piece of the log.
    - `periods[piece]` is the piece's period, or −1 to leave the piece out.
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
        # Let V be the profit from now on of a cell with no secondaries. Going back one step adds
        # this much to V. The cell starts with no secondaries, so these sum to its whole profit.
        profits[periods[piece]] += length * gains[0]
        for y in range(free):
            gains[y + 1] += departures[y + 1] * costs[y]
        for y in range(free):
            costs[y] += length * (gains[y] - gains[y + 1])
