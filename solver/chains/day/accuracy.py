"""Metrics over a day to a known accuracy: the mesh is refined until two in a row agree."""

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
    """What the same offers earn in every slot, and any warnings about that figure."""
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
    """The earnings on a mesh that is fine enough, and warnings if the limit on work came first.

    `revise` may change the table of offers on each new mesh, which then calls for one more mesh.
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
    """Whether a table's metrics and costs can be found on this mesh within the limit on work."""
    days = _PASSES_A_MESH + _PERIODIC_SOLUTIONS * chain.mesh.days_to_forget
    return chain.step.work + days * work_of(chain.mesh.size, chain.base.channels) <= _MAX_WORK


def _differences(coarse: Metrics, fine: Metrics) -> dict[str, float]:
    """How far each metric is from the finer mesh's, as a share of that figure.

    A profit near 0 is measured against a small part of the revenue instead.
    """
    sizes = {name: abs(value) for name, value in fine}
    sizes["profit_rate"] = max(sizes["profit_rate"], 0.01 * fine.revenue_rate)
    return {
        name: abs(value - getattr(fine, name)) / (sizes[name] or NEGLIGIBLE)
        for name, value in coarse
    }
