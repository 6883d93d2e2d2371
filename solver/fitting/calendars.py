"""From weighted sums by hour of the week to one value for each row of a calendar."""

import numpy as np
from scipy.optimize import isotonic_regression

from solver.fields import Floats
from solver.schedule import CALENDARS, Calendar

_NEIGHBOUR = np.exp(-0.5 / 0.4**2)  # the next hour's weight under a Gaussian of σ = 0.4 h
_COARSER = 1e-3  # enough for the coarser calendar to speak where a row has seen nothing


def pooled(sums: Floats, calendar: Calendar) -> Floats:
    """`sums` ends with the axes hour and occupancy; the result, with row and occupancy."""
    sums = sums + _NEIGHBOUR * (np.roll(sums, 1, axis=-2) + np.roll(sums, -1, axis=-2))
    for name, rows in CALENDARS.items():
        members = np.eye(max(rows) + 1)[list(rows)]
        by_row: Floats = members.T @ sums
        if name == calendar:
            break
        sums = sums + _COARSER * (members / members.sum(axis=0)) @ by_row
    return by_row


def rising_means(weights: Floats, sums: Floats, unseen: float) -> Floats:
    """The means that fit best among those that do not fall as the cell fills.

    Only occupancies below every count of primaries have no weight. They take the lowest mean, or
    `unseen` if primaries always fill the cell.
    """
    means = np.full(sums.shape, unseen)
    for row in np.ndindex(sums.shape[:-1]):
        if (seen := weights[row] > 0).any():
            weight = weights[row][seen]
            rising = isotonic_regression(sums[row][seen] / weight, weights=weight).x
            means[row] = rising[0]
            means[row][seen] = rising
    return means
