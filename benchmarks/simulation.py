"""Time the simulator against a SimPy model of the same cell. An event is a call's start or end."""

import random
from collections.abc import Callable, Generator
from contextlib import suppress
from functools import partial
from typing import Any

import simpy

import solver
from benchmarks.measure import Report, cell, linear, seconds, solve

_CHANNELS, _PRIMARY_RATE, _MAX_RATE = 100, 78, 10
_LENGTHS: dict[Any, Callable[[], float]] = {
    "exponential": partial(random.expovariate, 1),
    "deterministic": lambda: 1.0,
    "lognormal": partial(random.lognormvariate, -0.5, 1),
}


def _simpy_events(policy: solver.Policy, length: Callable[[], float], duration: float) -> float:
    random.seed(1)
    env = simpy.Environment()
    channels = simpy.PreemptiveResource(env, _CHANNELS)
    demand = [_MAX_RATE - price for price in policy.prices or ()] + [0]
    carried = 0

    def call(priority: int) -> Generator[simpy.Event]:
        nonlocal carried
        with channels.request(priority, preempt=not priority) as request, suppress(simpy.Interrupt):
            if request.triggered:
                carried += 1
                yield env.timeout(length())

    def source(rate: float, priority: int) -> Generator[simpy.Event]:
        while True:
            yield env.timeout(random.expovariate(rate))
            if not priority or random.uniform(0, rate) < demand[channels.count]:
                env.process(call(priority))

    env.process(source(_PRIMARY_RATE, 0))
    env.process(source(max(demand), 1))
    env.run(duration)
    return 2 * carried


def _own_events(policy: solver.Policy, lengths: Any, duration: float) -> float:
    result = solver.simulate(
        policy, solver.SimulationSettings(duration=duration, call_lengths=lengths)
    )
    primaries = _PRIMARY_RATE * (1 - result.metrics.primary_blocking_probability.mean)
    return 2 * duration * (primaries + result.metrics.secondary_admission_rate.mean)


def run(report: Report) -> None:
    policy = solve(cell(_CHANNELS, demand=linear(_MAX_RATE, 10)))
    for name, length in _LENGTHS.items():
        runs = (
            partial(_own_events, policy, name, 10_000),
            partial(_simpy_events, policy, length, 500),
        )
        ours, theirs = (events() / seconds(events) for events in runs)
        detail = f"{ours:,.0f} against {theirs:,.0f} events a second"
        report.check(f"{name} calls, times faster than SimPy", ours / theirs, detail, least=100)
