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
    """Weighted sums of opportunity costs along a call log, from which mean costs are taken.

    `sums` is indexed by kind, fold (held-out part of the log), hour of the week and occupancy.
    `sums[0]` has the weights: how often secondaries arrive there. `sums[k + 1]` has the weighted
    costs for the k-th set of rewards (`Terms`) that was given to `gathered`.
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
        """Return new evidence made of `sums`, plus this object's own sums at a tiny weight.

        The old sums then matter only in the states for which `sums` has no data.
        """
        weight = _OUTWEIGHED * (sums[0].sum() or 1) / (self.sums[0].sum() or 1)
        return replace(self, sums=sums + weight * self.sums)

    def means(self, calendar: Calendar, mix: list[float], unseen: float, held_out: bool) -> Floats:
        """Return the mean opportunity costs, indexed by fold, row of prices and occupancy.

        `calendar` says which hours share a row, and a row with no data gets the cost `unseen`. The
        kinds of cost in `sums[1:]` are added up with the coefficients `mix`. With `held_out`, each
        fold (part of the log) gets the means of the other folds. Without, there is one fold: the
        whole log.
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
    """Add up `sums` over the hours of the week that share a row of prices in `calendar`.

    The last two axes are hour and occupancy in `sums`, and row and occupancy in the result. Each
    hour first borrows a little from the hours beside it, and from the wider groups of hours in
    coarser calendars. So a row with no data of its own still has a value.
    """
    sums = sums + _NEIGHBOUR * (np.roll(sums, 1, axis=-2) + np.roll(sums, -1, axis=-2))
    for name, rows in CALENDARS.items():
        members = np.eye(max(rows) + 1)[list(rows)]
        by_row: Floats = members.T @ sums
        if name == calendar:
            break
        sums = sums + _COARSER * (members / members.sum(axis=0)) @ by_row
    return by_row


def rising_means(weights: Floats, sums: Floats, unseen: float) -> Floats:
    """Return `sums / weights`, made non-decreasing in occupancy by isotonic regression.

    Occupancy is the last axis. An entry with no weight takes its row's lowest mean, as primaries
    alone always kept the cell above that occupancy. A row with no weight at all gets `unseen`.
    """
    means = np.full(sums.shape, unseen)
    for row in np.ndindex(sums.shape[:-1]):
        if (seen := weights[row] > 0).any():
            weight = weights[row][seen]
            rising = scipy.optimize.isotonic_regression(sums[row][seen] / weight, weights=weight).x
            means[row] = rising[0]
            means[row][seen] = rising
    return means
