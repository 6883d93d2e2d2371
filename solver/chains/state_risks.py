"""The chance that a secondary admitted in each state is lost, when the newest goes first."""

import numpy as np

from solver.chains.lattice import Lattice, Moves
from solver.chains.marginal import marginal_costs, primaries_ignore_secondaries
from solver.fields import Floats


def preemption_risks(lattice: Lattice, moves: Moves, losses: Floats) -> Floats:
    if not primaries_ignore_secondaries(lattice, moves):
        return _counting_newer_calls(lattice, moves, losses)
    # Newer secondaries yield first, so the risk is the losses that the call adds if none follow.
    return marginal_costs(lattice, moves._replace(secondary=np.zeros(lattice.size)), -losses)


def _counting_newer_calls(lattice: Lattice, moves: Moves, losses: Floats) -> Floats:
    """Newer secondaries matter too when they move the primaries' price.

    The count of older secondaries only falls, so each count is one system on (primaries, newer
    secondaries) that rests on the one before.
    """
    service = moves.secondary_ends[1]
    risks, risks_now = np.zeros(lattice.size), np.zeros(lattice.size)
    for older in range(lattice.channels):
        rest = Lattice(lattice.channels - older - 1)
        states = lattice.index(rest.x, rest.y + older + 1)
        evictions = losses[states] * (rest.y == 0)
        others = Moves(
            moves.primary[states] - evictions,
            moves.secondary[states],
            moves.primary_ends[states],
            rest.y * service,
        )
        sources = evictions + older * service * risks_now[states - 1]
        risks_now[states] = rest.factorise(others, evictions + (older + 1) * service).solve(sources)
        risks[states[rest.y == 0] - 1] = risks_now[states[rest.y == 0]]
    return risks
