"""Measure an audit's time against that of reading its sales log, and how often it is wrong.

`python -m benchmarks.audits FOLDER` counts the verdicts on weeks of real traffic instead. One real
call log supplies the primaries and another the secondaries' attempts; what each would pay is
random. docs/fits.md names the files.
"""

import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import solver
from benchmarks.broker import UTC, real_calls
from benchmarks.measure import Report, in_turns, linear, shown, solve
from benchmarks.real_logs import LOGS
from tests.support.market import FAULTS, MARKETS, Traffic, audits, sell_fast
from tests.support.sales import Sales
from tests.support.traffic import WEEK, ZONE

_PAIRS = (("ev_charging", "ev_dundee"), ("ev_dundee", "ev_perth"), ("ev_perth", "ev_dundee"))
_DRAWS = 5  # of what callers would pay


def run(report: Report) -> None:
    cell = {"channels": 200, "primary_rate": 2800, "service_rate": 20, "preemption_cost": 30}
    daily = {"timezone": ZONE, "secondary": [0.5, 1.5] * 12}
    policy = solve(cell | {"demand": linear(1_000_000 / WEEK, 10), "daily": daily})
    text = Traffic.assumed_by(policy.problem).sold(policy, 0).csv()
    read = partial(solver.read_sales, text, solver.LogOptions(timezone=ZONE))
    times = in_turns({"read": read, "audit": partial(solver.audit, policy, read())}, rounds=3)
    detail = f"{shown(times['read'])} to read, and {shown(times['audit'])} more"
    what = "a million attempts read and audited, over read alone"
    report.check(what, sum(times.values()) / times["read"], detail, most=1.5)

    for name in MARKETS:
        weeks = 40 if name == "busy" else 200
        flagged = sum(a.verdict != "on_track" or bool(a.causes) for a in audits(name, weeks))
        detail = f"{flagged} of {weeks}"
        report.check(f"{name}: true weeks flagged", flagged / weeks, detail, most=1 / 40)
        for cause, fault in FAULTS.items() if name != "busy" else ():
            found = sum(
                a.verdict == "short" and cause in a.causes[:2] for a in audits(name, 40, **fault)
            )
            report.check(f"{name}: {cause} found", found / 40, f"{found} of 40", least=19 / 20)


def _real_weeks(folder: Path, first: str, second: str) -> Iterator[tuple[str, solver.Audit]]:
    """Yield (kind of fit, audit) for each of weeks 9 to 12, under prices fitted on weeks 1 to 8.

    The log named `first` supplies the primaries, and `second` the attempts. One fit is told the
    true demand, as an average day, and the other learns it from sales.
    """
    primaries, attempts = real_calls(folder, first), real_calls(folder, second)

    def sold(policy: solver.Policy, seed: int, begin: int, end: int) -> solver.SalesLog:
        would_pay = np.random.default_rng(seed).uniform(0, 10, attempts.starts.size)
        sales = sell_fast(policy, primaries, attempts, would_pay)
        kept = (sales.times >= begin * WEEK) & (sales.times < end * WEEK)
        return solver.read_sales(Sales(*(column[kept] for column in sales)).csv(), UTC)

    log = primaries.weeks(0, 8).log()
    starts, lengths = attempts.weeks(0, 8)
    factors = np.bincount((starts % 24).astype(int), minlength=24) * 24 / starts.size
    cell = {
        "channels": LOGS[first][2],
        "preemption_cost": 30,
        "demand": linear(starts.size / (8 * WEEK), 10),
        "daily": {"timezone": "UTC", "secondary": factors.tolist()},
    }
    fitted = solver.fit(cell | {"secondary_service_rate": 1 / lengths.mean()}, log).policy
    refitted = solver.fit(cell, log, sales=sold(fitted, 0, 0, 8)).policy
    for basis, policy in {"A fit": fitted, "A fit with sales": refitted}.items():
        for seed in range(1, _DRAWS + 1):
            for week in range(8, 12):
                yield basis, solver.audit(policy, sold(policy, seed, week, week + 1))


if __name__ == "__main__":
    results = defaultdict(list)
    for pair in _PAIRS:
        for basis, result in _real_weeks(Path(sys.argv[1]), *pair):
            results[basis].append(result)
    verdicts = "on_track", "short", "ahead", "too_early"
    print("| Promise of | Weeks | " + " | ".join(f"`{each}`" for each in verdicts), end=" ")
    print("| With a cause | Median gap in profit |\n" + "|---" * 8 + "|")
    for basis, weeks in results.items():
        counts = Counter(each.verdict for each in weeks)
        gaps = [abs(each.profit_rate.observed / each.profit_rate.promised - 1) for each in weeks]
        figures = len(weeks), *(counts[v] for v in verdicts), sum(bool(a.causes) for a in weeks)
        print(f"| {basis} | {' | '.join(map(str, figures))} | {np.median(gaps):.0%} |")
    for basis, weeks in results.items():
        print(f"{basis}:", dict(Counter(cause for each in weeks for cause in each.causes)))
        print(dict(Counter(a.summary.split(".")[0] for a in weeks if a.verdict == "too_early")))
