"""Compute the opportunity cost of admitting one more secondary in each state.

Let h(x, n) be the extra future profit (the relative value) of starting with x primaries and n
secondaries. The cost is then d(x, n) = h(x, n) − h(x, n+1).

Subtracting one h from another would lose a tiny d to rounding. So the equation for h(x, n+1) is
subtracted from the equation for h(x, n) instead. That gives linear equations whose unknowns are the
costs d themselves.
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

    `moves` has the transition rates and `rewards` the reward rates, by state. `values`, from
    `LongRun.relative_values`, is needed only if the primaries' arrival rate depends on the count of
    secondaries. Entries for a full cell mean nothing.
    """
    fewer = lattice.targets.secondary_ends
    # The equations are those of a chain that follows the cell while the extra secondary stays.
    others = moves._replace(
        primary=moves.primary * ~lattice.dropping,
        secondary_ends=moves.secondary_ends[fewer],
    )
    leaving = moves.primary * lattice.dropping - _decrease(lattice, moves.secondary_ends)
    # No move in `others` leads to a state with no secondary, so any positive rate will do there.
    killing = np.where(
        lattice.n > 0, leaving + _decrease(lattice, moves.secondary), moves.secondary_ends[1]
    )
    right_side = _decrease(lattice, rewards)
    if values is not None:
        primary_costs = values - values[lattice.targets.primary]
        right_side -= _decrease(lattice, moves.primary) * primary_costs[fewer]
    return lattice.factorise(others, killing).solve(right_side)[lattice.targets.secondary]


def _decrease(lattice: Lattice, values: Floats) -> Floats:
    """Return, for each state, how much `values` fell when its last secondary was added.

    For x primaries and n secondaries that is values(x, n−1) − values(x, n), or 0 if n is 0.
    """
    decrease: Floats = values[lattice.targets.secondary_ends] - values
    return decrease
