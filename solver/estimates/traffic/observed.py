"""Summarise a call log or a counter report in one common form, `Traffic`."""

from dataclasses import dataclass

import numpy as np

from solver.estimates.traffic.arrivals import ArrivalCounts, count_arrivals, spread_counters
from solver.estimates.traffic.warnings import (
    burst_warnings,
    day_warnings,
    dispersion,
    length_warnings,
    record_warnings,
    week_warnings,
)
from solver.fields import Floats
from solver.records import CallLog, Counters
from solver.records.log import invalid

_INSTANT = 1e-6  # seconds; about the precision of a Unix time


@dataclass(frozen=True)
class Traffic:
    """The arrivals, call lengths and warnings from a call log or a counter report.

    Times are in seconds. `calls` and `lengths` have an entry for each row of the log, which is one
    call, or one interval of a counter report.
    """

    arrivals: ArrivalCounts
    calls: Floats  # by row
    lengths: Floats  # by row: the total length of its calls
    cv: float  # the standard deviation of call lengths over their mean
    noise: float  # the arrivals' variance over that of Poisson arrivals; at least 1
    departures: list[str]  # warnings that the traffic departs from the model
    doubts: list[str]  # warnings about the records themselves


def observe(log: CallLog) -> Traffic:
    return _of_counters(log.counters) if log.counters else _of_calls(log)


def _of_calls(log: CallLog) -> Traffic:
    _require_rates(log)
    arrivals, burstiness = count_arrivals(log), dispersion(log.starts)
    cv, noise = float(log.durations.std(ddof=1) / log.durations.mean()), max(1.0, burstiness)
    departures = [
        *length_warnings(log.durations, cv),
        *burst_warnings(burstiness),
        *day_warnings(arrivals, noise),
        *week_warnings(log.starts + log.utc_offsets),
    ]
    doubts = list(record_warnings(log.starts, log.durations))
    calls = np.ones(len(log.starts))
    return Traffic(arrivals, calls, log.durations, cv, noise, departures, doubts)


def _of_counters(report: Counters) -> Traffic:
    if report.calls.sum() < 1 or report.busy_seconds.sum() < _INSTANT:
        raise invalid(
            "The counter report has no calls or no traffic, so there are no rates. "
            "Check count_column, and erlangs_column or duration_column."
        )
    arrivals = spread_counters(report)
    departures = [
        *day_warnings(arrivals, noise=1),
        *week_warnings(report.starts + report.utc_offsets, report.calls),
    ]
    doubt = (
        "Counters show neither bursts nor how call lengths vary: Poisson arrivals and a "
        "duration_cv of 1 are assumed. "
    ) + (
        "The calls are the load over mean_duration, so both rates are only as right as it is."
        if report.mean_duration
        else "If the count includes blocked calls, which carry no traffic, the mean length is "
        "too short."
    )
    return Traffic(arrivals, report.calls, report.busy_seconds, 1.0, 1.0, departures, [doubt])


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
