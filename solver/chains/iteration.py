"""Policy iteration, to price the secondaries alone or both them and the primaries.

Evaluating a policy gives the opportunity cost of a channel in each state; improving it picks the
best offer at that cost. The two steps alternate until the offers repeat. The result comes with an
optimality gap: an upper bound on how much more profit rate any other policy earns.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from solver.errors import did_not_converge
from solver.fields import Floats
from solver.policy.menu import Menu, Offers

MAX_ROUNDS = 200


class Optimum(NamedTuple):
    """The result of optimising: the best `offers` and the opportunity `costs` under them.

    `gap` is an upper bound on how much more profit rate any other offers earn.
    """

    offers: Offers
    costs: Floats
    gap: float


def iterate(
    menus: Sequence[Menu], offers: Sequence[Offers], evaluate: Callable[..., Sequence[Floats]]
) -> list[Optimum]:
    """Run policy iteration from `offers`, and return an `Optimum` for each class of callers.

    `menus` and `offers` have an entry for each class. `evaluate(*offers)` returns each class's
    opportunity costs under those offers.
    """
    # Rounding can bring back an earlier policy, not only the last one. The gap still holds then.
    seen = [_fingerprint(offers)]
    for _ in range(MAX_ROUNDS):
        costs = evaluate(*offers)
        improved = list(map(_improve, menus, offers, costs))
        if (fingerprint := _fingerprint(improved)) in seen:
            break
        seen.append(fingerprint)
        offers = improved
    else:
        raise did_not_converge("Policy iteration")

    chosen = [menu.choose(cost) for menu, cost in zip(menus, costs, strict=True)]
    if _fingerprint(chosen) != seen[-1]:
        costs = evaluate(*chosen)
    return list(map(certify, menus, chosen, costs))


def certify(menu: Menu, offers: Offers, costs: Floats) -> Optimum:
    """Return `offers` and their opportunity `costs` as an `Optimum`, with the optimality gap.

    In each state, the best offer on `menu` beats the given one by some profit rate. The gap is the
    largest of those, and no other policy can add more than that.
    """
    gap = np.max(menu.best(costs).gains(costs) - offers.gains(costs))
    return Optimum(offers, costs, max(0.0, float(gap)))


def _improve(menu: Menu, offers: Offers, costs: Floats) -> Offers:
    best = menu.best(costs)
    # The current offer wins a tie, or tied offers would take turns for ever.
    return offers.where(best.gains(costs) > offers.gains(costs) + menu.tolerance, best)


def _fingerprint(offers: Sequence[Offers]) -> tuple[int, ...]:
    return tuple(each.fingerprint() for each in offers)
