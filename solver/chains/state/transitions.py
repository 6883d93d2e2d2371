"""The rates at which calls arrive, end and are lost, in each (x, y) state of a cell."""

import numpy as np

from solver.chains.state.lattice import Lattice, Moves
from solver.fields import Floats, Indices
from solver.problem import Problem
from solver.problem.options import Sources


class Transitions:
    """A problem's states (`lattice`), and the rates of arrivals, departures and losses in each."""

    def __init__(self, problem: Problem) -> None:
        room, sources = problem.waiting_room, problem.sources or Sources()
        self.lattice = lattice = Lattice(problem.channels, room.places if room else 0)
        self.preemptive = problem.preemptive
        self.primary_service = problem.service_rate
        self.secondary_service = problem.secondary_service_rate or problem.service_rate
        self.idle_primaries = _idle_share(lattice.x, sources.primary)
        self.idle_secondaries = _idle_share(lattice.n, sources.secondary)
        self.blocked = lattice.x == lattice.channels if self.preemptive else lattice.full
        self.waiting_costs = lattice.waiting * (room.cost_rate if room else 0.0)
        patience = room.mean_patience if room and room.mean_patience else np.inf
        self._giving_up = lattice.waiting / patience

    def moves(self, primary: Floats, secondary: Floats) -> Moves:
        """Return the transition rates in each state, given each class's arrival rates by state.

        For a class with a limited number of users (`sources`), pass the rate when all are idle. It
        is multiplied here by the share who are idle in each state.
        """
        return Moves(
            primary * self.idle_primaries * ~self.blocked,
            secondary * self.idle_secondaries,
            self.lattice.x.astype(float) * self.primary_service,
            self.lattice.y * self.secondary_service + self._giving_up,
        )

    def losses(self, primary: Floats) -> Floats:
        """Return the rate, by state, of the lost calls that each cost K.

        With preemption, those are secondaries who are evicted for good or give up waiting. Without
        it, they are blocked primaries. `primary` has the primaries' arrival rates, by state.
        """
        costly = self.lattice.dropping if self.preemptive else self.blocked
        return primary * self.idle_primaries * costly + self._giving_up

    def blocking(self, shares: Floats) -> float:
        """Return the share of primaries' calls that are blocked.

        `shares` is the share of time in each state. Users who are already on a call make no more.
        """
        attempts = shares * self.idle_primaries
        return float(attempts @ self.blocked / attempts.sum())


def _idle_share(busy: Indices, sources: int | None) -> Floats:
    return np.maximum(sources - busy, 0) / sources if sources else np.ones(busy.size)
