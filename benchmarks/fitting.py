"""A fit of a busy cell's log, from its bytes: time against the solver's deadline, and memory."""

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
    """Eight weeks with a daily cycle. The more calls, the shorter they are: the load is fixed."""
    random, span = np.random.default_rng(0), _WEEKS * 7 * 86_400
    starts = np.sort(random.uniform(0, span, round(calls / 0.6)))
    starts = starts[random.random(starts.size) < 0.6 - 0.4 * np.cos(starts * 2 * np.pi / 86_400)]
    lengths = random.exponential(_PEAK_LOAD * 0.6 * span / calls, starts.size)
    times = np.datetime64("2026-01-05") + starts.astype("timedelta64[s]")
    rows = (f"{time},{length:.0f}\n" for time, length in zip(times, lengths, strict=True))
    return ("start,duration\n" + "".join(rows)).encode()


def _fit(log: bytes, fields: Fields) -> tuple[float, float]:
    """Seconds, and the process's peak megabytes."""
    started = perf_counter()
    solver.fit(fields, solver.read_log(log, solver.LogOptions(timezone="Europe/Rome")))
    return perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _in_a_new_process(calls: int, **options: float) -> tuple[float, float]:
    """Secondaries would come at half the primaries' mean rate, were calls free."""
    demand = linear(calls / (_WEEKS * 168) / 2, 10)
    fields = {"channels": _CHANNELS, "preemption_cost": 100, "demand": demand, **options}
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_fit, busy_log(calls), fields).result()


def run(report: Report) -> None:
    deadline = Settings.model_construct().solver_deadline_seconds
    _in_a_new_process(10_000)  # compiles the loops, if no earlier run has
    (small, _), (large, peak) = _in_a_new_process(100_000), _in_a_new_process(1_000_000)
    what = "a million calls on 100 channels"
    report.check(f"{what}, share of the deadline", large / deadline, shown(large), most=0.25)
    report.check(f"{what}, peak MB", peak, "reading included", most=1000)
    detail = f"{shown(small)} to {shown(large)}"
    report.check("growth from 100,000 to a million calls", large / small, detail, most=12)
    capped, _ = _in_a_new_process(1_000_000, max_preemption_probability=0.001)
    report.note(f"{what}, with a cap: {shown(capped)}")
