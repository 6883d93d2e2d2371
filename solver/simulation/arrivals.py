"""Draw random would-be callers for a simulation, before the prices that they meet are known.

Callers are drawn at the highest arrival rate of any offer. Each gets a `reluctance`, uniform from 0
to that rate, and takes an offer only if the offer's rate is above it. So every offer is taken at
its own rate. A primary from a log is known to have called, so its reluctance is below 0.
"""

from typing import Literal, NamedTuple

import numpy as np

from solver.fields import Floats, Indices

CallLengths = Literal["exponential", "deterministic", "lognormal"]


class Callers(NamedTuple):
    """Would-be callers, either all primaries or all secondaries, in order of arrival.

    `ends` is when each call would end if served. `reluctance` is drawn uniformly between 0 and the
    rate at which these callers arrive. A caller accepts a price if the demand at that price is
    above their reluctance. So a price that halves demand is accepted by half of them.
    """

    starts: Floats
    ends: Floats
    reluctance: Floats


class Arrivals(NamedTuple):
    """The primaries and secondaries who arrive in a span of time, as the engine's input.

    The three arrays have an entry for each secondary. `rows` picks the row of prices that the
    secondary is offered. `bins` picks the group, such as its hour of the week, in whose totals it
    is counted. `patience` is how long it will wait for a channel after an eviction.
    """

    primaries: Callers
    secondaries: Callers
    rows: Indices  # the index in `Offered`'s arrays at which its row of prices begins
    bins: Indices  # the index in `Tally.admitted` and `evicted` at which its bin begins
    patience: Floats  # in all, over however many times it loses its channel


def draw(
    rng: np.random.Generator,
    span: tuple[float, float],
    rate: float,
    factor: float,
    service_rate: float,
    call_lengths: CallLengths,
) -> Callers:
    """Draw would-be callers over the time `span`, as a Poisson process of rate `rate` · `factor`.

    `rate` is the highest rate of any offer, and `factor` scales it to the busiest slot. Each caller
    is given a `reluctance`, uniform from 0 to `rate`, so that a share r / `rate` of the callers
    will accept an offer of rate r. Call lengths have the distribution named by `call_lengths`, with
    mean 1/`service_rate`.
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
