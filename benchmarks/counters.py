"""Measure what a fit from counters earns on real traffic: python -m benchmarks.counters FOLDER

The first eight weeks of each log of `real_logs` become counter reports. The prices fitted to those
are judged on the real calls of the next four.
"""

import sys
from pathlib import Path

import numpy as np

import solver
from benchmarks.fitting import busy_log
from benchmarks.measure import Report, in_turns, linear, shown
from benchmarks.real_logs import LOGS, Site, judged
from solver.fields import Floats

# A period's minutes, and whether the report counts attempts.
_REPORTS = {
    "15 minutes": (15, True),
    "15 minutes, load alone": (15, False),
    "Hourly": (60, True),
    "Hourly, load alone": (60, False),
}
# Targets for fits from 15-minute counters, with attempts and without: each is a share of the
# profit with foresight (knowing every primary call in advance).
_TARGETS = {
    "ev_charging": {True: 0.862, False: 0.837},
    "ev_dundee": {True: 0.797, False: 0.789},
    "ev_perth": {True: 0.890, False: 0.891},
    "bike_sf": {True: 0.922, False: 0.905},
}
_BUSY_CALLS = 1_000_000


def _report_of(log: solver.CallLog, edges: Floats, *, attempts: bool) -> bytes:
    """Turn a call log into a CSV counter report, with periods bounded by the Unix times `edges`.

    Each row has the period's mean load in Erlangs and, with `attempts`, its number of calls.
    """

    def time_since(events: Floats) -> Floats:
        ordered = np.sort(events - edges[0])
        earlier = np.searchsorted(ordered, edges - edges[0])
        total: Floats = earlier * (edges - edges[0]) - np.append(0, ordered.cumsum())[earlier]
        return total

    busy = np.diff(time_since(log.starts) - time_since(log.starts + log.durations))
    columns = {
        "time": [f"{time}Z" for time in edges[:-1].astype("datetime64[s]")],
        "Erlangs": [f"{load:.2f}" for load in abs(busy / np.diff(edges))],
    }
    if attempts:
        columns["attempts"] = list(map(str, np.diff(np.searchsorted(log.starts, edges))))
    return "\n".join(map(",".join, [columns, *zip(*columns.values(), strict=True)])).encode()


def _counters(site: Site, minutes: int, *, attempts: bool) -> solver.CallLog:
    edges = np.arange(site.start_of(0), site.start_of(8) + 1, 60.0 * minutes)
    mean = None if attempts else float(site.weeks(0, 8).durations.mean())
    options = solver.LogOptions(timezone=site.zone, mean_duration=mean)
    return solver.read_log(_report_of(site.log, edges, attempts=attempts), options)


def _judge(report: Report, folder: Path, name: str) -> str:
    site = Site.read(folder, name)
    from_calls = solver.fit(site.cell, site.weeks(0, 8)).policy
    backtester = site.backtester(from_calls.problem)

    def share_and_error(policy: solver.Policy) -> tuple[float, float]:
        earned, foresight, *_ = judged(policy, backtester)
        return earned / foresight, policy.metrics.profit_rate / earned - 1

    results = [share_and_error(from_calls)]
    for kind, (minutes, attempts) in _REPORTS.items():
        policy = solver.fit(site.cell, _counters(site, minutes, attempts=attempts)).policy
        share, error = share_and_error(policy)
        results.append((share, error))
        if minutes == 15:
            report.check(f"{name}, {kind}", share, "of foresight", least=_TARGETS[name][attempts])
            report.check(f"{name}, {kind}, promise's error", abs(error), "of the profit", most=0.15)
    return " | ".join([f"| `{name}`", *(f"{a:.3f} ({b:+.0%})" for a, b in results)]) + " |"


def run(report: Report) -> None:
    """Time a fit from a busy cell's counter report against one from its calls, with the reading."""
    calls, options = busy_log(_BUSY_CALLS), solver.LogOptions(timezone="UTC")
    log = solver.read_log(calls, options)
    edges = 900 * np.arange(log.starts[0] // 900, log.starts[-1] // 900 + 2)
    counters = _report_of(log, edges, attempts=True)
    demand = linear(_BUSY_CALLS / (8 * 168) / 2, 10)
    cell = {"channels": 100, "preemption_cost": 100, "demand": demand}
    works = {
        "calls": lambda: solver.fit(cell, solver.read_log(calls, options)),
        "counters": lambda: solver.fit(cell, solver.read_log(counters, options)),
    }
    times = in_turns(works, rounds=3)
    detail = f"{shown(times['counters'])} against {shown(times['calls'])}"
    ratio = times["counters"] / times["calls"]
    report.check("a fit from counters against one from a million calls", ratio, detail, most=1)


if __name__ == "__main__":
    report = Report()
    rows = [_judge(report, Path(sys.argv[1]), name) for name in LOGS]
    header = " | ".join(["| Log", "From calls", *_REPORTS]) + " |"
    print(header, "|---" * (len(_REPORTS) + 2) + "|", *rows, sep="\n")
    sys.exit(bool(report.missed))
