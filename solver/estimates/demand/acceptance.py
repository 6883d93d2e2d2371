"""Learn the share `a` of callers who accept each price, from accepted and declined quotes.

    log(−log a) = curve(log price − markup(slot))

A *slot* is an hour of a working day (0 to 23) or of a weekend day (24 to 47). Its *markup* is how
much more callers would pay then, in log price. Prices tend to be high just when callers would pay
more, so without markups a high price would seem to cost no sales.

The curve is made of straight pieces that all rise, so demand never rises with the price, and it can
bend to fit several groups of callers.

The fit is Bayesian, with Gaussian priors on the log slopes and the markups. Slopes change smoothly.
Markups may jump from one hour to the next, as real habits do; smooth ones would distort the curve.
A few priors are tried, and compared by marginal likelihood. Laplace's approximation gives both that
likelihood and the curve's uncertainty.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from solver.fields import HOURS, SMALLEST, Floats, Indices

SLOTS = 2 * HOURS  # those of a weekday, then those of a weekend day

# With no evidence on the slope, the best price is one that 61% accept: near a straight line's 50%.
_USUAL_SLOPE, _SLOPE_DOUBT, _LEVEL_DOUBT = 2.0, 0.5, 3.0
# The standard deviations of the log slope to try, and its correlation length in log price.
_BENDS, _BEND_LENGTH = (0.15, 0.8), 0.35
# Each prior is (standard deviation in log price, correlation of the weekend with working days).
_MARKUPS, _MARKUP_HOURS = ((0.015, 1.0), (0.25, 1.0), (0.25, 0.5)), 8
_CLEAR_EVIDENCE = 1.0  # in nats; short of this the simpler prior wins
_PIECES, _BELOW, _ABOVE = 36, 1.0, 0.5  # the pieces reach so far beyond the log prices tried
_POOLED_WITHIN = 0.02  # of log price
_MAX_ROUNDS, _SETTLED = 100, 1e-4


def slots_of(week_hours: Indices) -> Indices:
    """Map hours of the week (0 is Monday 00:00) to slots.

    A slot is the hour of the day on a working day, and 24 plus that hour at the weekend.
    """
    return week_hours % HOURS + HOURS * (week_hours >= 5 * HOURS)


class AcceptanceCurve(NamedTuple):
    """The share `a` of callers who accept a price, for any price and time slot.

        log(−log a) = f(log(price) − markups[slot])

    The function f joins the points (`knots`, `heights`) with straight lines. A markup of 0.1 means
    that callers in that slot would pay about 10% more than usual.
    """

    knots: Floats  # log prices
    heights: Floats  # log(−log a) at each
    markups: Floats  # on the log price, by slot

    def shares(self, prices: Floats) -> Floats:
        """Return the share of callers who accept each of `prices`, with a row for each slot."""
        logs = np.log(prices.clip(SMALLEST)) - self.markups[:, None]
        return np.exp(-_resistance(np.interp(logs, self.knots, self.heights)))

    def steeper(self, times: float, price: float) -> Self:
        """Return a copy of the curve with its slopes multiplied by `times`, pivoting at `price`."""
        pivot = np.interp(np.log(price), self.knots, self.heights)
        return self._replace(heights=pivot + times * (self.heights - pivot))

    def would_pay(self, slots: Indices, rng: np.random.Generator) -> Floats:
        """Draw the highest price that each caller would accept, given the callers' time slots."""
        logs = np.interp(np.log(rng.exponential(size=slots.size)), self.heights, self.knots)
        prices: Floats = np.exp(logs + self.markups[slots])
        return prices


class _QuoteCounts(NamedTuple):
    """Counts of accepted and declined quotes, pooled by time slot and by nearly equal price."""

    log_prices: Floats
    slots: Indices
    accepted: Floats
    declined: Floats

    @classmethod
    def pooled(cls, prices: Floats, slots: Indices, accepted: NDArray[np.bool_]) -> Self:
        logs = np.log(prices)
        pools = ((logs - logs.min()) / _POOLED_WITHIN).astype(np.intp) * SLOTS + slots
        used = np.flatnonzero(offered := np.bincount(pools))
        sums, sales = (np.bincount(pools, each)[used].astype(float) for each in (logs, accepted))
        return cls(sums / offered[used], used % SLOTS, sales, offered[used] - sales)


