"""One cell, serving callers in turn and evicting the newest secondary first."""

from dataclasses import dataclass
from heapq import heappop, heappush
from math import inf

import numpy as np
from numpy.typing import NDArray

from solver.fields import Indices
from solver.simulation.arrivals import Callers
from solver.simulation.tariff import Tariff

_NO_CHANNEL = -1


@dataclass
class Tally:
    """Totals over one stretch of simulated time."""

    admitted: Indices  # secondaries, by occupancy at admission
    evicted: Indices
    time: float = 0.0
    channel_time: float = 0.0
    revenue: float = 0.0
    primaries: int = 0
    blocked_primaries: int = 0


class Cell:
    def __init__(self, tariff: Tariff, preemptive: bool) -> None:
        self._tariff = tariff
        self._channels = tariff.width - 1
        self._preemptive = preemptive
        self._rates = tariff.rates.tolist()
        self._primary_rates = tariff.primary_rates.tolist()
        # Heaps of end times. The entry at infinity spares a test for emptiness.
        self._primary_ends = [inf]
        self._secondary_ends = [(inf, -1)]
        # Serial number → (end, occupancy at admission), oldest first.
        self._secondaries: dict[int, tuple[float, int]] = {}
        self._serial = 0

    def tally(self) -> Tally:
        return Tally(np.zeros(self._channels, np.intp), np.zeros(self._channels, np.intp))

    def serve(
        self,
        span: tuple[float, float],
        callers: Callers,
        is_primary: NDArray[np.bool_],
        slots: Indices,
        tally: Tally,
    ) -> None:
        """Run through `span`, in which `callers` arrive, and add what happens to `tally`."""
        tariff = self._tariff
        tally.time += span[1] - span[0]
        tally.channel_time += self._time_still_to_run(span[0])
        entries = self._admit(callers, is_primary, slots * tariff.width, tally)
        tally.channel_time -= self._time_still_to_run(span[1])

        rates = np.where(is_primary, tariff.primary_rates[entries], tariff.rates[entries])
        prices = np.where(is_primary, tariff.primary_prices[entries], tariff.prices[entries])
        refused = (entries == _NO_CHANNEL) | (callers.reluctance >= 0) & (rates == 0)
        carried = ~refused & (callers.reluctance < rates)
        tally.channel_time += float((callers.ends - callers.starts)[carried].sum())
        tally.revenue += float(prices[carried].sum())
        tally.primaries += int(is_primary.sum())
        tally.blocked_primaries += int((refused & is_primary).sum())

    def _time_still_to_run(self, now: float) -> float:
        ends = np.array(self._primary_ends + [end for end, _ in self._secondaries.values()])
        return float((ends[ends < inf] - now).clip(0).sum())

    def _admit(
        self, callers: Callers, is_primary: NDArray[np.bool_], offsets: Indices, tally: Tally
    ) -> Indices:
        """The hot loop, hence the locals. Returns the tariff entry that each caller met."""
        channels, stride, preemptive = self._channels, self._tariff.stride, self._preemptive
        rates, primary_rates = self._rates, self._primary_rates
        primary_ends, secondary_ends = self._primary_ends, self._secondary_ends
        secondaries, serial = self._secondaries, self._serial
        x, y = len(primary_ends) - 1, len(secondaries)
        entries, admitted, evicted = [], [], []

        columns = (column.tolist() for column in (*callers, is_primary, offsets))
        for now, end, reluctance, primary, offset in zip(*columns, strict=True):
            while primary_ends[0] <= now:
                heappop(primary_ends)
                x -= 1
            while secondary_ends[0][0] <= now:
                if secondaries.pop(heappop(secondary_ends)[1], None):
                    y -= 1
            entry = offset + x * stride + y
            if not primary:
                if reluctance < rates[entry]:
                    serial += 1
                    secondaries[serial] = end, x + y
                    heappush(secondary_ends, (end, serial))
                    admitted.append(x + y)
                    y += 1
            elif x + y == channels and not (preemptive and y):
                entry = _NO_CHANNEL
            elif reluctance < primary_rates[entry]:
                if x + y == channels:
                    cut_short, occupancy = secondaries.popitem()[1]
                    tally.channel_time -= cut_short - now
                    evicted.append(occupancy)
                    y -= 1
                heappush(primary_ends, end)
                x += 1
            entries.append(entry)

        self._serial = serial
        tally.admitted += np.bincount(np.array(admitted, np.intp), minlength=channels)
        tally.evicted += np.bincount(np.array(evicted, np.intp), minlength=channels)
        return np.array(entries, np.intp)
