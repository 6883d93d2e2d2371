"""Compute the eviction risk of a secondary admitted in each (x, y) state.

The newest secondary is always the one evicted.
"""

from collections.abc import Callable

import numpy as np

from solver.chains.state.lattice import Lattice, Moves
from solver.chains.state.marginal import marginal_costs, primaries_ignore_secondaries
from solver.fields import Floats

# Smaller cells are solved long before numba would have loaded.
_COMPILED_FROM_CHANNELS = 20


def preemption_risks(lattice: Lattice, moves: Moves, losses: Floats) -> Floats:
    """Return the chance that a secondary admitted in each state is lost before its call ends.

    `moves` has the transition rates. `losses` has the rate, by state, at which secondaries are
    lost: evicted for good, or giving up in the waiting room.
    """
    if not primaries_ignore_secondaries(lattice, moves):
        return _counting_newer_calls(lattice, moves, losses)
    # Newer secondaries are evicted first, so they cannot affect a call. Its risk is therefore the
    # number of losses that it adds, on average, if no more secondaries are admitted.
    return marginal_costs(lattice, moves._replace(secondary=np.zeros(lattice.size)), -losses)


def _counting_newer_calls(lattice: Lattice, moves: Moves, losses: Floats) -> Floats:
    """Return the eviction risk of a secondary admitted in each state, when primaries are priced.

    Secondaries admitted after this one fill channels, which changes the primaries' price. The price
    changes how fast primaries arrive, and so changes this secondary's risk. The result allows for
    that.

    `moves` has the transition rates, and `losses` the rate of evictions, by state. An evicted
    secondary must leave at once: a problem with a `waiting_room` is not handled.
    """
    solve, service = _solver(lattice), moves.secondary_ends[1]
    on_arrival, risks = np.zeros(lattice.size), np.zeros(lattice.size)
    # Follow one secondary. `older` counts the secondaries admitted before it, and `newer` those
    # after. `older` can only fall, so each count's system needs only the previous count's risks.
    for older in range(lattice.channels):
        newer = lattice.y - (older + 1)
        newest = np.flatnonzero(newer == 0)
        evictions = losses * (newer == 0)
        others = moves._replace(
            primary=moves.primary - evictions, secondary_ends=service * np.maximum(newer, 0)
        )
        killing = (evictions + (older + 1) * service) * (newer >= 0)
        right_side = evictions + older * service * risks[lattice.targets.secondary_ends]
        risks = solve(others, killing, right_side)
        on_arrival[newest - 1] = risks[newest]
    return on_arrival


def _solver(lattice: Lattice) -> Callable[[Moves, Floats, Floats], Floats]:
    """Return a function that solves a linear system with one unknown for each state of `lattice`.

    `solve(moves, killing, right_side)` returns the v for which (diag(killing) − Q)·v = right_side.
    Q is the generator matrix of the transition rates `moves`.

    The result holds only for states whose `killing` is above 0, and no move may lead from those to
    the others. A large cell gets a compiled solver.
    """
    if lattice.channels >= _COMPILED_FROM_CHANNELS:
        from solver.chains.state.dissection import Dissection

        return Dissection(lattice).solve

    def solve(moves: Moves, killing: Floats, right_side: Floats) -> Floats:
        return lattice.factorise(moves, np.where(killing, killing, killing.max())).solve(right_side)

    return solve
