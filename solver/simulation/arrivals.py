"""Streams of would-be callers.

Callers are drawn at the highest rate that any state attracts. Each carries a `reluctance`, uniform
up to that rate, and takes an offer only if the offer's own rate is above it. A caller from a
log did call, so its reluctance is below 0.
"""

from typing import Literal, NamedTuple

import numpy as np

from solver.fields import Floats, Indices

CallLengths = Literal["exponential", "deterministic", "lognormal"]


class Callers(NamedTuple):
    """Would-be callers of one class, in order of arrival.

    `ends` is when each call would end if served. A caller takes an offer only if the offer's
    arrival rate is above the caller's `reluctance`.
    """

    starts: Floats
    ends: Floats
    reluctance: Floats


class Arrivals(NamedTuple):
    """The callers of both classes in a span of time. The arrays have an entry per secondary."""

    primaries: Callers
    secondaries: Callers
    rows: Indices  # where its row of offers begins
    bins: Indices  # where its row of the tally's counts begins
    patience: Floats


def draw(
    rng: np.random.Generator,
    span: tuple[float, float],
    rate: float,
    factor: float,
    service_rate: float,
    call_lengths: CallLengths,
) -> Callers:
    """Draw Poisson callers over the time `span`, arriving at `rate` times `factor`.

    Reluctances are uniform up to `rate`. Lengths follow `call_lengths`, with mean 1/`service_rate`.
    """
    count = rng.poisson(rate * factor * (span[1] - span[0]))
    starts = rng.uniform(*span, count)
    starts.sort()
    if call_lengths == "exponential":
        lengths = rng.exponential(size=count)
    elif call_lengths == "lognormal":
        lengths = rng.lognormal(-0.5, 1.0, count)
    else:
        lengths = np.ones(count)
    lengths /= service_rate
    return Callers(starts, np.add(starts, lengths, out=lengths), rng.uniform(0, rate, count))


def thinned(rng: np.random.Generator, callers: Callers, shares: Floats) -> Callers:
    """Return a random subset of `callers`, keeping each with its probability in `shares`."""
    kept = rng.random(shares.size) < shares
    return Callers(*(column[kept] for column in callers))
