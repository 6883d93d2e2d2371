"""Timing, memory, and targets that fail the run when missed."""

import json
import subprocess
import sys
from collections.abc import Callable, Mapping
from math import inf
from statistics import median
from time import perf_counter
from typing import Any

import solver

Fields = dict[str, Any]

_MEMORY_PROBE = """
import json, sys, solver
def peak():
    return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024
imported = peak()
solver.solve(solver.Problem(**json.loads(sys.argv[1])))
print(json.dumps([imported, peak()]))
"""


class Report:
    def __init__(self) -> None:
        self.missed: list[str] = []

    def check(
        self, what: str, value: float, detail: str, *, least: float = -inf, most: float = inf
    ) -> None:
        met = least <= value <= most
        target = f"at least {least:,g}" if most == inf else f"at most {most:,g}"
        print(
            f"{'ok    ' if met else 'MISSED'} {what}: {value:,.4g} ({target}); {detail}", flush=True
        )
        if not met:
            self.missed.append(what)

    def note(self, text: str) -> None:
        print(f"       {text}", flush=True)


def seconds(work: Callable[[], object], budget: float = 1.0) -> float:
    """The median time of as many runs as fit the budget, and at least three, after a warm-up."""
    work()
    times: list[float] = []
    while len(times) < 3 or sum(times) < budget:
        started = perf_counter()
        work()
        times.append(perf_counter() - started)
    return median(times)


def in_turns(works: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Median times. The works take turns, so that the machine's drift falls on all alike."""
    times: dict[str, list[float]] = {name: [] for name in works}
    for _ in range(rounds):
        for name, work in works.items():
            started = perf_counter()
            work()
            times[name].append(perf_counter() - started)
    return {name: median(each) for name, each in times.items()}


def shown(time: float) -> str:
    return f"{time:.3g} s" if time >= 1 else f"{time * 1000:.3g} ms"


def solve(fields: Fields) -> solver.Policy:
    return solver.solve(solver.Problem(**fields))


def solve_seconds(fields: Fields) -> float:
    """Validation and building the model are counted."""
    return seconds(lambda: solve(fields))


def peak_megabytes(fields: Fields) -> tuple[float, float]:
    """A new process's peak memory after the import, and after one solve. Linux only."""
    command = [sys.executable, "-c", _MEMORY_PROBE, json.dumps(fields)]
    imported, solved = json.loads(subprocess.check_output(command))
    return imported, solved


def linear(max_rate: float, max_price: float) -> Fields:
    return {"kind": "linear", "max_rate": max_rate, "max_price": max_price}


def cell(channels: int, load: float = 0.78, **changes: Any) -> Fields:
    """Table I's cell, with demand in proportion to its size: 10 − u at 250 channels."""
    fields = {"channels": channels, "primary_rate": load * channels, "preemption_cost": 100}
    return fields | {"demand": linear(channels / 25, 10)} | changes
