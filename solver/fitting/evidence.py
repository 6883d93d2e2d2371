"""Average the opportunity costs found along a call log, over the hours that share prices.

A *calendar* says which hours of the week share a row of prices. Sums are kept apart for each *fold*
(a group of weeks or days that is held out together), so that any one fold can be left out.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from solver.fields import Floats, Indices
from solver.fitting import passes
from solver.fitting.loops import PriceTable
from solver.fitting.passes import Terms
from solver.fitting.timeline import Timeline
from solver.policy.menu import Offers
from solver.schedule import CALENDARS, WEEK_HOURS, Calendar

_MAX_FOLDS = 14  # more periods than this take turns among the folds

_OUTWEIGHED = 0.002
_NEIGHBOUR = np.exp(-0.5 / 0.4**2)  # the next hour's weight under a Gaussian of σ = 0.4 h
_COARSER = 1e-3  # a coarser calendar's weight: it matters only where a row has no data


@dataclass(frozen=True, eq=False)
class Evidence:
    """Running totals from a call log, for averaging opportunity costs by hour and occupancy.

    Each moment of the log is weighted by how likely a secondary is to arrive then at that
    occupancy. `sums[0]` has the total weight, and `sums[1]` the total of weight × cost, so their
    ratio is the mean cost. Any further entries total other quantities in the same way.

    Each entry is indexed by fold, hour of the week and occupancy. A fold is a group of the log's
    periods that are held out together.
    """

    timeline: Timeline
    sums: Floats

    @classmethod
    def gathered(cls, timeline: Timeline, table: PriceTable, terms: list[Terms]) -> Self:
        pieces, folds = timeline.pieces, fold_count(timeline)
        bins = _folds(timeline) * WEEK_HOURS + timeline.hours
        bins[(pieces.periods < 0) | ~pieces.followed] = -1
        sums = passes.cost_sums(timeline, table, terms, bins, folds * WEEK_HOURS)
        return cls(timeline, sums.reshape(len(terms) + 1, folds, WEEK_HOURS, -1))

    def averaged_with(self, other: Self) -> Self:
        return replace(self, sums=(self.sums + other.sums) / 2)

    def outweighed_by(self, sums: Floats) -> Self:
        """Return a copy with the eviction risks that were seen in a replay of real attempts.

        `sums[0]` has the replay's admissions, and `sums[1]` its evictions, by fold, hour and
        occupancy. Where the replay admitted no one, the old risks stay.
        """
        # The old totals are kept at so small a weight that any new data outweighs them.
        weight = _OUTWEIGHED * (sums[0].sum() or 1) / (self.sums[0].sum() or 1)
        return replace(self, sums=sums + weight * self.sums)

    def means(self, calendar: Calendar, mix: list[float], unseen: float, held_out: bool) -> Floats:
        """Return the mean opportunity costs, indexed by fold, row of `calendar` and occupancy.

        A fold is a group of the log's periods. With `held_out`, each fold's means come from the
        other folds. Without it, the whole log is one fold. A row with no data gets `unseen`.

        Under a cap, this object holds two parts of each cost: the plain cost, and the extra for
        each unit of the multiplier. `mix` weights the parts, as [1, multiplier], or is just [1].
        """
        sums = np.stack([self.sums[0], np.tensordot(mix, self.sums[1:], 1)])
        whole = sums.sum(axis=1, keepdims=True)
        weights, weighted = pooled(whole - sums if held_out else whole, calendar)
        return rising_means(weights, weighted, unseen)


def table_of(timeline: Timeline, calendar: Calendar, offers: Offers) -> PriceTable:
    """Build the `PriceTable` that says which of `offers` apply at each time in `timeline`.

    `offers` is indexed by fold (held-out part of the log), row of `calendar` and occupancy. If it
    has only one fold, that fold's offers apply throughout.
    """
    folds, rows, channels = offers.prices.shape
    row = _folds(timeline) % folds * rows + np.array(CALENDARS[calendar])[timeline.hours]
    return PriceTable(
        offers.prices.reshape(-1, channels), offers.rates.reshape(-1, channels), row, 0
    )


def fold_count(timeline: Timeline) -> int:
    return min(_MAX_FOLDS, timeline.pieces.period_starts.size)


def _folds(timeline: Timeline) -> Indices:
    return timeline.pieces.periods.clip(0) % _MAX_FOLDS


def pooled(sums: Floats, calendar: Calendar) -> Floats:
    """Turn totals by hour of the week into totals by row of `calendar`.

    `sums` is any array of totals whose last two axes are hour and occupancy. In the result, those
    axes are row and occupancy. The totals are also smoothed a little across hours, so that a row
    with no data of its own still gets a value.
    """
    # Each hour borrows a little from the hours beside it.
    sums = sums + _NEIGHBOUR * (np.roll(sums, 1, axis=-2) + np.roll(sums, -1, axis=-2))
    # Calendars run from coarse to fine. Each hour also borrows from its row in the coarser ones.
    for name, rows in CALENDARS.items():
        members = np.eye(max(rows) + 1)[list(rows)]
        by_row: Floats = members.T @ sums
        if name == calendar:
            break
        sums = sums + _COARSER * (members / members.sum(axis=0)) @ by_row
    return by_row


def rising_means(weights: Floats, sums: Floats, unseen: float) -> Floats:
    """Return mean opportunity costs, adjusted so that they never fall as occupancy rises.

    `sums` has totals of weight × cost, so the plain means are `sums / weights`. Occupancy is the
    last axis. An occupancy with no weight gets its row's lowest mean. A row with no weight at all
    gets the cost `unseen`.
    """
    means = np.full(sums.shape, unseen)
    for row in np.ndindex(sums.shape[:-1]):
        if (seen := weights[row] > 0).any():
            weight = weights[row][seen]
            rising = scipy.optimize.isotonic_regression(sums[row][seen] / weight, weights=weight).x
            # An occupancy with no weight is low: primaries alone always kept the cell fuller.
            means[row] = rising[0]
            means[row][seen] = rising
    return means
