"""The chain on (x, y), for models in which the mix of primaries and secondaries matters.

Let h(x, y) be a state's relative value: the extra future profit of starting there, under given
prices. The opportunity cost of admitting a secondary is then h(x, y) − h(x, y+1). That of a primary
is h(x, y) − h(x+1, y), or K + h(x, y) − h(x+1, y−1) when it evicts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.chains.iteration import Optimum, iterate
from solver.chains.state.lattice import Lattice, Moves
from solver.chains.state.long_run import LongRun
from solver.chains.state.marginal import marginal_costs, primaries_ignore_secondaries
from solver.chains.state.risks import preemption_risks
from solver.chains.state.transitions import Transitions
from solver.fields import Floats, Indices
from solver.metrics import Metrics, metrics_of
from solver.policy import Policy, policy_of, row_of
from solver.policy.menu import Menu, Offers
from solver.problem import Problem
from solver.problem.demand import top_price


@dataclass(frozen=True)
class StateChain:
    """The Markov chain of x primaries and y secondaries, used to find and score prices.

    Only some states can admit a secondary, and `quoted` lists them. The `offers` that the methods
    take have one entry for each listed state.
    """

    transitions: Transitions
    primary: Offers  # to primaries, in every state; free of charge unless they are priced
    quoted: Indices  # the states that take an offer to secondaries; the others refuse them
    preemption_cost: float
    priced_primaries: bool

    @classmethod
    def of(cls, problem: Problem) -> Self:
        transitions = Transitions(problem)
        rates = np.full(transitions.lattice.size, problem.primary_rate or 0.0)
        return cls(
            transitions,
            Offers(np.zeros_like(rates), rates),
            np.flatnonzero(transitions.idle_secondaries * ~transitions.lattice.full),
            problem.preemption_cost,
            problem.primary_pricing is not None,
        )

    @property
    def lattice(self) -> Lattice:
        return self.transitions.lattice

    @property
    def size(self) -> int:
        """The number of states in which a secondary can be offered a price."""
        return self.quoted.size

    def _spread(self, values: Floats, elsewhere: float = 0.0) -> Floats:
        """Return an array by state, with `values` in the `quoted` states.

        Those are the states that can admit a secondary. All the others get the value `elsewhere`.
        """
        spread = np.full(self.lattice.size, elsewhere)
        spread[self.quoted] = values
        return spread

    def _moves(self, offers: Offers) -> Moves:
        return self.transitions.moves(self.primary.rates, self._spread(offers.rates))

    def _revenues(self, offers: Offers, moves: Moves, bonus: float = 0.0) -> Floats:
        prices = self._spread(offers.prices + bonus)
        return moves.primary * self.primary.prices + moves.secondary * prices

    def _rewards(self, offers: Offers, moves: Moves, bonus: float = 0.0) -> Floats:
        penalties = self.preemption_cost * self.transitions.losses(self.primary.rates)
        return self._revenues(offers, moves, bonus) - penalties - self.transitions.waiting_costs

    def costs(self, offers: Offers, bonus: float = 0.0) -> Floats:
        """Return the opportunity cost in each state that can admit a secondary, under `offers`.

        Each secondary admitted earns `bonus` on top of its price.
        """
        moves = self._moves(offers)
        if not primaries_ignore_secondaries(self.lattice, moves):
            return self.both_costs(offers, bonus)[0]
        rewards = self._rewards(offers, moves, bonus)
        return marginal_costs(self.lattice, moves, rewards)[self.quoted]

    def both_costs(self, offers: Offers, bonus: float = 0.0) -> tuple[Floats, Floats]:
        """Return two arrays of opportunity costs under `offers`: (a secondary's, a primary's).

        The first has an entry for each state that can admit a secondary. The second has an entry
        for every state. Each secondary admitted earns `bonus` on top of its price.
        """
        lattice, moves = self.lattice, self._moves(offers)
        values = LongRun(self.transitions, moves).relative_values(
            self._rewards(offers, moves, bonus)
        )
        primary = values - values[lattice.targets.primary] + self.preemption_cost * lattice.dropping
        return values[self.quoted] - values[self.quoted + 1], primary

    def risks(self, offers: Offers) -> Floats:
        """Return the chance that a secondary admitted in each state is lost, under `offers`.

        A call is lost if it is evicted for good, or gives up in the waiting room. The result has an
        entry for every state, even those that admit no secondary.
        """
        if not self.transitions.preemptive:
            return np.zeros(self.lattice.size)
        losses = self.transitions.losses(self.primary.rates)
        return preemption_risks(self.lattice, self._moves(offers), losses)

    def optimise(self, menu: Menu, bonus: float = 0.0, start: Offers | None = None) -> Optimum:
        """Return the most profitable offers on `menu`, with their costs and optimality gap.

        Each admission earns `bonus` on top of its price. The result's `costs` are the opportunity
        costs minus `bonus`. `start` is an optional first guess at the offers.
        """
        start = start or menu.refusals(self.size)
        return iterate([menu], [start], lambda offers: [self.costs(offers, bonus) - bonus])[0]

    def presence(self, offers: Offers) -> Floats:
        """Return the long-run share of time in each state that can admit a secondary."""
        return LongRun(self.transitions, self._moves(offers)).distribution[self.quoted]

    def metrics(self, offers: Offers) -> Metrics:
        moves = self._moves(offers)
        return self._summary(offers, moves, LongRun(self.transitions, moves).distribution)[1]

    def _summary(self, offers: Offers, moves: Moves, shares: Floats) -> tuple[Floats, Metrics]:
        """Return the occupancy distribution and the metrics of `offers`.

        `shares` is the long-run share of time in each state, and `moves` the transition rates.
        """
        transitions, lattice = self.transitions, self.lattice
        occupancies = np.bincount(lattice.x + lattice.y, shares).astype(float)
        losses = float(shares @ transitions.losses(self.primary.rates))
        refusing = float(shares @ (moves.primary == 0))
        return occupancies.clip(0, 1), metrics_of(
            revenue=float(shares @ self._revenues(offers, moves)),
            admissions=float(shares @ moves.secondary),
            evictions=losses if transitions.preemptive else 0.0,
            lost_primaries=0.0 if transitions.preemptive else losses,
            waiting_cost=float(shares @ transitions.waiting_costs),
            blocking=refusing if self.priced_primaries else transitions.blocking(shares),
            distribution=occupancies,
            cost=self.preemption_cost,
        )

    def policy(
        self, problem: Problem, offers: Offers, gap: float | None, warnings: Sequence[str] = ()
    ) -> Policy:
        """Build the `Policy` that answers `problem` with `offers`, whose optimality gap is `gap`.

        The policy has a row for each count of primaries.
        """
        lattice, moves = self.lattice, self._moves(offers)
        rewards, long_run, values = self._rewards(offers, moves), None, None
        if not primaries_ignore_secondaries(lattice, moves):
            long_run = LongRun(self.transitions, moves)
            values = long_run.relative_values(rewards)
        costs = marginal_costs(lattice, moves, rewards, values)
        risks = self.risks(offers)
        prices = self._spread(offers.prices, top_price(problem.demand))
        everywhere = Offers(prices, self._spread(offers.rates))
        rows = []
        for x, first in enumerate(np.flatnonzero(lattice.n == 0)[:-1]):
            full = first + problem.channels - x
            row = slice(first, full)
            primary = self.primary[first : full + 1] if self.priced_primaries else None
            rows.append(row_of(everywhere[row], costs[row], risks[row], primary))
        summary = self._summary(
            offers, moves, (long_run or LongRun(self.transitions, moves)).distribution
        )
        return policy_of(problem, rows, *summary, indexed_by="state", gap=gap, warnings=warnings)
