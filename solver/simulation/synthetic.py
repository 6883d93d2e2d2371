"""Simulate a policy on the traffic that its problem describes."""

from collections.abc import Callable
from itertools import pairwise
from math import ceil

import numpy as np
from pydantic import Field

from solver.errors import SolverError
from solver.fields import Count, Document, Positive
from solver.policy import Policy
from solver.problem import day_length
from solver.simulation.arrivals import CallLengths
from solver.simulation.report import Simulation, report
from solver.simulation.run import Run

_BATCHES = 30
_SETTLING_CALL_LENGTHS = 10

Progress = Callable[[float], None]


class ReplaySettings(Document):
    """The random seed of a replay, and the distribution of the call lengths that it draws."""

    seed: Count = Field(default=0, description="The same seed gives the same result.")
    call_lengths: CallLengths = Field(
        default="exponential",
        description="How drawn call lengths vary about their mean. `lognormal` has σ = 1.",
    )


class SimulationSettings(ReplaySettings):
    """How long to simulate, and with what randomness."""

    duration: Positive = Field(description="The time to measure, in the problem's time unit.")


def max_callers(policy: Policy) -> int:
    """Return the most callers that one simulation of `policy` may draw.

    The limit is lower in a large cell, where each caller takes longer to simulate.
    """
    return 30_000_000 if policy.problem.channels <= 1000 else 10_000_000


def simulate(
    policy: Policy, settings: SimulationSettings, progress: Progress = lambda done: None
) -> Simulation:
    """Simulate `policy` on random traffic drawn from its problem, and return what it earns.

    There is one long run, measured after a warm-up. It is cut into batches, whose spread gives the
    confidence intervals. `progress` is called with the share that is done.
    """
    problem, warnings = policy.problem, []
    if problem.fitted:
        raise SolverError(
            "unsupported_combination",
            "A simulation draws Poisson primaries, which fitted prices are not for. Replay a log "
            "instead, or leave out fitted to simulate the model's prices.",
        )
    run = Run(policy, settings.seed, settings.call_lengths)
    slowest = min(problem.service_rate, problem.secondary_service_rate or np.inf)
    warm_up, duration, batches = _SETTLING_CALL_LENGTHS / slowest, settings.duration, _BATCHES
    edges = np.linspace(0, duration, batches + 1)
    if problem.daily:
        day = day_length(problem)
        days = max(2, ceil(duration / day))
        warm_up, duration, batches = day * ceil(warm_up / day), day * days, min(batches, days)
        edges = day * np.linspace(0, days, batches + 1).round()
        if duration != settings.duration:
            warnings.append(f"the duration was rounded up to {days:,} whole days")
    if duration / batches < _SETTLING_CALL_LENGTHS / slowest:
        warnings.append("the run is short beside a call's length, so intervals may be too narrow")

    end = warm_up + duration
    if duration < 1e-6 * warm_up:
        raise SolverError("invalid_input", f"Use a duration of at least {1.01e-6 * warm_up:.3g}.")
    if (callers := end * run.caller_rate) > (limit := max_callers(policy)):
        raise SolverError(
            "limit_exceeded",
            f"The limit is {limit:,} callers a simulation, and this one has {callers:,.0f}. "
            f"Use a duration under {max(0.0, limit / run.caller_rate - warm_up):.3g}.",
        )
    spans = pairwise([0.0, *(warm_up + edges)])
    _, *tallies = (run.advance(*span, lambda now: progress(now / end)) for span in spans)
    return report(policy, tallies, duration, warnings)
