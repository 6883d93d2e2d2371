"""The rates at which calls arrive, end and are lost, in each (x, y) state of a cell."""

import numpy as np

from solver.chains.state.lattice import Lattice, Moves
from solver.fields import Floats, Indices
from solver.problem import Problem
from solver.problem.options import Sources


class Transitions:
    """The states of a problem's cell (`lattice`), and the rates of events in each state.

    `moves` gives the rates at which calls start and end. `losses` gives the rate of the events that
    cost K, such as evictions.
    """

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
        """Return the rate, in each state, of the events that each cost K.

        With preemption, the event is an eviction. Without preemption, it is a blocked primary.
        `primary` has the primaries' arrival rate in each state.

        A problem's `waiting_room` lets evicted secondaries wait for a channel. K is then charged
        only when a secondary is dropped because the room is full, or gives up waiting.
        """
        costly = self.lattice.dropping if self.preemptive else self.blocked
        return primary * self.idle_primaries * costly + self._giving_up

    def blocking(self, shares: Floats) -> float:
        """Return the share of primaries' calls that are blocked.

        `shares` is the share of time spent in each state.
        """
        # With a limited number of users, only the idle ones call, so busy states see fewer calls.
        attempts = shares * self.idle_primaries
        return float(attempts @ self.blocked / attempts.sum())


def _idle_share(busy: Indices, sources: int | None) -> Floats:
    return np.maximum(sources - busy, 0) / sources if sources else np.ones(busy.size)
