"""Compute a day's metrics to a known accuracy, by shortening the time steps until they settle."""

from collections.abc import Callable

import numpy as np

from solver.chains.day.chain import DayChain
from solver.chains.day.earnings import Earnings
from solver.chains.day.periodic import NEGLIGIBLE, work_of
from solver.metrics import Metrics
from solver.policy.menu import Offers
from solver.problem import Problem
from solver.problem.options import Daily

_TARGET_ERROR, _WARNING_ERROR = 0.002, 0.01  # relative, in any metric
_MAX_WORK = 650_000_000
_PASSES_A_MESH = 12
_PERIODIC_SOLUTIONS = 4  # exposure, costs, and the distribution with and without a table
_SLOW_TO_SETTLE = "the cell is slow to settle into a daily cycle, so the metrics are rough"


def metrics_over_a_day(problem: Problem, daily: Daily, offers: Offers) -> tuple[Metrics, list[str]]:
    """Return the metrics of using the same `offers` all day, and any warnings on their accuracy.

    `offers` has an entry for each occupancy. `daily` scales the arrival rates in each time slot.
    """
    table = offers[np.tile(np.arange(problem.channels), (len(daily.primary), 1))]
    chain = DayChain.of(problem, daily)
    earnings, warnings = refine(Earnings(chain, table))
    # Prices that draw more callers to a fuller cell can hold it nearly empty, or nearly full, for
    # so many days that one day looks like the last.
    if _SLOW_TO_SETTLE not in warnings and (np.diff(offers.rates) > 0).any():
        empty, full = (Earnings(chain.started_at(each), table) for each in (0, problem.channels))
        if np.abs(empty.occupancy - full.occupancy).sum() > _TARGET_ERROR:
            warnings.append(_SLOW_TO_SETTLE)
    return earnings.metrics, warnings


def refine(
    earnings: Earnings, revise: Callable[[Earnings], Earnings] | None = None
) -> tuple[Earnings, list[str]]:
    """Recompute `earnings` with ever shorter time steps, until two results in a row agree.

    Return the last result, and warnings if it may still be inaccurate, as when the limit on
    computing work came first. `revise` is given each new result, and may return one with better
    offers, which is then checked with shorter steps again.
    """
    errors: dict[str, float] = {}
    untested = True
    while untested or max(errors.values()) > _TARGET_ERROR:
        finer = earnings.finer()
        if errors and not _affordable(finer.chain):
            break
        errors = _differences(earnings.metrics, finer.metrics)
        earnings = revise(finer) if revise else finer
        untested = earnings is not finer

    warnings = []
    if rough := [name for name, error in errors.items() if error > _WARNING_ERROR]:
        warnings.append(
            f"the load changes too sharply for a cell this large: {', '.join(rough)} may be off "
            f"by more than {_WARNING_ERROR:.0%}"
        )
    if not (earnings.distribution.repeats and earnings.chain.exposure.repeats):
        warnings.append(_SLOW_TO_SETTLE)
    return earnings, warnings


def _affordable(chain: DayChain) -> bool:
    """Return whether solving for metrics and costs on `chain`'s mesh fits in the work limit."""
    days = _PASSES_A_MESH + _PERIODIC_SOLUTIONS * chain.mesh.days_to_forget
    return chain.step.work + days * work_of(chain.mesh.size, chain.base.channels) <= _MAX_WORK


def _differences(coarse: Metrics, fine: Metrics) -> dict[str, float]:
    """Return each metric's relative error, |coarse - fine| / |fine|.

    Profit can be near 0, so its error is divided by at least 1% of the revenue rate.
    """
    sizes = {name: abs(value) for name, value in fine}
    sizes["profit_rate"] = max(sizes["profit_rate"], 0.01 * fine.revenue_rate)
    return {
        name: abs(value - getattr(fine, name)) / (sizes[name] or NEGLIGIBLE)
        for name, value in coarse
    }
