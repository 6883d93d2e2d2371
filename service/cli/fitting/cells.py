"""The fit of one cell among many, and the processes that share those fits."""

import os
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from typing import Any, Literal

import solver
from service.cli.errors import FAULTS, faults_in
from service.cli.fitting.problems import Fields, has_live_fit, with_fit
from service.jobs.worker import Worker

_DIED = "Its process was killed, or ran out of memory. Try again with fewer --jobs."


@dataclass(frozen=True)
class Outcome:
    status: Literal["fitted", "kept", "failed"]
    answer: dict[str, Any] | None = None  # the fit's JSON, with its policy's id for the policy
    fields: Fields | None = None  # what to write
    error: str | None = None


def fit_cell(fields: Fields, log: solver.CallLog) -> Outcome:
    try:
        fit = solver.fit(fields, log)
    except FAULTS as error:
        return Outcome("failed", error="; ".join(faults_in(error)))
    answer = {"policy_id": fit.policy.id, **fit.model_dump(mode="json", exclude={"policy"})}
    if has_live_fit(fields) and not _beats_current(fit, fields):
        return Outcome("kept", answer)
    return Outcome("fitted", answer, with_fit(fields, fit.policy.problem))


def _beats_current(fit: solver.Fit, fields: Fields) -> bool:
    """Prices that break the cap on evictions lose, whatever they earn."""
    if fit.policy.id == solver.Problem.model_validate(fields).id:
        return False
    new, old = fit.backtest.fitted, fit.backtest.current
    cap = fit.policy.problem.max_preemption_probability
    over_cap = cap is not None and old.preemption_probability.mean > cap
    return over_cap or new.profit_rate.mean > old.profit_rate.mean


def fit_cells(
    cells: Mapping[str, tuple[Fields, solver.CallLog]], jobs: int | None
) -> Iterator[tuple[str, Outcome]]:
    """As each is done. The largest go first, so that none is left to run alone at the end."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the processes already fill the cores
    workers: list[Worker] = []
    own = threading.local()

    def fit_in_a_process(name: str) -> tuple[str, Outcome]:
        if not getattr(own, "worker", None):
            own.worker = Worker(yields=False)
            workers.append(own.worker)
        try:
            result = own.worker.call((fit_cell, cells[name]))
        except (EOFError, MemoryError):
            own.worker, result = None, Outcome("failed", error=_DIED)
        if isinstance(result, Exception):
            result = Outcome("failed", error=repr(result))
        return name, result

    threads = ThreadPoolExecutor(jobs or _cores())
    try:
        by_size = sorted(cells, key=lambda name: -cells[name][1].starts.size)
        for future in as_completed(threads.submit(fit_in_a_process, name) for name in by_size):
            yield future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.process.kill()
            worker.process.join()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
