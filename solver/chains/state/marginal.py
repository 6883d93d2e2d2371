"""What one more secondary costs: d(x, n) = h(x, n) − h(x, n+1), for relative values h.

Subtracting one h from another would leave a tiny d with no digits. So, as on the occupancy chain,
neighbouring Bellman equations are subtracted instead. That leaves a system in d alone, which
follows the newest secondary until it leaves.
"""

import numpy as np

from solver.chains.state.lattice import Lattice, Moves
from solver.fields import Floats


def primaries_ignore_secondaries(lattice: Lattice, moves: Moves) -> bool:
    """Whether primaries come at a rate that depends on x alone. Priced primaries may not."""
    return not _decrease(lattice, moves.primary).any()


def marginal_costs(
    lattice: Lattice, moves: Moves, rewards: Floats, values: Floats | None = None
) -> Floats:
    """The cost d of one more secondary, by state. It means nothing where the cell is full.

    Unless primaries ignore secondaries, it needs the relative values h, as `values`.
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
    """How much `values` fell with each state's last secondary; 0 where there is none."""
    decrease: Floats = values[lattice.targets.secondary_ends] - values
    return decrease
