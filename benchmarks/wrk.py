"""Load from wrk, on loopback and for a fixed time."""

import json
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

KEY = "benchmark"
_SECONDS, _ROUNDS = 2, 7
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
    """Medians over rounds in which the loads take turns, so that a drifting machine is fair."""
    rounds = [[load.run() for load in loads.values()] for _ in range(_ROUNDS)]
    return {
        name: Figures(*map(median, zip(*runs, strict=True)))
        for name, runs in zip(loads, zip(*rounds, strict=True), strict=True)
    }


def posting(body: object) -> str:
    return f"""
wrk.method = "POST"
wrk.headers["Content-Type"] = "application/json"
wrk.body = [==[{json.dumps(body)}]==]
"""


def quoting_markets(markets: int) -> str:
    """Markets m1 … mN at random, each in a random state."""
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
