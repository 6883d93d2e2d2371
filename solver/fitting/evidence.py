"""Collect a channel's opportunity costs along the log, and pool them by a calendar's rows.

A calendar says which hours of the week share a row of prices. The sums are kept by fold (a group of
periods that is held out together), so that any one fold can be left out.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from solver.fields import Floats, Indices
from solver.fitting import passes
from solver.fitting.loops import Table
from solver.fitting.passes import Terms
from solver.fitting.timeline import Timeline
from solver.policy.menu import Offers
from solver.schedule import CALENDARS, WEEK_HOURS, Calendar

_MAX_FOLDS = 14  # more periods than this take turns among the folds

_OUTWEIGHED = 0.002
_NEIGHBOUR = np.exp(-0.5 / 0.4**2)  # the next hour's weight under a Gaussian of σ = 0.4 h
_COARSER = 1e-3  # enough for the coarser calendar to speak where a row has seen nothing


@dataclass(frozen=True, eq=False)
class Evidence:
    """Sums of a channel's opportunity cost along the log, weighted by callers' arrivals."""

    timeline: Timeline
    sums: Floats  # the weights and then each kind of cost; by fold, hour and occupancy

    @classmethod
    def gathered(cls, timeline: Timeline, table: Table, terms: list[Terms]) -> Self:
        pieces, folds = timeline.pieces, fold_count(timeline)
        bins = _folds(timeline) * WEEK_HOURS + timeline.hours
        bins[(pieces.periods < 0) | ~pieces.followed] = -1
        sums = passes.cost_sums(timeline, table, terms, bins, folds * WEEK_HOURS)
        return cls(timeline, sums.reshape(len(terms) + 1, folds, WEEK_HOURS, -1))

    def averaged_with(self, other: Self) -> Self:
        return replace(self, sums=(self.sums + other.sums) / 2)

    def outweighed_by(self, sums: Floats) -> Self:
        """Return evidence made of `sums`, with this evidence added at a tiny weight.

        The tiny weight fills in the states for which `sums` has no data.
        """
        weight = _OUTWEIGHED * (sums[0].sum() or 1) / (self.sums[0].sum() or 1)
        return replace(self, sums=sums + weight * self.sums)

    def means(self, calendar: Calendar, mix: list[float], unseen: float, held_out: bool) -> Floats:
        """Return the mean costs by fold, calendar row and occupancy.

        `mix` weights the kinds of cost. With `held_out`, each fold's table is learned from the
        other folds; otherwise there is one table, learned from all. A row with no data gets
        `unseen`.
        """
        sums = np.stack([self.sums[0], np.tensordot(mix, self.sums[1:], 1)])
        whole = sums.sum(axis=1, keepdims=True)
        weights, weighted = pooled(whole - sums if held_out else whole, calendar)
        return rising_means(weights, weighted, unseen)


def table_of(timeline: Timeline, calendar: Calendar, offers: Offers) -> Table:
    """Lay out offers, indexed by fold, calendar row and occupancy, as a `Table` for a timeline.

    If the offers have only one fold, they apply in every period.
    """
    folds, rows, channels = offers.prices.shape
    row = _folds(timeline) % folds * rows + np.array(CALENDARS[calendar])[timeline.hours]
    return Table(offers.prices.reshape(-1, channels), offers.rates.reshape(-1, channels), row, 0)


def fold_count(timeline: Timeline) -> int:
    return min(_MAX_FOLDS, timeline.pieces.period_starts.size)


def _folds(timeline: Timeline) -> Indices:
    return timeline.pieces.periods.clip(0) % _MAX_FOLDS


def pooled(sums: Floats, calendar: Calendar) -> Floats:
    """Pool sums by hour of the week into sums by calendar row, for each occupancy.

    Each hour is first smoothed with its neighbours, and with a little of the coarser calendars.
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
    """Return `sums / weights`, smoothed by isotonic regression so as not to fall with occupancy.

    Only occupancies below every count of primaries have no weight. They take the lowest mean, or
    `unseen` if primaries always fill the cell.
    """
    means = np.full(sums.shape, unseen)
    for row in np.ndindex(sums.shape[:-1]):
        if (seen := weights[row] > 0).any():
            weight = weights[row][seen]
            rising = scipy.optimize.isotonic_regression(sums[row][seen] / weight, weights=weight).x
            means[row] = rising[0]
            means[row][seen] = rising
    return means
