"""The functions that the traffic routes run in a solver process.

Policies and logs are passed as bytes, the cheapest form to send between processes.
"""

from typing import IO

from pydantic import Field

import solver
from solver import LogOptions, Policy, ReplaySettings, Simulation, SimulationSettings
from solver.fields import AnyCaseTimeUnit


class TrafficOptions(LogOptions):
    time_unit: AnyCaseTimeUnit = Field(
        default="hour", description="The unit of the estimated rates."
    )


class ReplayOptions(LogOptions, ReplaySettings):
    pass


def estimate(log: bytes | IO[bytes], options: TrafficOptions) -> solver.TrafficEstimate:
    return solver.estimate_traffic(solver.read_log(log, options), options.time_unit)


def simulate(policy: bytes, settings: SimulationSettings) -> Simulation:
    return solver.simulate(Policy.model_validate_json(policy), settings)


def replay(body: bytes, log: bytes, options: ReplayOptions) -> Simulation:
    policy = Policy.model_validate_json(body)
    return solver.replay(policy, read_log_for(policy, log, options), options)


def read_log_for(policy: Policy, log: bytes | IO[bytes], options: LogOptions) -> solver.CallLog:
    return solver.read_log(log, on_clock_of(policy, options))


def on_clock_of(policy: Policy, options: LogOptions) -> LogOptions:
    """Return a log's `options`, with the time zone defaulting to the policy's.

    Times with no UTC offset are read in that zone. A policy has a zone only if it was fitted or its
    problem has a `daily` cycle.
    """
    cycle = policy.schedule or policy.problem.daily
    return with_default_zone(options, cycle.timezone if cycle else None)


def with_default_zone(options: LogOptions, timezone: str | None) -> LogOptions:
    """Return `options` with `timezone` as its time zone, unless it already names one."""
    return options.model_copy(update={"timezone": options.timezone or timezone})
