"""Count how often a real week's profit falls within the range that a fit forecast.

Run `python -m benchmarks.forecasts FOLDER`. Each log is fitted on its first weeks, and a broker
then sells to synthetic callers in each later week up to the twelfth. docs/fits.md names the sources
of the files.
"""

import sys
from pathlib import Path

import numpy as np

import solver
from benchmarks.broker import WEEK, Calls, profits, real_calls, sell
from benchmarks.measure import Report, linear
from benchmarks.real_logs import LOGS

_COST, _TOP_PRICE, _WEEKS = 30, 10, 12


def _held(folder: Path, name: str, fitted_weeks: int) -> list[tuple[bool, ...]]:
    """Fit the first `fitted_weeks` of a log, and return a pair of booleans for each later week.

    They say whether the week's profit lies in the fit's forecast, and whether it lies in the
    backtest's confidence interval for the mean profit.
    """
    *_, channels, max_rate = LOGS[name]
    primaries, rng = real_calls(folder, name), np.random.default_rng(fitted_weeks)
    cell = {"channels": channels, "preemption_cost": _COST, "demand": linear(max_rate, _TOP_PRICE)}
    fit = solver.fit(cell, primaries.weeks(0, fitted_weeks).log())
    starts = np.sort(rng.uniform(0, _WEEKS * WEEK, rng.poisson(max_rate * _WEEKS * WEEK)))
    attempts = Calls(starts, rng.exponential(1 / fit.policy.problem.service_rate, starts.size))
    outcomes = sell(fit.policy, primaries, attempts, rng.uniform(0, _TOP_PRICE, starts.size))
    weeks = np.bincount((starts // WEEK).astype(int), profits(outcomes, _COST)) / WEEK
    intervals = fit.forecast, fit.backtest.fitted.profit_rate
    return [tuple(i.low <= week <= i.high for i in intervals) for week in weeks[fitted_weeks:]]


if __name__ == "__main__":
    report = Report()
    for fitted_weeks in (2, 4, 6, 8):
        held = np.vstack([_held(Path(sys.argv[1]), name, fitted_weeks) for name in LOGS])
        forecast, mean = held.sum(axis=0)
        detail = f"{forecast} of {len(held)}, and the mean's interval {mean}"
        what = f"later weeks in the forecast of {fitted_weeks} weeks"
        report.check(what, forecast / len(held), detail, least=0.75)
    sys.exit(bool(report.missed))
