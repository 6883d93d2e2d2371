"""The chance that a secondary admitted at (x, y) is evicted, when the newest goes first."""

from dataclasses import replace

import numpy as np

from solver.chains.lattice import Lattice, Traffic, factorise
from solver.fields import Floats


def preemption_risks(traffic: Traffic) -> Floats:
    """The risk in each open state."""
    lattice = traffic.lattice
    by_x = traffic.primary[lattice.index(lattice.x, 0)]
    if np.array_equal(traffic.primary, by_x):
        return _ignoring_newer_calls(traffic)
    return _counting_newer_calls(traffic)


def _ignoring_newer_calls(traffic: Traffic) -> Floats:
    """Newer secondaries are evicted first, so only primaries and older secondaries matter."""
    others = Lattice(traffic.lattice.channels - 1)
    primary = traffic.primary[traffic.lattice.open]
    evictions = primary * others.full
    moves = replace(
        traffic, lattice=others, primary=primary - evictions, secondary=np.zeros(others.size)
    )
    return factorise(moves.outflow(evictions + traffic.secondary_service)).solve(evictions)


def _counting_newer_calls(traffic: Traffic) -> Floats:
    """Newer secondaries matter too when they move the primaries' price.

    The count of older secondaries only falls, so each count is one system on (primaries, newer
    secondaries) that rests on the one before.
    """
    lattice, service = traffic.lattice, traffic.secondary_service
    risks = np.zeros(lattice.size)
    previous, previous_risks = lattice, np.zeros(lattice.size)
    for older in range(lattice.channels):
        rest = Lattice(lattice.channels - older - 1)
        states = lattice.index(rest.x, rest.y + older + 1)
        evictions = traffic.primary[states] * (rest.full & (rest.y == 0))
        moves = replace(
            traffic,
            lattice=rest,
            primary=traffic.primary[states],
            secondary=traffic.secondary[states],
        )
        sources = evictions + older * service * previous_risks[previous.index(rest.x, rest.y)]
        previous_risks = factorise(moves.outflow(evictions + (older + 1) * service)).solve(sources)
        previous = rest
        risks[states[rest.y == 0] - 1] = previous_risks[rest.y == 0]
    return risks[lattice.open]
