"""What a policy earns in the long run."""

import numpy as np
from pydantic import Field

from solver.fields import Floats, Result

_TINIEST = 1e-300  # some clients' JSON parsers refuse subnormal numbers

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
    """Metrics from rates per time unit. `lost_primaries` counts only those that cost."""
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
    return np.where(np.abs(values) < _TINIEST, 0.0, values)
