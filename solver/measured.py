"""Metrics with 95% intervals, from totals over independent spans of time."""

import numpy as np
from pydantic import Field
from scipy.special import stdtrit

from solver.fields import Floats, Result
from solver.metrics import METRICS


class SimulatedValue(Result):
    """A mean with its 95% confidence interval."""

    mean: float = Field(description="The measured mean.")
    low: float = Field(description="The interval's lower end.")
    high: float = Field(description="The interval's upper end.")


class SimulatedMetrics(Result):
    """A policy's metrics, as simulated or as tried on a log."""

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


def metrics_over(
    *,
    time: Floats,
    revenue: Floats,
    penalty: Floats,
    admitted: Floats,
    evicted: Floats,
    primaries: Floats,
    blocked: Floats,
    busy_time: Floats,
) -> SimulatedMetrics:
    """`busy_time` is the time in use of the mean channel."""
    return SimulatedMetrics(
        profit_rate=ratio(revenue - penalty, time, least=-np.inf),
        revenue_rate=ratio(revenue, time),
        penalty_rate=ratio(penalty, time),
        secondary_admission_rate=ratio(admitted, time),
        preemption_probability=ratio(evicted, admitted, most=1),
        primary_blocking_probability=ratio(blocked, primaries, most=1),
        utilization=ratio(busy_time, time, most=1),
    )


def ratio(top: Floats, bottom: Floats, least: float = 0, most: float = np.inf) -> SimulatedValue:
    """Σ top / Σ bottom, with Student's interval by the delta method."""
    if not bottom.any():
        return SimulatedValue(mean=0, low=0, high=0)
    mean = top.sum() / bottom.sum()
    error = np.std(top - mean * bottom, ddof=1) / (np.sqrt(top.size) * bottom.mean())
    reach = stdtrit(top.size - 1, 0.975) * error
    low, mean, high = np.clip([mean - reach, mean, mean + reach], least, most)
    return SimulatedValue(mean=mean, low=low, high=high)
