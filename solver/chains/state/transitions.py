"""What happens in each state of a cell: who comes, who leaves and who is lost."""

import numpy as np

from solver.chains.state.lattice import Lattice, Moves
from solver.fields import Floats, Indices
from solver.problem import Problem
from solver.problem.options import Sources


class Transitions:
    """A problem's lattice, and the rates of arrivals, departures and losses in each state."""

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
        """Return the transition rates in each state, given each class's arrival rates.

        `primary` and `secondary` are by state, and are the rates if every user were idle.
        """
        return Moves(
            primary * self.idle_primaries * ~self.blocked,
            secondary * self.idle_secondaries,
            self.lattice.x.astype(float) * self.primary_service,
            self.lattice.y * self.secondary_service + self._giving_up,
        )

    def losses(self, primary: Floats) -> Floats:
        """Return the rate of penalised losses by state, given the primaries' rates `primary`.

        Each loss costs K. It is of a secondary or, without preemption, of a primary.
        """
        costly = self.lattice.dropping if self.preemptive else self.blocked
        return primary * self.idle_primaries * costly + self._giving_up

    def blocking(self, shares: Floats) -> float:
        """Return the share of primaries' attempts that fail, given time `shares` by state.

        Users who are already on a call make no attempts.
        """
        attempts = shares * self.idle_primaries
        return float(attempts @ self.blocked / attempts.sum())


def _idle_share(busy: Indices, sources: int | None) -> Floats:
    return np.maximum(sources - busy, 0) / sources if sources else np.ones(busy.size)