class _Model:
    """A Bayesian model for fitting an `AcceptanceCurve` to counts of accepted and declined quotes.

    Its parameters are one vector, with a standard normal prior. Two settings scale that prior.
    `bend` says how far the curve may depart from a straight line. `markup` is a pair: how much the
    price that callers would pay may vary by hour, and how alike that hourly pattern is on working
    days and at the weekend, from 0 to 1.
    """

    def __init__(self, offers: _QuoteCounts, bend: float, markup: tuple[float, float]) -> None:
        self._offers, logs = offers, offers.log_prices
        self._knots = knots = np.linspace(logs.min() - _BELOW, logs.max() + _ABOVE, _PIECES + 1)
        # `bend` is the standard deviation of the log of the slope, which is alike at near prices.
        bends = bend * _root(np.exp(-(((knots[:-1, None] - knots[:-1]) / _BEND_LENGTH) ** 2) / 2))
        self._slopes = np.column_stack([np.full(_PIECES, _SLOPE_DOUBT), bends])
        angles = np.pi / HOURS * np.subtract.outer(np.arange(HOURS), np.arange(HOURS))
        chords = HOURS / np.pi * np.sin(angles)  # the day is a circle
        size, alike = markup
        days = np.array([[1, alike], [alike, 1]])
        self._markups = size * _root(np.kron(days, np.exp(-abs(chords) / _MARKUP_HOURS)))
        self._markups -= self._markups.mean(axis=0)  # what all slots share is the curve's level
        self.size = 1 + self._slopes.shape[1] + SLOTS
        knots[[0, -1]] += -100, 100  # the outer pieces go on to any price
        self._middle = np.average(logs, weights=offers.accepted + offers.declined)

    def curve(self, parameters: Floats) -> AcceptanceCurve:
        level, slopes, markups = self._split(parameters)
        return AcceptanceCurve(self._knots, level + self._spans(self._knots) @ slopes, markups)

    def loss(self, parameters: Floats) -> float:
        """Minus the log of the posterior density, up to a constant."""
        offers, (_, resistance) = self._offers, self._at_offers(parameters)
        fit = offers.accepted @ resistance - offers.declined @ np.log(-np.expm1(-resistance))
        return float(fit + parameters @ parameters / 2)

    def derivatives(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Return the loss's gradient, and the Gauss-Newton approximation of its Hessian."""
        offers, (logs, resistance) = self._offers, self._at_offers(parameters)
        ratio = resistance / np.expm1(resistance.clip(max=700))
        first = offers.accepted * resistance - offers.declined * ratio
        second = offers.accepted * resistance + offers.declined * ratio * (ratio + resistance - 1)
        _, slopes, _ = self._split(parameters)
        local_slopes = slopes[np.searchsorted(self._knots[1:-1], logs), None]
        jacobian = np.column_stack(
            [
                np.full(logs.size, _LEVEL_DOUBT),
                self._spans(logs) @ (slopes[:, None] * self._slopes),
                -local_slopes * self._markups[offers.slots],
            ]
        )
        curvature = (jacobian.T * second.clip(0)) @ jacobian + np.eye(self.size)
        return first @ jacobian + parameters, curvature

    def _split(self, parameters: Floats) -> tuple[float, Floats, Floats]:
        """Unpack the vector `parameters` into the (level, slopes, markups) of an acceptance curve.

        The curve plots log(−log(share who accept)) against log price, in straight segments. The
        level is its height at the mean log price quoted, and each segment has a slope. Each time
        slot's markup shifts the curve sideways: 0.1 means that callers then would pay about 10%
        more than usual.
        """
        slopes = _USUAL_SLOPE * np.exp(self._slopes @ parameters[1:-SLOTS])
        return _LEVEL_DOUBT * parameters[0], slopes, self._markups @ parameters[-SLOTS:]

    def _spans(self, log_prices: Floats) -> Floats:
        """For each log price, return how much of each curve segment lies between the mean and it.

        With segments that end at 0, 1, 2 and 3, and a mean log price of 0.5, the log price 2.2
        gives [0.5, 1, 0.2]. Below the mean the lengths are negative. Multiplied by the segments'
        slopes, they give the curve's rise from the mean.
        """
        pieces = self._knots[:-1], self._knots[1:]
        spans: Floats = np.clip(log_prices[:, None], *pieces) - np.clip(self._middle, *pieces)
        return spans

    def _at_offers(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Evaluate the curve that `parameters` define, at each pair of price and time slot quoted.

        Returns two arrays. The first has the curve's input: the log price, shifted for its slot.
        The second has −log(the share of callers who accept).
        """
        knots, heights, markups = self.curve(parameters)
        logs = self._offers.log_prices - markups[self._offers.slots]
        return logs, _resistance(np.interp(logs, knots, heights))


@dataclass(frozen=True, eq=False)
class Acceptance:
    """What sales say about the share of callers who accept each price: a Bayesian posterior.

    `curve` is the likeliest curve of that share, and `rivals` samples other plausible ones.
    """

    _model: _Model
    _likeliest: Floats
    _spread: Floats  # a square root of the parameters' covariance
    evidence: float  # the log marginal likelihood, up to a constant

    @classmethod
    def learned(cls, prices: Floats, slots: Indices, accepted: NDArray[np.bool_]) -> "Acceptance":
        """Fit an acceptance curve under each candidate prior, and return the best supported fit.

        The arrays have an entry for each quote: its price, which must be above 0, its time slot
        (see `slots_of`), and whether the caller paid.
        """
        offers = _QuoteCounts.pooled(prices, slots, accepted)
        sizes = product(_BENDS, _MARKUPS)
        best, *others = (cls._fitted(_Model(offers, *each)) for each in sizes)
        for other in others:
            best = other if other.evidence > best.evidence + _CLEAR_EVIDENCE else best
        return best

    @classmethod
    def _fitted(cls, model: _Model) -> Self:
        parameters = np.zeros(model.size)
        loss = model.loss(parameters)
        for _ in range(_MAX_ROUNDS):
            gradient, curvature = model.derivatives(parameters)
            step = -np.linalg.solve(curvature, gradient)
            step /= max(1.0, np.abs(step).max())
            while (lower := model.loss(parameters + step)) > loss:
                step /= 2
            parameters, gain, loss = parameters + step, loss - lower, lower
            if gain < _SETTLED:
                break
        root = np.linalg.cholesky(curvature)
        return cls(model, parameters, np.linalg.inv(root).T, -loss - np.log(root.diagonal()).sum())

    @property
    def curve(self) -> AcceptanceCurve:
        return self._model.curve(self._likeliest)

    def rivals(self, rng: np.random.Generator) -> list[AcceptanceCurve]:
        """Draw two plausible curves: one from the posterior, and its mirror image.

        The parameters are mirrored about the likeliest ones, so that the pair has no bias.
        """
        change = self._spread @ rng.standard_normal(self._model.size)
        return [self._model.curve(self._likeliest + sign * change) for sign in (1, -1)]


def _resistance(heights: Floats) -> Floats:
    """Return exp(`heights`), clipped so that it cannot overflow.

    The acceptance curve's heights are log(−log a), where a is the share of callers who accept. So
    the result is −log a, which the likelihood is written in.
    """
    resistance: Floats = np.exp(heights.clip(-100, 100))
    return resistance


def _root(covariance: Floats) -> Floats:
    """Return the symmetric square root of a covariance matrix.

    Its columns, summed with standard normal weights, have that covariance.
    """
    sizes, shapes = np.linalg.eigh(covariance)
    sizes[sizes < 1e-6] = 0  # their roots would magnify rounding, which varies by processor
    root: Floats = shapes * np.sqrt(sizes) @ shapes.T  # unique, unlike the eigenvectors
    return root
