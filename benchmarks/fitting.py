"""Measure the time and memory that it takes to read and fit a busy cell's log."""

import multiprocessing
import resource
from concurrent.futures import ProcessPoolExecutor
from time import perf_counter

import numpy as np

import solver
from benchmarks.measure import Fields, Report, linear, shown
from service.settings import Settings

_WEEKS = 8
_CHANNELS, _PEAK_LOAD = 100, 85


def busy_log(calls: int) -> bytes:
    """Return a CSV call log of about `calls` calls in eight weeks, with a daily cycle.

    The more calls, the shorter they are, so that the load stays the same.
    """
    random, span = np.random.default_rng(0), _WEEKS * 7 * 86_400
    starts = np.sort(random.uniform(0, span, round(calls / 0.6)))
    starts = starts[random.random(starts.size) < 0.6 - 0.4 * np.cos(starts * 2 * np.pi / 86_400)]
    lengths = random.exponential(_PEAK_LOAD * 0.6 * span / calls, starts.size)
    times = np.datetime64("2026-01-05") + starts.astype("timedelta64[s]")
    rows = (f"{time},{length:.0f}\n" for time, length in zip(times, lengths, strict=True))
    return ("start,duration\n" + "".join(rows)).encode()


def busy_sales(attempts: int) -> bytes:
    """Return a CSV sales log of `attempts` at random times in the eight weeks of `busy_log`.

    If all were admitted, they would hold 40 channels on average.
    """
    random, span = np.random.default_rng(1), _WEEKS * 7 * 86_400
    times = np.datetime64("2026-01-05") + np.sort(random.integers(0, span, attempts)).astype(
        "m8[s]"
    )
    prices, lengths = random.uniform(3, 9, attempts), random.lognormal(-0.5, 1, attempts)
    paid, lengths = prices < random.uniform(0, 10, attempts), lengths * 40 * span / attempts
    rows = (
        f"{time},{price:.2f}," + (f"true,{length:.0f},false\n" if sold else "false,,\n")
        for time, price, sold, length in zip(times, prices, paid, lengths, strict=True)
    )
    return ("time,price,accepted,duration,evicted\n" + "".join(rows)).encode()


def _fit(log: bytes, sales: bytes | None, fields: Fields) -> tuple[float, float]:
    """Read and fit the logs. Return the seconds taken and this process's peak megabytes."""
    started, options = perf_counter(), solver.LogOptions(timezone="Europe/Rome")
    sold = solver.read_sales(sales, options) if sales else None
    solver.fit(fields, solver.read_log(log, options), sales=sold)
    return perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _in_a_new_process(calls: int, attempts: int = 0, **options: float) -> tuple[float, float]:
    """Fit made-up logs of these sizes in a new process, and return (seconds, peak megabytes).

    `options` are further fields of the problem. With no `attempts` there is no sales log, and the
    demand at price 0 is half the primaries' mean rate.
    """
    demand = linear(calls / (_WEEKS * 168) / 2, 10)
    fields = {"channels": _CHANNELS, "preemption_cost": 100, "demand": demand, **options}
    logs = busy_log(calls), busy_sales(attempts) if attempts else None
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_fit, *logs, fields).result()


def run(report: Report) -> None:
    deadline = Settings.model_construct().solver_deadline_seconds
    _in_a_new_process(10_000, 10_000)  # compiles the loops, if no earlier run has
    for what, sold, share in (("calls", 0, 0.25), ("calls and as many attempts", 1, 0.5)):
        (small, _), (large, peak) = (_in_a_new_process(n, sold * n) for n in (10**5, 10**6))
        what = f"a million {what}"
        report.check(f"{what}, share of the deadline", large / deadline, shown(large), most=share)
        report.check(f"{what}, peak MB", peak, "reading included", most=1000)
        detail = f"{shown(small)} to {shown(large)}"
        report.check(f"growth from 100,000 to {what}", large / small, detail, most=12)
    capped, _ = _in_a_new_process(1_000_000, max_preemption_probability=0.001)
    report.note(f"a million calls, with a cap: {shown(capped)}")
