"""Demand that shrinks to the share s = (1 − sensitivity·P_T)₊ (section V-B of the paper).

The paper finds s by successive substitution, which cycles once the sensitivity is high. Here every
root is bracketed instead. Whatever prices come out, s is then settled for them by Eq. 24, so the
published metrics are those that the prices really bring about.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from solver.chains.occupancy import OccupancyChain
from solver.menu import Menu, Offers
from solver.models.capped import local_search
from solver.models.capped.lagrangian import bracket
from solver.options import Qos
from solver.policy import Policy
from solver.problem import Problem

_LEAST_SCALE = 1e-12
_SCAN = 16


@dataclass(frozen=True)
class Outcome:
    """Prices, and the chain with the demand that they leave."""

    offers: Offers
    chain: OccupancyChain
    profit: float


def solve(problem: Problem, menu: Menu, qos: Qos) -> Policy:
    chain = OccupancyChain.of(problem)
    outcome, warnings = _equilibrium(chain, menu, qos.sensitivity)
    if qos.mode == "anticipating" and qos.sensitivity > 0:
        outcome, warnings = _anticipating(chain, menu, qos.sensitivity, outcome.offers), []
    if outcome.profit <= 0 and chain.optimise(menu).offers.rates.any():
        warnings = ["demand collapses at this sensitivity"]
        return chain.policy(problem, menu.refusals(chain.size), None, warnings)
    return outcome.chain.policy(problem, outcome.offers, None, warnings)


def settle(chain: OccupancyChain, offers: Offers, sensitivity: float) -> Outcome:
    """Solve Eq. 24 for fixed prices. More demand means more evictions, so there is one root."""

    def surplus(scale: float) -> float:
        return _surplus(chain, offers, sensitivity, scale)

    scale = brentq(surplus, _LEAST_SCALE, 1, xtol=1e-15) if surplus(_LEAST_SCALE) > 0 else 0.0
    settled = replace(chain, demand_scale=scale)
    return Outcome(offers, settled, settled.metrics(offers).profit_rate)


def _surplus(chain: OccupancyChain, offers: Offers, sensitivity: float, scale: float) -> float:
    """How much more demand than `scale` the evictions at that scale would leave."""
    admissions = offers.rates * replace(chain, demand_scale=scale).presence(offers)
    total = admissions.sum()
    return float(1 - sensitivity * (admissions @ chain.exposure / total if total else 0) - scale)


def _equilibrium(
    chain: OccupancyChain, menu: Menu, sensitivity: float
) -> tuple[Outcome, list[str]]:
    """The most profitable prices that are the best reply to the demand that they leave."""

    def reply(scale: float) -> tuple[Offers, bool]:
        offers = replace(chain, demand_scale=scale).optimise(menu).offers
        return offers, _surplus(chain, offers, sensitivity, scale) > 0

    scan = [(scale, *reply(scale)) for scale in np.linspace(_LEAST_SCALE, 1, _SCAN + 1)]
    exact: list[Outcome] = []
    inexact: list[Outcome] = []
    for (low, below, grows), (high, above, still_grows) in pairwise(scan):
        if grows == still_grows:
            continue
        while high - low > 1e-13 and below.fingerprint() != above.fingerprint():
            middle = (low + high) / 2
            offers, grows_here = reply(middle)
            if grows_here == grows:
                low, below = middle, offers
            else:
                high, above = middle, offers
        for outcome in (settle(chain, offers, sensitivity) for offers in (below, above)):
            best_reply = reply(max(outcome.chain.demand_scale, _LEAST_SCALE))[0]
            regret = outcome.chain.metrics(best_reply).profit_rate - outcome.profit
            (exact if regret <= 1e-9 * outcome.profit else inexact).append(outcome)

    if not exact and not inexact:
        return Outcome(menu.refusals(chain.size), chain, 0.0), []
    warning = (
        "no prices on this grid are an exact equilibrium: these are the more profitable of the "
        "two nearest to one"
    )
    return max(exact or inexact, key=lambda each: each.profit), [] if exact else [warning]


def _anticipating(chain: OccupancyChain, menu: Menu, sensitivity: float, start: Offers) -> Outcome:
    """For each P, the best prices that keep P_T under it at the demand that P leaves."""
    outcomes = [settle(chain, start, sensitivity)]

    def profit_at(cap: float) -> float:
        scaled = replace(chain, demand_scale=max(1 - sensitivity * cap, _LEAST_SCALE))
        found = bracket(scaled, menu, cap, precision=1e-5)
        sides = [settle(chain, side.offers, sensitivity) for side in (found.within, found.beyond)]
        outcomes.extend(sides)
        return max(side.profit for side in sides)

    # Counting lost callers only ever argues for fewer evictions than ignoring them does.
    careless = (replace(chain, demand_scale=scale) for scale in (_LEAST_SCALE, 1.0))
    most = max(each.metrics(each.optimise(menu).offers).preemption_probability for each in careless)
    low, high = float(chain.exposure[0]), min(1 / sensitivity, most)
    for points in (_SCAN, 6, 6, 6):
        if high <= low:
            break
        caps = np.linspace(low, high, points + 2)
        peak = int(np.argmax([profit_at(cap) for cap in caps[1:-1]]))
        low, high = caps[peak], caps[peak + 2]

    def judge(offers: Offers) -> tuple[float, float]:
        profit = settle(chain, offers, sensitivity).profit
        return profit, profit

    best = max(outcomes, key=lambda each: each.profit)
    presence, budget = best.chain.presence(best.offers), 300_000 // (chain.size + 500)
    return settle(
        chain, local_search.search(menu, [best.offers], presence, judge, budget), sensitivity
    )
