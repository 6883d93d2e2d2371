"""Helpers for the benchmarks: timers, a memory probe, and a `Report` that checks targets."""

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
    """Return the median seconds that `work` takes, after one run to warm up.

    It is run at least three times, and until `budget` seconds are spent.
    """
    work()
    times: list[float] = []
    while len(times) < 3 or sum(times) < budget:
        started = perf_counter()
        work()
        times.append(perf_counter() - started)
    return median(times)


def in_turns(works: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Return the median seconds of each of `works`, by name, over `rounds` runs.

    They take turns, so that changes in the machine's speed affect all alike.
    """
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
    """Return the median seconds to solve a problem, with its validation and building its model."""
    return seconds(lambda: solve(fields))


def peak_megabytes(fields: Fields) -> tuple[float, float]:
    """Return a new process's peak megabytes after the import, and after a solve. Linux only."""
    command = [sys.executable, "-c", _MEMORY_PROBE, json.dumps(fields)]
    imported, solved = json.loads(subprocess.check_output(command))
    return imported, solved


def linear(max_rate: float, max_price: float) -> Fields:
    return {"kind": "linear", "max_rate": max_rate, "max_price": max_price}


def cell(channels: int, load: float = 0.78, **changes: Any) -> Fields:
    """Return the fields of the cell in the paper's Table I, scaled to `channels`.

    `load` is the primaries' offered load per channel. Demand grows with the channels: at 250 its
    rate is 10 − price, as in the paper.
    """
    fields = {"channels": channels, "primary_rate": load * channels, "preemption_cost": 100}
    return fields | {"demand": linear(channels / 25, 10)} | changes
