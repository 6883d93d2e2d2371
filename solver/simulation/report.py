"""Collect the counts of a simulation or a replay, and turn them into a `Simulation` result."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import Field

from solver.fields import Floats, Indices, Result, optional
from solver.metrics import SimulatedMetrics, metrics_over
from solver.policy import Policy
from solver.records import CallLog, LogTimezone

_FEW_EVICTIONS = 100


@dataclass
class Tally:
    """The totals that a simulated cell counts over a span of time, such as one replay of a log.

    Secondaries can be counted in separate *bins*, such as one for each hour of the week.
    """

    time_by_occupancy: Floats
    admitted: Indices  # secondaries, at index bin·C + the occupancy that they found
    evicted: Indices  # those of them lost for good
    time: float = 0.0
    waiting_time: float = 0.0
    revenue: float = 0.0
    primaries: float = 0
    blocked_primaries: float = 0

    @classmethod
    def empty(cls, channels: int, bins: int = 1) -> Self:
        return cls(np.zeros(channels + 1), *np.zeros((2, bins * channels), np.intp))

    @property
    def channel_time(self) -> float:
        return float(self.time_by_occupancy @ np.arange(self.time_by_occupancy.size))


class Simulation(Result):
    """What a policy earned, call by call."""

    duration: float = Field(description="The time measured, in the problem's time unit.")
    metrics: SimulatedMetrics = Field(description="Averages over that time.")
    admissions_by_occupancy: list[int] = Field(
        description="Secondaries admitted at each occupancy 0 … C−1, over all runs."
    )
    evictions_by_occupancy: list[int] = Field(
        description="How many of those were evicted for good."
    )
    columns: dict[str, str] | None = optional("In a replay: the log's column used for each role.")
    warnings: list[str] = Field(description="What to know before trusting these figures.")
    log_timezone: LogTimezone = None


def report(
    policy: Policy,
    tallies: Sequence[Tally],
    duration: float,
    warnings: list[str],
    log: CallLog | None = None,
) -> Simulation:
    """Combine `tallies` from simulating `policy` into a `Simulation` result.

    The confidence intervals come from the spread between the tallies. `duration` is the time
    measured, and `log` is the call log if this was a replay.
    """

    def column(name: str) -> Floats:
        return np.array([np.sum(getattr(tally, name)) for tally in tallies], dtype=float)

    problem = policy.problem
    time, revenue, admitted, evicted = map(column, ("time", "revenue", "admitted", "evicted"))
    blocked = column("blocked_primaries")
    penalised = evicted if problem.preemptive else blocked
    waiting_cost = problem.waiting_room.cost_rate if problem.waiting_room else 0.0
    metrics = metrics_over(
        time=time,
        revenue=revenue,
        penalty=problem.preemption_cost * penalised + waiting_cost * column("waiting_time"),
        admitted=admitted,
        evicted=evicted,
        primaries=column("primaries"),
        blocked=blocked,
        busy_time=column("channel_time") / problem.channels,
    )
    if problem.preemption_cost and admitted.any() and penalised.sum() < _FEW_EVICTIONS:
        rare = f"only {penalised.sum():.0f} penalties occurred, so the intervals may be too narrow"
        warnings = [*warnings, rare]
    risk, assumed = metrics.preemption_probability, policy.metrics.preemption_probability
    if problem.qos and not risk.low <= assumed <= risk.high:
        drift = (
            f"demand was drawn for a preemption probability of {assumed:.3g}, not {risk.mean:.3g}"
        )
        warnings = [*warnings, drift]
    return Simulation(
        duration=duration,
        metrics=metrics,
        admissions_by_occupancy=np.sum([tally.admitted for tally in tallies], axis=0).tolist(),
        evictions_by_occupancy=np.sum([tally.evicted for tally in tallies], axis=0).tolist(),
        columns=log.columns if log else None,
        log_timezone=log.log_timezone if log else None,
        warnings=warnings,
    )
