"""Define a policy's metrics: a model's long-run averages, or measurements with 95% intervals."""

import numpy as np
import scipy
from pydantic import Field

from solver.fields import Floats, Result

_TINIEST = 1e-300  # some clients' JSON parsers refuse subnormal numbers

NORMAL_REACH = 1.96  # standard deviations, to hold 95%

METRICS = {
    "profit_rate": "Revenue less penalties, per time unit.",
    "revenue_rate": "What callers pay, per time unit.",
    "penalty_rate": "The cost of evictions and waiting (without preemption, of lost primaries), "
    "per time unit.",
    "secondary_admission_rate": "Secondaries admitted per time unit.",
    "preemption_probability": "P_T: the share of admitted secondaries that is evicted.",
    "primary_blocking_probability": "The chance that a primary is turned away.",
    "utilization": "The mean share of channels in use.",
}


class Metrics(Result):
    """Long-run averages."""

    profit_rate: float = Field(description=METRICS["profit_rate"])
    revenue_rate: float = Field(description=METRICS["revenue_rate"])
    penalty_rate: float = Field(description=METRICS["penalty_rate"])
    secondary_admission_rate: float = Field(description=METRICS["secondary_admission_rate"])
    preemption_probability: float = Field(description=METRICS["preemption_probability"])
    primary_blocking_probability: float = Field(description=METRICS["primary_blocking_probability"])
    utilization: float = Field(description=METRICS["utilization"])


def metrics_of(
    *,
    revenue: float,
    admissions: float,
    evictions: float,
    lost_primaries: float,
    blocking: float,
    distribution: Floats,
    cost: float,
    waiting_cost: float = 0.0,
) -> Metrics:
    """Build a model's long-run `Metrics`.

    `revenue`, `admissions`, `evictions`, `lost_primaries` and `waiting_cost` are per time unit.
    `cost` (K) is charged for each eviction and lost primary: pass `lost_primaries=0` if those cost
    nothing. `blocking` is the chance that a primary is turned away. `distribution` is the share of
    time at each occupancy.
    """
    penalty = cost * (evictions + lost_primaries) + waiting_cost
    occupancies = np.arange(distribution.size)
    figures = {
        "profit_rate": revenue - penalty,
        "revenue_rate": revenue,
        "penalty_rate": penalty,
        "secondary_admission_rate": admissions,
        "preemption_probability": min(1.0, evictions / admissions) if admissions else 0.0,
        "primary_blocking_probability": min(1.0, blocking),
        "utilization": min(1.0, float(distribution @ occupancies) / occupancies[-1]),
    }
    return Metrics(**{name: 0.0 if abs(v) < _TINIEST else v for name, v in figures.items()})


def flushed(values: Floats) -> Floats:
    """Return `values` with the tiniest set to 0, since some JSON parsers refuse subnormals."""
    return np.where(np.abs(values) < _TINIEST, 0.0, values)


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
    """Build measured metrics, with 95% intervals, from arrays of totals for each span of time.

    `admitted` and `evicted` count secondaries. `primaries` counts the primaries who called, and
    `blocked` those turned away. `busy_time` is the time for which the average channel was in use.
    """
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
    """Estimate Σ top / Σ bottom with a 95% interval, clipped to `least` and `most`.

    The arrays hold a total for each span of time. If the same spans were simulated several times,
    they may have a row for each run, and the spread between runs widens the interval.
    """
    mean, error, doubt = ratio_errors(top, bottom)
    reach = np.hypot(scipy.special.stdtrit(top.shape[-1] - 1, 0.975) * error, NORMAL_REACH * doubt)
    low, mean, high = np.clip([mean - reach, mean, mean + reach], least, most)
    return SimulatedValue(mean=mean, low=low, high=high)


def ratio_errors(top: Floats, bottom: Floats) -> tuple[float, float, float]:
    """Return (Σ top / Σ bottom, its standard error, its standard deviation between runs).

    The arrays hold a total for each span of time, and may have a row for each simulated run. The
    standard error comes from how the spans differ, by the delta method.
    """
    if not bottom.any():
        return 0.0, 0.0, 0.0
    tops, bottoms = np.broadcast_arrays(np.atleast_2d(top), bottom)
    mean = tops.sum() / bottoms.sum()
    residuals = (tops - mean * bottoms) / bottoms.mean()
    error = np.std(residuals.mean(axis=0), ddof=1) / np.sqrt(top.shape[-1])
    return float(mean), float(error), float(np.std(residuals.mean(axis=1)))
