"""The rates of a problem, estimated from a call log."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from solver.fields import SECONDS, Floats, Result, TimeUnit
from solver.logs.log import CallLog
from solver.logs.skipped import Skipped, invalid
from solver.traffic.arrivals import Arrivals, count_arrivals
from solver.traffic.checks import FEW_CALLS, arrival_warnings, dispersion, length_warnings
from solver.traffic.intervals import Interval, interval

_INSTANT = 1e-6  # seconds; about the precision of a Unix time


class TrafficEstimate(Result):
    """The traffic that a call log shows."""

    calls: int = Field(description="Number of calls used.")
    time_unit: TimeUnit = Field(description="Unit of the rates and of mean_duration.")
    arrival_rate: float = Field(
        description="Arrivals per time unit, averaged over the day: a problem's primary_rate."
    )
    arrival_rate_interval: Interval = Field(description="95% interval for arrival_rate.")
    service_rate: float = Field(description="1 / mean_duration: a problem's service_rate.")
    service_rate_interval: Interval = Field(description="95% interval for service_rate.")
    mean_duration: float = Field(description="Mean call length, in time units.")
    duration_cv: float = Field(
        description="Standard deviation of call lengths over their mean; 1 if exponential."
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
    columns: dict[str, str] = Field(
        default={}, description="The column of the log that was used for each role."
    )
    skipped: Skipped = Field(description="Rows of the log that were left out.")
    warnings: list[str] = Field(description="Reasons to treat the estimate with care.")


def estimate_traffic(log: CallLog, time_unit: TimeUnit = "hour") -> TrafficEstimate:
    """Estimate the arrival rate, the service rate and the daily cycle.

    Raises `SolverError` with the code `invalid_log` if the log is too slight to give a rate.
    """
    _require_rates(log)
    unit = SECONDS[time_unit]
    arrivals = count_arrivals(log)
    burstiness = dispersion(log.starts)
    noise = max(1.0, burstiness)
    lengths = log.durations / unit
    mean = float(lengths.mean())
    cv = float(lengths.std(ddof=1)) / mean
    return TrafficEstimate(
        calls=len(lengths),
        time_unit=time_unit,
        arrival_rate=arrivals.rate * unit,
        arrival_rate_interval=interval(
            arrivals.rate * unit,
            noise * arrivals.poisson_variance / arrivals.rate * unit,
            arrivals.rate_errors * unit,
        ),
        service_rate=1 / mean,
        service_rate_interval=_service_rate_interval(lengths, cv, arrivals),
        mean_duration=mean,
        duration_cv=cv,
        daily_factors=arrivals.factors.tolist() if arrivals.by_hour else None,
        daily_factor_intervals=_factor_intervals(arrivals, noise) if arrivals.by_hour else None,
        timezone=log.timezone,
        columns=log.columns,
        skipped=log.skipped,
        warnings=[
            *log.warnings,
            *length_warnings(log.durations, cv),
            *arrival_warnings(log.starts, arrivals, burstiness),
            *_limits(log, arrivals),
        ],
    )


def _require_rates(log: CallLog) -> None:
    if len(log.starts) < 2:
        cause = "The log has only one usable call, and an arrival rate takes at least two."
    elif log.starts[-1] - log.starts[0] < _INSTANT:
        cause = (
            "Every call starts at the same instant, so there is no arrival rate. "
            "Check that start_column names the start times."
        )
    elif log.durations.mean() < _INSTANT:
        cause = (
            "The calls have length 0, so there is no service rate. "
            "Check that end_column or duration_column names the right column."
        )
    else:
        return
    first_skipped = [f"Line {row.line} was skipped: {row.reason}." for row in log.skipped.rows[:1]]
    raise invalid(" ".join([cause, *first_skipped]))


def _service_rate_interval(lengths: Floats, cv: float, arrivals: Arrivals) -> Interval:
    rate = 1 / float(lengths.mean())
    if len(lengths) < FEW_CALLS:
        cv = max(cv, 1.0)  # a few lengths can be alike by chance
    _, batch = np.unique(arrivals.batch_of_call, return_inverse=True)
    errors = np.bincount(batch, 1 - lengths * rate) * rate / len(lengths)
    return interval(rate, rate * cv**2 / len(lengths), errors)


def _factor_intervals(arrivals: Arrivals, noise: float) -> list[Interval]:
    # A day that is busy at every hour moves the rate but not the factors.
    errors = arrivals.slot_errors - np.outer(arrivals.rate_errors, arrivals.factors)
    steps = noise * arrivals.slot_steps / arrivals.rate
    return list(map(interval, arrivals.factors, steps, errors.T / arrivals.rate))


def _limits(log: CallLog, arrivals: Arrivals) -> Iterator[str]:
    if len(log.starts) < FEW_CALLS:
        yield f"With only {len(log.starts)} calls, the estimates are rough."
    if not arrivals.by_hour:
        yield (
            "The log does not cover a whole day, so there are no daily factors, "
            "and the arrival rate holds only for the hours it covers."
        )
    yield (
        "If blocked calls are missing from the log, the arrival rate is too low: "
        "it counts only the calls that were logged."
    )
