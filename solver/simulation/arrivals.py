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
    """Would-be callers of one class, in order of arrival. Each ends as given if it is served."""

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
    """Poisson callers over `span`, at `rate` times `factor`, with reluctances up to `rate`."""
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
    """Keep each caller with the probability given for it."""
    kept = rng.random(shares.size) < shares
    return Callers(*(column[kept] for column in callers))
