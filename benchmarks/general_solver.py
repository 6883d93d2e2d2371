"""Solve Spotband's problems with a general solver, QuantEcon's DiscreteDP, for comparison.

Demand must be linear and the service rate 1. Each public function builds the model in the sparse
state-action form, solves it, and returns the long-run profit of the policy found.
"""

import numpy as np
from quantecon.markov import DiscreteDP
from scipy.sparse import csr_matrix, eye
from scipy.sparse.linalg import spsolve

from benchmarks.measure import Fields
from solver.fields import Floats, Indices


def _menu(fields: Fields) -> tuple[Floats, Floats]:
    top, rate = fields["demand"]["max_price"], fields["demand"]["max_rate"]
    prices = np.linspace(0, top, round(top / fields["price_step"]) + 1)
    return prices, rate * (1 - prices / top)


def _profit(rewards: Floats, moves: list[tuple[Floats, Indices]], clock: float) -> float:
    """Solve a continuous-time decision process, and return its best long-run reward rate.

    `rewards` holds rates by [state, action]. Each of `moves` is one kind of transition: its rates
    by [state, action], and the state that it leads to from each state. `clock` is the
    uniformisation rate, which no state's total rate of moves may exceed.
    """
    states, actions = rewards.shape
    chances = np.empty((states, actions, len(moves) + 1))
    chances[:, :, -1] = 1
    for column, (rates, _) in enumerate(moves):
        chances[:, :, column] = rates / clock
        chances[:, :, -1] -= chances[:, :, column]
    targets = np.column_stack([*(target for _, target in moves), np.arange(states)])
    columns = targets.astype(np.int32).repeat(actions, axis=0).ravel()
    starts = np.arange(0, chances.size + 1, len(moves) + 1, dtype=np.int32)
    transitions = csr_matrix((chances.ravel(), columns, starts), (states * actions, states))
    pairs = np.arange(states).repeat(actions), np.tile(np.arange(actions), states)
    model = DiscreteDP(rewards.ravel(), transitions, 1 - 1e-6, *pairs)
    earned, chain = model.RQ_sigma(model.solve("policy_iteration", max_iter=8).sigma)

    balance = (chain.T - eye(states)).tolil()
    balance[0] = 1
    return float(spsolve(balance.tocsr(), np.eye(1, states)[0]) @ earned)


def occupancy_profit(fields: Fields) -> float:
    """Return the base model's best profit rate, from a chain whose state is the occupancy alone.

    This is the paper's auxiliary chain, which charges K for every primary that finds the cell full.
    Its Eq. 18 then refunds the charge for those that primaries alone would have blocked.
    """
    channels, primary, cost = fields["channels"], fields["primary_rate"], fields["preemption_cost"]
    prices, rates = _menu(fields)
    busy = np.arange(channels + 1)
    is_open = (busy < channels)[:, None]
    rewards = np.where(is_open, prices * rates, -cost * primary)
    moves = [
        (is_open * (primary + rates), np.minimum(busy + 1, channels)),
        (busy[:, None], np.maximum(busy - 1, 0)),
    ]
    blocking = 1.0
    for servers in range(1, channels + 1):
        blocking = primary * blocking / (servers + primary * blocking)
    return _profit(rewards, moves, primary + rates[0] + channels) + cost * primary * blocking


def joint_profit(fields: Fields) -> float:
    """Return the best profit rate when primaries are priced too, from the (x, y) chain."""
    channels, cost = fields["channels"], fields["preemption_cost"]
    primary_menu, secondary_menu = _menu(fields["primary_pricing"]), _menu(fields)
    primary_prices, primary = (each.repeat(secondary_menu[0].size) for each in primary_menu)
    prices, secondary = (np.tile(each, primary_menu[0].size) for each in secondary_menu)
    x, y = np.nonzero(np.add.outer(*[np.arange(channels + 1)] * 2) <= channels)
    index = np.zeros((channels + 2, channels + 2), np.intp)
    index[x, y] = np.arange(x.size)
    full = x + y == channels
    primary, secondary = (x < channels)[:, None] * primary, ~full[:, None] * secondary
    rewards = primary * (primary_prices - cost * full[:, None]) + secondary * prices
    moves = [
        (primary, index[x + 1, y - full]),
        (secondary, index[x, y + 1]),
        (x[:, None], index[x - 1, y]),
        (y[:, None], index[x, y - 1]),
    ]
    return _profit(rewards, moves, primary.max() + secondary.max() + channels)
