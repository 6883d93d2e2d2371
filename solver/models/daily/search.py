"""Search for the table of prices, by slot and occupancy, that earns most over the day.

A price holds for a whole slot, while the opportunity cost varies within the slot. So each price
should suit the mean cost that its callers meet. But new prices change those means, and plain policy
iteration overshoots. The search therefore keeps a guess at each mean cost, and repeats:

    1. Set the prices from the guesses.
    2. Compute the mean costs under those prices.
    3. Move each guess part of the way to its mean cost.

The best prices need not rise with occupancy. For example, a high occupancy may occur mostly early
in a quiet slot, when the cell is about to empty and a channel costs little.
"""

import numpy as np

from solver.chains.day.chain import DayChain
from solver.chains.day.earnings import Earnings
from solver.fields import Floats
from solver.policy.menu import Menu, Offers

_FIRST_STRIDE, _LONGER, _SHORTER = 0.5, 1.3, 0.5
# The shares of the profit that are worth another round, at first and on a finer mesh.
_FIRST_GAIN, _LATER_GAIN = 1e-6, 3e-4
_PATIENCE, _MAX_ROUNDS, _MAX_WORK = 8, 80, 350_000_000


class TableSearch:
    """Searches for the most profitable offers by time slot and occupancy.

    It starts from the prices that would be best if each slot's load were constant, and can resume
    on a finer time mesh. `cut_short` says whether it hit its work limit while still gaining.
    """

    def __init__(self, chain: DayChain, menu: Menu) -> None:
        self._chain, self._menu = chain, menu
        self.cut_short = False
        self._has_demand = np.array(chain.daily.secondary)[:, None] > 0
        self._costs = self._bounded(np.array([slot.optimise(menu).costs for slot in chain.slots]))

    def start(self) -> Earnings:
        """Search for the best prices using coarse time steps, and return their `Earnings`.

        `resume` can then improve them with shorter steps.
        """
        return self._climb(Earnings(self._chain, self._table(self._costs)), _FIRST_GAIN)

    def resume(self, answer: Earnings) -> Earnings:
        """Continue the search for prices, and return the best price table's `Earnings`.

        The caller passes as `answer` the table found so far, which it has evaluated again with
        shorter time steps.
        """
        return self._climb(answer, _LATER_GAIN)

    def _climb(self, start: Earnings, least_gain: float) -> Earnings:
        """Improve the table in `start` round by round, and return the best table's `Earnings`.

        It stops once a round would add less than the share `least_gain` of the profit.
        """
        chain, menu, costs = start.chain, self._menu, self._costs
        best = trial = start
        strides, moves = np.full(costs.shape, _FIRST_STRIDE), np.zeros(costs.shape)
        idle = 0
        for _ in range(_MAX_ROUNDS):
            if idle == _PATIENCE or chain.step.work > _MAX_WORK:
                self.cut_short |= trial is not start and idle < _PATIENCE
                break
            met = chain.as_met(chain.costs(trial.table), trial.distribution)
            negligible = least_gain * abs(best.added_profit) + menu.tolerance
            if trial.worth(menu.best(met).gains(met) - trial.table.gains(met)) <= negligible:
                break
            last, moves = moves, self._bounded(met) - costs
            # A stride is the share of the way moved. It shrinks after an overshoot, or else grows.
            strides = np.minimum(strides * np.where(moves * last < 0, _SHORTER, _LONGER), 1.0)
            costs = costs + strides * moves
            trial = Earnings(chain, self._table(costs))
            idle = idle + 1 if 0 <= trial.added_profit <= best.added_profit + negligible else 0
            if trial.added_profit > best.added_profit:
                best, self._costs = trial, costs
        if best.added_profit < 0:
            self._costs = self._bounded(np.full(costs.shape, np.inf))
            return Earnings(chain, self._table(self._costs))
        return best

    def _table(self, costs: Floats) -> Offers:
        return self._menu.only(self._has_demand, self._menu.choose(costs))

    def _bounded(self, costs: Floats) -> Floats:
        """Return the opportunity `costs`, limited to 1.2 times the top price.

        Any cost above that price means a refusal, so no price changes. The search moves its guess
        at a cost only part of the way in each round, and would need many rounds to come back from a
        huge one.
        """
        return np.minimum(costs, 1.2 * self._menu.grid.top)
