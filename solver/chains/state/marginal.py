"""Compute the opportunity cost of admitting one more secondary in each state.

With x primaries, n secondaries and relative values h, it is d(x, n) = h(x, n) − h(x, n+1).

Subtracting one h from another would leave a tiny d with no digits. So, as on the occupancy chain,
neighbouring Bellman equations are subtracted instead. That leaves a system in d alone, which
follows the newest secondary until it leaves.
"""

import numpy as np

from solver.chains.state.lattice import Lattice, Moves
from solver.fields import Floats


def primaries_ignore_secondaries(lattice: Lattice, moves: Moves) -> bool:
    """Return whether the primaries' arrival rate in `moves` depends only on their own count.

    With priced primaries it can depend on the count of secondaries too.
    """
    return not _decrease(lattice, moves.primary).any()


def marginal_costs(
    lattice: Lattice, moves: Moves, rewards: Floats, values: Floats | None = None
) -> Floats:
    """Return the opportunity cost of one more secondary in each state of `lattice`.

    `moves` has the transition rates and `rewards` the reward rates. The relative values, `values`,
    are needed unless `primaries_ignore_secondaries`. Entries for a full cell mean nothing.
    """
    fewer = lattice.targets.secondary_ends
    others = moves._replace(
        primary=moves.primary * ~lattice.dropping,
        secondary_ends=moves.secondary_ends[fewer],
    )
    leaving = moves.primary * lattice.dropping - _decrease(lattice, moves.secondary_ends)
    # No move leads to the states with no secondary to follow: any pivot will do for them.
    killing = np.where(
        lattice.n > 0, leaving + _decrease(lattice, moves.secondary), moves.secondary_ends[1]
    )
    sources = _decrease(lattice, rewards)
    if values is not None:
        primary_costs = values - values[lattice.targets.primary]
        sources -= _decrease(lattice, moves.primary) * primary_costs[fewer]
    return lattice.factorise(others, killing).solve(sources)[lattice.targets.secondary]


def _decrease(lattice: Lattice, values: Floats) -> Floats:
    """Return `values` at one secondary fewer, minus `values`, for each state.

    The result is 0 in states with no secondary.
    """
    decrease: Floats = values[lattice.targets.secondary_ends] - values
    return decrease
