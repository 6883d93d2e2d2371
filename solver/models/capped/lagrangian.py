"""The Lagrangian relaxation of a cap on the preemption probability.

P_T ≤ cap says that the excess, evictions − cap·admissions, is at most 0. Charging η for each unit
of excess gives an ordinary problem, with eviction cost K + η and a bonus of η·cap per admission.
Its optimum bounds the capped profit for every η ≥ 0, and is convex and piecewise linear in η.
"""

from dataclasses import dataclass, replace

from solver.errors import did_not_converge
from solver.menu import Menu, Offers
from solver.models.dynamic import Chain

_MAX_ROUNDS = 100


@dataclass(frozen=True)
class Trial:
    offers: Offers
    profit: float
    excess: float

    def charged(self, multiplier: float) -> float:
        return self.profit - multiplier * self.excess


@dataclass(frozen=True)
class Bracket:
    """The policies on either side of the cap, both optimal at `multiplier`."""

    within: Trial
    beyond: Trial
    multiplier: float
    bound: float


def trial_of(chain: Chain, offers: Offers, cap: float) -> Trial:
    metrics = chain.metrics(offers)
    excess = metrics.secondary_admission_rate * (metrics.preemption_probability - cap)
    return Trial(offers, metrics.profit_rate, excess)


def bracket(chain: Chain, menu: Menu, cap: float, precision: float) -> Bracket:
    """Minimise the bound by cutting planes, to a relative `precision`."""
    best = chain.optimise(menu)
    beyond = trial_of(chain, best.offers, cap)
    bound = beyond.profit + best.gap
    if beyond.excess <= 0:
        return Bracket(beyond, beyond, 0.0, bound)

    within = Trial(menu.refusals(chain.size), 0.0, 0.0)
    for _ in range(_MAX_ROUNDS):
        multiplier = max(0.0, (beyond.profit - within.profit) / (beyond.excess - within.excess))
        charged = replace(chain, preemption_cost=chain.preemption_cost + multiplier)
        best = charged.optimise(menu, bonus=multiplier * cap, start=best.offers)
        trial = trial_of(chain, best.offers, cap)
        bound = min(bound, trial.charged(multiplier) + best.gap)
        gain = trial.charged(multiplier) - within.charged(multiplier)
        if gain <= precision * bound + menu.tolerance:
            return Bracket(within, beyond, multiplier, bound)
        within, beyond = (within, trial) if trial.excess > 0 else (trial, beyond)
    raise did_not_converge("The search for prices under the cap")
