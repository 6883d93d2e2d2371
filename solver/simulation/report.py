"""Means and 95% intervals from independent stretches of simulated time."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field
from scipy.special import stdtrit

from solver.fields import Floats, Result
from solver.policy import METRICS, Policy
from solver.simulation.cell import Tally

_FEW_EVICTIONS = 100


class SimulatedValue(Result):
    """A mean with its 95% confidence interval."""

    mean: float = Field(description="The simulated mean.")
    low: float = Field(description="The interval's lower end.")
    high: float = Field(description="The interval's upper end.")


class SimulatedMetrics(Result):
    """A policy's metrics, as simulated."""

    profit_rate: SimulatedValue = Field(description=METRICS["profit_rate"])
    revenue_rate: SimulatedValue = Field(description=METRICS["revenue_rate"])
    penalty_rate: SimulatedValue = Field(description=METRICS["penalty_rate"])
    secondary_admission_rate: SimulatedValue = Field(
        description=METRICS["secondary_admission_rate"]
    )
    preemption_probability: SimulatedValue = Field(description=METRICS["preemption_probability"])
    primary_blocking_probability: SimulatedValue = Field(
        description=METRICS["primary_blocking_probability"]
    )
    utilization: SimulatedValue = Field(description=METRICS["utilization"])


class Simulation(Result):
    """What a policy earned, call by call."""

    duration: float = Field(description="The time measured, in the problem's time unit.")
    metrics: SimulatedMetrics = Field(description="Averages over that time.")
    admissions_by_occupancy: list[int] = Field(
        description="Secondaries admitted at each occupancy 0 … C−1, over all runs."
    )
    evictions_by_occupancy: list[int] = Field(description="How many of those were evicted.")
    warnings: list[str] = Field(description="What to know before trusting these figures.")


def report(
    policy: Policy, tallies: Sequence[Tally], duration: float, warnings: list[str]
) -> Simulation:
    def column(name: str) -> Floats:
        return np.array([np.sum(getattr(tally, name)) for tally in tallies], dtype=float)

    problem = policy.problem
    time, revenue, admitted, evicted = map(column, ("time", "revenue", "admitted", "evicted"))
    blocked = column("blocked_primaries")
    penalised = evicted if problem.preemptive else blocked
    penalty = problem.preemption_cost * penalised
    if problem.preemption_cost and admitted.any() and penalised.sum() < _FEW_EVICTIONS:
        rare = f"only {penalised.sum():.0f} penalties occurred, so the intervals may be too narrow"
        warnings = [*warnings, rare]
    risk, assumed = _ratio(evicted, admitted, most=1), policy.metrics.preemption_probability
    if problem.qos and not risk.low <= assumed <= risk.high:
        drift = (
            f"demand was drawn for a preemption probability of {assumed:.3g}, not {risk.mean:.3g}"
        )
        warnings = [*warnings, drift]
    return Simulation(
        duration=duration,
        metrics=SimulatedMetrics(
            profit_rate=_ratio(revenue - penalty, time, least=-np.inf),
            revenue_rate=_ratio(revenue, time),
            penalty_rate=_ratio(penalty, time),
            secondary_admission_rate=_ratio(admitted, time),
            preemption_probability=risk,
            primary_blocking_probability=_ratio(blocked, column("primaries"), most=1),
            utilization=_ratio(column("channel_time"), time * problem.channels, most=1),
        ),
        admissions_by_occupancy=np.sum([tally.admitted for tally in tallies], axis=0).tolist(),
        evictions_by_occupancy=np.sum([tally.evicted for tally in tallies], axis=0).tolist(),
        warnings=warnings,
    )


def _ratio(top: Floats, bottom: Floats, least: float = 0, most: float = np.inf) -> SimulatedValue:
    """Σ top / Σ bottom, with Student's interval by the delta method."""
    if not bottom.any():
        return SimulatedValue(mean=0, low=0, high=0)
    mean = top.sum() / bottom.sum()
    error = np.std(top - mean * bottom, ddof=1) / (np.sqrt(top.size) * bottom.mean())
    reach = stdtrit(top.size - 1, 0.975) * error
    low, mean, high = np.clip([mean - reach, mean, mean + reach], least, most)
    return SimulatedValue(mean=mean, low=low, high=high)
