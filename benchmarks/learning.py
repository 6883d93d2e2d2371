"""Measure how well refits on sales correct a wrong guess at the demand, on real traffic.

Run `python -m benchmarks.learning FOLDER`. One real log supplies the primaries, and another the
secondaries' attempts, with their real times and lengths. Only what each caller would pay is random.
The broker fits with a guessed demand on four weeks, and then four times sells for a week and fits
again with all its sales. Each fit is judged on weeks 9 to 12, beside an informed fit that is told
the true demand curve, daily factors and mean call length. docs/fits.md names the sources of the
files.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

import solver
from benchmarks.broker import SALES_HEADER, UTC, WEEK, Calls, profits, real_calls, sales_rows, sell
from benchmarks.measure import Fields, Report, linear
from solver.fields import Floats

_COST, _GUESSES, _REFITS, _JUDGED_RUNS = 30, (30, 3), 4, 20
_PAIRS = (
    ("ev_charging", 52, "ev_dundee"),
    ("ev_dundee", 44, "ev_perth"),
    ("ev_perth", 14, "ev_dundee"),
)

# Draws the most that each caller would pay, given their arrival times in hours.
Callers = Callable[[np.random.Generator, Floats], Floats]
_CALLERS: dict[str, Callers] = {
    "uniform": lambda rng, at: rng.uniform(0, 10, at.size),
    "lognormal": lambda rng, at: 4 * rng.lognormal(0, 0.6, at.size),
    "narrow": lambda rng, at: rng.normal(5, 0.8, at.size),
    "two groups": lambda rng, at: (
        np.where(rng.random(at.size) < 0.6, 2.5, 8) * rng.lognormal(0, 0.25, at.size)
    ),
    "by day": lambda rng, at: (
        np.where((at % 24 >= 8) & (at % 24 < 18), 5.5, 3) * rng.lognormal(0, 0.5, at.size)
    ),
}


class Market:
    """A simulated cell with real primaries and attempts. `callers` draws what each would pay."""

    def __init__(self, primaries: Calls, attempts: Calls, callers: Callers) -> None:
        self.primaries, self.attempts, self._callers = primaries, attempts, callers

    def sell(
        self, policy: solver.Policy, first: int, last: int, seed: int
    ) -> tuple[Floats, Floats]:
        """Sell from week `first` up to `last`, and return the attempts' times and outcomes.

        Weeks count from 0, and the outcomes are those of `broker.sell`. Selling starts half a week
        earlier, so that the cell is not empty at first.
        """
        primaries, attempts = (
            each.weeks(first - 0.5, last + 0.5) for each in (self.primaries, self.attempts)
        )
        would_pay = self._callers(np.random.default_rng([seed, first]), attempts.starts)
        outcomes = sell(policy, primaries, attempts, would_pay)
        within = (first * WEEK <= attempts.starts) & (attempts.starts < last * WEEK)
        return attempts.starts[within], outcomes[within]

    def judge(self, policy: solver.Policy, runs: int) -> tuple[Floats, float]:
        """Sell in weeks 9 to 12, `runs` times with new draws of what callers would pay.

        Return the profit an hour by [run, week], and the share of all sales that were evicted.
        """
        weeks, evicted = [], []
        for seed in range(runs):
            times, outcomes = self.sell(policy, 8, 12, seed)
            weeks.append(np.bincount((times // WEEK).astype(int), profits(outcomes, _COST))[8:])
            evicted += outcomes[~np.isnan(outcomes[:, 2]), 2].tolist()
        return np.array(weeks) / WEEK, sum(evicted) / max(1, len(evicted))

    def truth(self) -> Fields:
        """Return problem fields that describe the secondaries of weeks 1 to 8 as they truly are."""
        starts, lengths = self.attempts.weeks(0, 8)
        would_pay = np.sort(self._callers(np.random.default_rng(0), starts.repeat(100)))
        prices = np.linspace(0, np.quantile(would_pay, 0.999), 200)
        rates = (would_pay.size - np.searchsorted(would_pay, prices)) / 100 / (8 * WEEK)
        points = [{"price": price, "rate": rate} for price, rate in zip(prices, rates, strict=True)]
        factors = np.bincount((starts % 24).astype(int), minlength=24) * 24 / starts.size
        return {
            "demand": {"kind": "table", "points": points},
            "secondary_service_rate": 1 / lengths.mean(),
            "daily": {"timezone": "UTC", "secondary": factors.tolist()},
        }


def _play(folder: Path, pair: tuple[str, int, str], callers: str) -> list[list[float]]:
    """Run the loop of selling and refitting from each wrong guess, and return a row for each.

    `pair` is (the primaries' log, the channels, the attempts' log). A row has each fit's profit as
    a share of the informed fit's, then three figures for the last fit: the relative error of its
    promised profit, promised over actual P_T, and the share of weeks within its forecast.
    """
    primaries, channels, secondaries = pair
    calls = (real_calls(folder, name) for name in (primaries, secondaries))
    market, cell = (
        Market(*calls, _CALLERS[callers]),
        {"channels": channels, "preemption_cost": _COST},
    )
    informed = solver.fit(cell | market.truth(), market.primaries.weeks(0, 8).log()).policy
    best = market.judge(informed, _JUDGED_RUNS)[0].mean()
    rate, runs = market.attempts.weeks(0, 4).starts.size / (4 * WEEK), []
    for top in _GUESSES:
        fit = solver.fit(cell | {"demand": linear(rate, top)}, market.primaries.weeks(0, 4).log())
        rows, earned = [SALES_HEADER], []
        for week in range(4, 4 + _REFITS):
            earned.append(market.judge(fit.policy, _JUDGED_RUNS // 4)[0].mean())
            rows += sales_rows(*market.sell(fit.policy, week, week + 1, seed=top))
            sales = solver.read_sales("\n".join(rows).encode(), UTC)
            log = market.primaries.weeks(0, week + 1).log()
            fit = solver.fit(cell, log, current=fit.policy, sales=sales)
        weeks, evicted = market.judge(fit.policy, _JUDGED_RUNS)
        promised = fit.policy.metrics
        errors = promised.profit_rate / weeks.mean() - 1, promised.preemption_probability / evicted
        held = np.mean((fit.forecast.low <= weeks) & (weeks <= fit.forecast.high))
        runs.append([*np.array([*earned, weeks.mean()]) / best, *errors, held])
        print(f"       {primaries}, {callers}, from {top}:", *np.round(runs[-1], 2), flush=True)
    return runs


def run_on(report: Report, folder: Path) -> None:
    with ProcessPoolExecutor() as pool:
        cases = zip(*product(_PAIRS, _CALLERS), strict=True)
        *shares, errors, evictions, held = np.vstack(
            list(pool.map(partial(_play, folder), *cases))
        ).T
    of, errors = f"of {errors.size} runs", abs(errors)
    report.check("median share of the informed fit", np.median(shares[-1]), of, least=0.98)
    report.check("worst share of the informed fit", shares[-1].min(), of, least=0.9)
    report.check("median error of the last promise", np.median(errors), of, most=0.12)
    report.check("worst error of the last promise", errors.max(), of, most=0.3)
    detail = f"promised from {evictions.min():.2f} to {evictions.max():.2f} of the truth"
    report.check("evictions, worst factor", np.max([evictions, 1 / evictions]), detail, most=2)
    report.check("later weeks within the forecast", held.mean(), of, least=0.75)
    for name, summary in (("Median", np.median), ("Worst", np.min)):
        print(f"| {name} |", *(f"{each:.2f} |" for each in summary(shares, axis=1)))


if __name__ == "__main__":
    run_on(report := Report(), Path(sys.argv[1]))
    sys.exit(bool(report.missed))
