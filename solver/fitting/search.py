"""Search for the best prices for a call log, by policy iteration.

Each round works out the opportunity costs along the log under the current prices. It then picks the
best prices for those costs. Prices are always scored on held-out periods. If evictions are capped,
the search also finds the least multiplier that keeps the cap.

Costs and scores both come from the Markov chain in `passes`. With a sales log, scores come from a
replay of the real attempts instead, which is more faithful. The search then also tries prices made
from costs that are all scaled up or down, and keeps those that the replay scores best.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from math import floor, log10, sqrt

import numpy as np

from solver.fields import Floats
from solver.fitting import passes
from solver.fitting.evidence import Evidence, table_of
from solver.fitting.loops import PriceTable
from solver.fitting.passes import RISK, Score, Terms
from solver.fitting.timeline import Timeline
from solver.policy.menu import Menu
from solver.problem.stored_fit import numbers, written
from solver.schedule import CALENDARS, Calendar

_ROUNDS, _UNDAMPED_ROUNDS = 6, 2
_CHOOSING_ROUNDS = (2, _ROUNDS - 1)
_MAX_WEEKLY_CHANNELS = 500  # 168 rows of more could pass the size limit of a request
_ROUGH, _FINE = 0.25, 0.01  # how near the cap to come, on the way and in the end
_TIE = 1e-4
_COST_STRIDE, _MAX_STRIDES, _WORTH_A_STRIDE = 1.25, 6, 0.005
_MAX_RISK_CORRECTION = 4

_LEAST, _MOST = 1e-3, 1e5


Judge = Callable[[Timeline, PriceTable], Score]


@dataclass(frozen=True, eq=False)
class Trial:
    """A candidate table of prices, and its score on periods that it was not learned from.

    `calendar` says which hours of the week share prices, and `multiplier` is the Lagrange
    multiplier of the cap on evictions.
    """

    calendar: Calendar
    multiplier: float
    table: PriceTable
    score: Score

    @property
    def median_sale(self) -> float | None:
        """The median price paid when the sales log was replayed; None with no replay or no sale."""
        if self.score.by_hour is None or not (sales := self.score.by_hour[0]).any():
            return None
        rows = CALENDARS[self.calendar]
        prices = self.table.prices.reshape(-1, max(rows) + 1, sales.shape[-1])[:, rows]
        return float(np.quantile(prices, 0.5, weights=sales, method="inverted_cdf"))


@dataclass(frozen=True, eq=False)
class SearchResult:
    """The opportunity costs and risks that the search learned from the whole log.

    `costs` and `risks` have one string for each row of prices. A string lists a number for each
    occupancy, separated by spaces. `trial` shows how well the search does on unseen data: it holds
    the prices learned with each period held out, and what those prices earned.
    """

    trial: Trial
    costs: tuple[str, ...]
    risks: tuple[str, ...]
    warnings: list[str]


class Search:
    """Policy iteration for one cell on one timeline. `judge` scores a table of prices."""

    def __init__(self, timeline: Timeline, menu: Menu, judge: Judge) -> None:
        self._timeline, self._menu, self._judge = timeline, menu, judge
        self._cost_factor = 1.0
        problem = timeline.problem
        self._cap, self._eviction_cost = problem.max_preemption_probability, problem.preemption_cost
        self._scale = max(self._eviction_cost, menu.grid.top)
        self._decimals = 4 - floor(log10(menu.grid.top))
        self._calendars = list(CALENDARS)[: 4 if problem.channels <= _MAX_WEEKLY_CHANNELS else 3]
        self._terms = [Terms(callers=1, price=1, eviction=self._eviction_cost)]
        if self._cap is not None:
            # The cap is evictions − cap·admissions ≤ 0. So under a multiplier η, each eviction
            # costs η more and each admission earns η·cap. Under fixed prices the costs are linear
            # in η, so one pass along the log with these terms gives them for every η.
            self._terms.append(Terms(callers=1, bonus=self._cap))
        self._refusals = self._table("flat", np.full((1, 1, problem.channels), menu.grid.top))

    def run(self, progress: Callable[[float], None]) -> SearchResult:
        table, calendar, multiplier = self._refusals, self._calendars[-1], 0.0
        for done in range(_ROUNDS):
            fresh = Evidence.gathered(self._timeline, table, self._terms)
            self._evidence: Evidence = (
                fresh if done < _UNDAMPED_ROUNDS else fresh.averaged_with(self._evidence)
            )
            if self._cap is not None and done:
                multiplier = self._rough_multiplier(calendar, multiplier)
            if done in _CHOOSING_ROUNDS:
                chosen = self._best_trial(multiplier)
                calendar, table = chosen.calendar, chosen.table
            else:
                table = self._table(calendar, self._costs(calendar, multiplier, held_out=True))
            progress((done + 1) / (_ROUNDS + 1))
        return self._finish(chosen if self._judge is passes.score else self._tuned(chosen))

    def _costs(self, calendar: Calendar, multiplier: float, *, held_out: bool) -> Floats:
        mix, top = [1.0, multiplier][: len(self._terms)], self._menu.grid.top
        costs = self._cost_factor * self._evidence.means(calendar, mix, self._scale, held_out)
        # The bonus is bounded, so that a large enough multiplier refuses every call at risk.
        return costs - min(multiplier * (self._cap or 0.0), top)

    def _table(self, calendar: Calendar, costs: Floats) -> PriceTable:
        return table_of(self._timeline, calendar, self._menu.choose(costs))

    def _trial(self, calendar: Calendar, multiplier: float, judge: Judge | None = None) -> Trial:
        table = self._table(calendar, self._costs(calendar, multiplier, held_out=True))
        return Trial(calendar, multiplier, table, (judge or self._judge)(self._timeline, table))

    def _worth(self, trial: Trial) -> float:
        """Return a trial's Lagrangian: its profit, less a penalty for evictions over the cap.

        The penalty is the trial's multiplier times (evictions − cap·admissions), and may be
        negative.
        """
        score = trial.score
        excess = score.evictions - (self._cap or 0.0) * score.admissions
        return float(np.sum(score.profit - trial.multiplier * excess))

    def _best_trial(self, multiplier: float) -> Trial:
        attempt = partial(self._trial, multiplier=multiplier, judge=passes.score)
        with ThreadPoolExecutor() as threads:  # the compiled loops do not hold the GIL
            trials = list(threads.map(attempt, self._calendars))
        # Take the coarsest calendar that ties with the best: finer ones may win by rounding alone.
        profits = np.array(list(map(self._worth, trials)))
        return trials[np.argmax(profits >= profits.max() - _TIE * abs(profits.max()))]

    def _tuned(self, chosen: Trial) -> Trial:
        """Try prices that are bolder or more cautious than `chosen`'s, and return the best.

        The opportunity costs assume exponential call lengths, which real calls do not have. So this
        multiplies them all by a factor, and sets prices from the result. The factor is stepped up
        or down for as long as the held-out profit improves, and is left in `_cost_factor`.
        """
        best, factor = self._trial(chosen.calendar, chosen.multiplier), 1.0
        for stride in (_COST_STRIDE, 1 / _COST_STRIDE):
            for _ in range(_MAX_STRIDES):
                self._cost_factor = factor * stride
                trial, worth = self._trial(chosen.calendar, chosen.multiplier), self._worth(best)
                if self._worth(trial) <= worth + _WORTH_A_STRIDE * abs(worth):
                    break
                best, factor = trial, self._cost_factor
            if factor != 1:
                break
        self._cost_factor = factor
        return best

    def _stored_costs(self, trial: Trial) -> tuple[str, ...]:
        costs = self._costs(trial.calendar, trial.multiplier, held_out=False)
        return written(costs[0], self._decimals)

    def _share_of_cap(self, score: Score) -> float:
        evicted, cap = score.preemption_probability, (self._cap or 0.0) * (1 - 1e-6)
        if score.by_hour is not None and score.admissions.any():
            evicted = max(evicted, 1 / score.admissions.sum())  # a replay cannot show a lower risk
        return evicted / cap if cap else np.inf if evicted else 1.0

    def _rough_multiplier(self, calendar: Calendar, guess: float) -> float:
        def share(multiplier: float) -> float:
            return (1 - _ROUGH / 2) * self._share_of_cap(self._trial(calendar, multiplier).score)

        return least_multiplier(share, guess, self._scale, _ROUGH)

    def _capped(self, calendar: Calendar, guess: float) -> Trial | None:
        """Find prices that keep the cap with the least multiplier, searching from `guess`.

        Returns the prices with their held-out score, or None if no multiplier keeps the cap.
        """
        keeping: dict[float, Trial] = {}

        def share(multiplier: float) -> float:
            trial = self._trial(calendar, multiplier)
            # The cap must hold twice: for the prices learned with each period held out, and for
            # the prices learned from the whole log, which are the ones that get stored.
            if (used := self._share_of_cap(trial.score)) <= 1:
                stored = self._table(calendar, numbers(self._stored_costs(trial))[None])
                used = max(used, self._share_of_cap(self._judge(self._timeline, stored)))
            if used <= 1:
                keeping[multiplier] = trial
            return used

        return keeping.get(least_multiplier(share, guess, self._scale, _FINE))

    def _finish(self, chosen: Trial) -> SearchResult:
        trial: Trial | None = chosen
        if self._cap is not None:
            # A finer calendar overfits more, so it can break a cap that a coarser one keeps.
            names = self._calendars[self._calendars.index(chosen.calendar) :: -1]
            capped = (self._capped(name, chosen.multiplier) for name in names)
            trial = next(filter(None, capped), None)
        if trial is None:
            return self._refusal(f"kept the share of evictions under {self._cap:g}")
        if trial.score.profit.sum() <= 0:
            return self._refusal("made a profit")
        return SearchResult(trial, self._stored_costs(trial), self._risks(trial), [])

    def _refusal(self, what: str) -> SearchResult:
        trial = Trial("flat", 0.0, self._refusals, self._judge(self._timeline, self._refusals))
        costs = self._costs("flat", 0.0, held_out=False)[0].clip(1.001 * self._menu.grid.top)
        warning = f"No prices {what} on the held-out periods, so every call is refused."
        return SearchResult(trial, written(costs, self._decimals), self._risks(trial), [warning])

    def _risks(self, trial: Trial) -> tuple[str, ...]:
        """Return the risk of eviction at each occupancy under the prices in `trial`.

        There is one string for each row of prices, with its risks separated by spaces. If the risks
        would have predicted fewer evictions than the held-out periods had, they are all raised to
        make up the difference.
        """
        evidence = Evidence.gathered(self._timeline, trial.table, [RISK])
        if (replayed := trial.score.by_hour) is not None:
            evidence = evidence.outweighed_by(replayed)
        # Prices overfit: they admit more in hours that had few evictions by luck. So the risks
        # read from the same log are too low.
        correction = 1.0
        if trial.score.evictions.any():
            quotes = evidence.means(trial.calendar, [1.0], 1.0, held_out=True)
            if replayed is None:
                as_prices = trial.table._replace(prices=quotes.reshape(trial.table.prices.shape))
                quoted = passes.score(self._timeline, as_prices).revenue.sum()
            else:
                quoted = np.sum(replayed[0] * quotes[:, CALENDARS[trial.calendar]])
            evicted = trial.score.evictions.sum()
            correction = evicted / max(quoted, evicted / _MAX_RISK_CORRECTION)
        risks = evidence.means(trial.calendar, [1.0], 1.0, held_out=False)[0]
        return written(1 - (1 - risks.clip(0, 1)) ** max(correction, 1.0), decimals=6)


def least_multiplier(
    share_of_cap: Callable[[float], float], guess: float, scale: float, slack: float
) -> float:
    """Return the least Lagrange multiplier that keeps evictions within the cap.

    `share_of_cap(multiplier)` gives the eviction probability divided by the cap. Each call is slow,
    so the search stops once that is between 1 − `slack` and 1. It starts at `guess`, and `scale` is
    a multiplier's typical size. Returns 0 if none is needed, and the largest allowed if none will
    do.
    """
    least, most = _LEAST * scale, _MOST * scale
    breaking: float | None = None
    keeping: float | None = None
    multiplier, stride = guess, 1.3 if guess else 4.0
    while not 1 - slack <= (share := share_of_cap(multiplier)) <= 1:
        breaking, keeping = (multiplier, keeping) if share > 1 else (breaking, multiplier)
        if keeping is None:
            if multiplier >= most:
                break
            multiplier = min(most, multiplier * stride or scale)
        elif not keeping or (
            breaking is not None and keeping <= (1 + slack) * max(breaking, least)
        ):
            return keeping
        elif breaking:
            multiplier = sqrt(breaking * keeping)
        else:
            multiplier = keeping / stride if keeping > least else 0.0
        stride = min(16.0, stride**2)
    return multiplier
