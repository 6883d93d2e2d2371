"""Estimate how long secondaries' calls last if left alone, though some were cut short."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from solver.fields import HOURS, Floats
from solver.records import SalesLog

# An hour's lengths come from the calls that began nearest to it: this share, or at least this many.
_NEAR_SHARE, _FEWEST_NEAR = 1 / 12, 100
_FEW_ENDED = 10
_QUANTILES = 500


@dataclass(frozen=True, eq=False)
class Lengths:
    """The secondaries' calls in a sales log, sorted by how long each held a channel.

    `ended` is False for a call that was evicted or is still in progress: its full length is
    unknown.
    """

    held: Floats  # seconds
    ended: NDArray[np.bool_]
    began: Floats  # hours since local midnight

    @classmethod
    def of(cls, sales: SalesLog, clock: Floats) -> Self:
        """Collect the calls in `sales`. `clock` has each attempt's hours since local midnight."""
        known = ~np.isnan(sales.durations)
        held = np.where(known, sales.durations, sales.times[-1] - sales.times)
        # A call left open for longer than any other lasted is a row that was never completed.
        running = sales.accepted & ~sales.evicted & (held <= held[known].max(initial=0))
        calls = np.flatnonzero(known | running)
        ended = known & ~sales.evicted
        calls = calls[np.lexsort((~ended[calls], held[calls]))]
        return cls(held[calls], ended[calls], clock[calls])

    @property
    def mean(self) -> float | None:
        """The mean call length in seconds; None if no call ended naturally, or all have length 0.

        To allow for calls cut short, it is all calls' total time / the number that ended naturally.
        """
        return float(self.held.sum() / self.ended.sum()) or None if self.ended.any() else None

    @property
    def are_few(self) -> bool:
        """Whether the log cannot show call lengths: too few calls ended, or all have length 0."""
        return bool(self.ended.sum() < _FEW_ENDED) or self.mean is None

    def by_hour(self, mean: float) -> Floats:
        """Return the distribution of call lengths for each hour of the day, as a table to sample.

        Row h holds equally likely lengths in seconds, from the calls that began near hour h. If few
        calls in the log have ended, lengths are exponential with a mean of `mean` seconds.
        """
        if self.are_few:
            middles = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
            return np.tile(-mean * np.log1p(-middles), (HOURS, 1))
        count = min(self.held.size, max(_FEWEST_NEAR, round(_NEAR_SHARE * self.held.size)))
        rows = []
        for hour in range(HOURS):
            apart = abs((self.began - hour - 0.5 + HOURS / 2) % HOURS - HOURS / 2)
            near = apart <= np.partition(apart, count - 1)[count - 1]
            rows.append(_kaplan_meier(self.held[near], self.ended[near], mean))
        return np.array(rows)


def _kaplan_meier(held: Floats, ended: NDArray[np.bool_], mean: float) -> Floats:
    """Estimate the distribution of full call lengths, from calls of which some were cut short.

    `held` has how long each call lasted, sorted, and `ended` is False for those cut short. `mean`
    is the mean call length. Returns equally likely lengths, from which to sample.
    """
    # The Kaplan-Meier estimate of the chance that a call outlasts each length in `held`.
    surviving = np.cumprod(1 - ended / np.arange(held.size, 0, -1))
    shares = np.concatenate([[0.0], 1 - surviving, [1.0]])
    # A call that outlasts all those seen is taken to go on for one more mean length.
    lengths = np.append(held, held[-1] + mean)
    # Each result is the mean of one band of quantiles, so that a long tail keeps its weight.
    totals = np.append(0.0, np.cumsum(np.diff(shares) * lengths))
    bands: Floats = np.diff(np.interp(np.linspace(0, 1, _QUANTILES + 1), shares, totals))
    return bands * _QUANTILES
