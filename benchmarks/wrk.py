"""Run the HTTP load generator wrk against servers on loopback, for a fixed time."""

import json
import os
import subprocess
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, median
from tempfile import TemporaryDirectory
from typing import NamedTuple

import psutil

KEY = "benchmark"
_SECONDS, _ROUNDS = 2, 14
_SUMMARY = """
function done(summary, latency)
  local e = summary.errors
  print(string.format("[%d, %d, %d, %d]", summary.requests, summary.duration,
    latency:percentile(99), e.connect + e.read + e.write + e.status + e.timeout))
end
"""


class Figures(NamedTuple):
    requests: float
    per_second: float
    p99: float


@dataclass(frozen=True)
class Load:
    url: str
    script: str = ""
    connections: int = 32

    def run(self, seconds: int = _SECONDS) -> Figures:
        with TemporaryDirectory() as folder:
            script = Path(folder, "load.lua")
            script.write_text(self.script + _SUMMARY)
            options = ["-t1", f"-c{self.connections}", f"-d{seconds}s", "-s", str(script)]
            output = subprocess.check_output(
                ["wrk", *options, "-H", f"Authorization: Bearer {KEY}", self.url]
            )
        requests, microseconds, p99, errors = json.loads(output.splitlines()[-1])
        if errors:
            raise RuntimeError(f"{errors} requests to {self.url} failed")
        return Figures(requests, requests / microseconds * 1e6, p99 / 1e6)


def in_turns(loads: Mapping[str, Load]) -> dict[str, Figures]:
    """Run each of `loads` several times, and return its combined figures by name.

    They take turns of one second, so that changes in the machine's speed affect all alike.
    """
    rounds = [{name: load.run(1) for name, load in loads.items()} for _ in range(_ROUNDS)]
    return {name: _together([runs[name] for runs in rounds]) for name in loads}


def side_by_side(loads: Mapping[int, Load], seconds: int) -> list[float]:
    """Load several servers at once, and return each one's requests per second of processor time.

    `loads` is keyed by the servers' process ids. They share one core, so that changes in its speed
    affect all alike. That can show a difference of 1%, which taking turns cannot.
    """

    def rate(server: int) -> float:
        used = psutil.Process(server).cpu_times
        before = sum(used()[:2])
        return loads[server].run(seconds).requests / (sum(used()[:2]) - before)

    with on_one_core(*loads), ThreadPoolExecutor(len(loads)) as threads:
        return list(threads.map(rate, loads))


def _together(runs: list[Figures]) -> Figures:
    """Combine the runs of one load: the total requests, the mean rate and the median p99.

    On a machine that flips between two speeds, a median rate would land on one or the other.
    """
    requests, rates, p99s = zip(*runs, strict=True)
    return Figures(sum(requests), mean(rates), median(p99s))


@contextmanager
def on_one_core(*servers: int) -> Iterator[None]:
    """Pin the servers with these process ids to one core, and this process and wrk to another.

    Virtual cores differ in speed, so servers that are compared must share one.
    """
    cores = os.sched_getaffinity(0)
    for server in servers:
        os.sched_setaffinity(server, {min(cores)})
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        for process in (0, *servers):
            os.sched_setaffinity(process, cores)


def posting(body: object) -> str:
    return f"""
wrk.method = "POST"
wrk.headers["Content-Type"] = "application/json"
wrk.body = [==[{json.dumps(body)}]==]
"""


def quoting_markets(markets: int) -> str:
    """Return a wrk script that asks for quotes in random states from random markets m1, m2, …."""
    return f"""
local requests = {{}}
function init()
  for i = 1, 100000 do
    requests[i] = wrk.format(nil, string.format("/v1/markets/m%d/quote?x=%d&y=%d",
      math.random({markets}), math.random(60, 85), math.random(0, 15)))
  end
end
function request() return requests[math.random(#requests)] end
"""
