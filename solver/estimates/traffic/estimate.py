"""Estimate the primaries' arrival rate, service rate and daily cycle from a call log."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from solver.estimates.traffic.arrivals import ArrivalCounts
from solver.estimates.traffic.intervals import Interval, interval
from solver.estimates.traffic.load import WeeklyLoad, weekly_load
from solver.estimates.traffic.observed import Traffic, observe
from solver.estimates.traffic.warnings import FEW_CALLS, cycle_warnings
from solver.fields import SECONDS, Result, TimeUnit
from solver.records import CallLog, LogTimezone, Skipped

_FIT = (
    "This traffic departs from the model, so prices solved from these rates may earn far less than "
    "they promise. Price from {} instead, with `spotband fit` or POST /v1/policies/{{id}}/fits."
)


class TrafficEstimate(Result):
    """The traffic that a call log shows."""

    calls: int = Field(description="Number of calls used, or that a counter report counts.")
    time_unit: TimeUnit = Field(description="Unit of the rates and of mean_duration.")
    arrival_rate: float = Field(
        description="Arrivals per time unit, averaged over the day: a problem's primary_rate."
    )
    arrival_rate_interval: Interval = Field(description="95% interval for arrival_rate.")
    service_rate: float = Field(description="1 / mean_duration: a problem's service_rate.")
    service_rate_interval: Interval = Field(description="95% interval for service_rate.")
    mean_duration: float = Field(description="Mean call length, in time units.")
    duration_cv: float = Field(
        description="Standard deviation of call lengths over their mean; 1 if exponential. "
        "A counter report cannot show it, and 1 is assumed."
    )
    daily_factors: list[float] | None = Field(
        description="Arrival rate in each of the 24 local hours from midnight, over arrival_rate: "
        "a problem's daily.primary. Null if the log does not cover a day."
    )
    daily_factor_intervals: list[Interval] | None = Field(
        description="95% interval for each of daily_factors."
    )
    timezone: str | None = Field(
        description="IANA zone of the hours of daily_factors. Null if the log has only offsets or "
        "bare local times; the hours then follow its clock."
    )
    log_timezone: LogTimezone = None
    weekly_load: WeeklyLoad | None = Field(
        default=None,
        description="Calls in progress by hour of the week, on the clock of daily_factors. Null "
        "for a log of over ten years, and for counters with no dates or with periods over an hour.",
    )
    columns: dict[str, str] = Field(
        default={}, description="The column of the log that was used for each role."
    )
    skipped: Skipped = Field(description="Rows of the log that were left out.")
    warnings: list[str] = Field(description="Reasons to treat the estimate with care.")


def estimate_traffic(log: CallLog, time_unit: TimeUnit = "hour") -> TrafficEstimate:
    """Estimate from `log` the arrival and service rates per `time_unit`, and the daily cycle.

    Raises `SolverError` with the code `invalid_log` if the log cannot give a rate: for example, if
    it has only one call, or its calls all have length 0.
    """
    traffic = observe(log)
    unit, arrivals, noise = SECONDS[time_unit], traffic.arrivals, traffic.noise
    mean = float(traffic.lengths.sum() / traffic.calls.sum()) / unit
    remedy = _FIT.format("records of single calls" if log.counters else "the log itself")
    return TrafficEstimate(
        calls=round(traffic.calls.sum()),
        time_unit=time_unit,
        arrival_rate=arrivals.rate * unit,
        arrival_rate_interval=interval(
            arrivals.rate * unit,
            noise * arrivals.poisson_variance / arrivals.rate * unit,
            arrivals.rate_errors * unit,
        ),
        service_rate=1 / mean,
        service_rate_interval=_service_rate_interval(1 / mean, traffic),
        mean_duration=mean,
        duration_cv=traffic.cv,
        daily_factors=arrivals.factors.tolist() if arrivals.by_hour else None,
        daily_factor_intervals=_factor_intervals(arrivals, noise) if arrivals.by_hour else None,
        timezone=log.timezone,
        log_timezone=log.log_timezone,
        weekly_load=weekly_load(log),
        columns=log.columns,
        skipped=log.skipped,
        warnings=[
            *log.warnings,
            *traffic.departures,
            *([remedy] if traffic.departures else []),
            *cycle_warnings(arrivals, noise),
            *traffic.doubts,
            *_limits(traffic),
        ],
    )


def _service_rate_interval(rate: float, traffic: Traffic) -> Interval:
    calls = float(traffic.calls.sum())
    cv = traffic.cv if calls >= FEW_CALLS else max(traffic.cv, 1.0)  # a few may be alike by chance
    _, batch = np.unique(traffic.arrivals.batch_of_row, return_inverse=True)
    shares = traffic.calls / calls - traffic.lengths / traffic.lengths.sum()
    return interval(rate, rate * cv**2 / calls, np.bincount(batch, shares * rate).astype(float))


def _factor_intervals(arrivals: ArrivalCounts, noise: float) -> list[Interval]:
    # A day that is busy at every hour moves the rate but not the factors.
    errors = arrivals.slot_errors - np.outer(arrivals.rate_errors, arrivals.factors)
    steps = noise * arrivals.slot_steps / arrivals.rate
    return list(map(interval, arrivals.factors, steps, errors.T / arrivals.rate))


def _limits(traffic: Traffic) -> Iterator[str]:
    if (calls := traffic.calls.sum()) < FEW_CALLS:
        yield f"With only {calls:.0f} calls, the estimates are rough."
    if not traffic.arrivals.by_hour:
        yield (
            "The log does not cover a whole day hour by hour, so there are no daily factors, "
            "and the arrival rate holds only for the hours it covers."
        )
    yield (
        "If blocked calls are missing from the log, the arrival rate is too low: "
        "it counts only the calls that were logged."
    )
