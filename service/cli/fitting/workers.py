"""Fit many cells in parallel: the loop that hands cells to workers, and a local process pool."""

import os
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, closing
from importlib.util import find_spec
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, Protocol

from service.cli.fitting.cells import CellJob, Outcome, fit_cell
from service.cli.parsing import BadInput
from service.jobs.worker import Worker

_SECONDS_BETWEEN_CHECKS = 1


class Workers(Protocol):
    """Something that fits cells in parallel: local processes or a Dask cluster."""

    def room(self) -> int:
        """Return how many fits the workers can have at once, counting those already submitted.

        The number is at least 1.
        """

    def submit(self, cell: CellJob) -> Any:
        """Start fitting a cell, and return a future: a `concurrent.futures` or a Dask one."""

    def outcome(self, future: Any) -> Outcome:
        """Return the fit, or the exception, from a finished future."""


def open_workers(scheduler: str | None, jobs: int | None) -> AbstractContextManager[Workers]:
    if scheduler is None:
        return closing(Processes(jobs or _cores()))
    if not find_spec("distributed"):
        raise BadInput(
            "--scheduler needs Dask. Install Spotband with its extra, spotband[cluster]."
        )
    from service.cli.fitting.cluster import connected

    return connected(scheduler, jobs)


def fit_cells(cells: Iterator[CellJob], workers: Workers) -> Iterator[tuple[CellJob, Outcome]]:
    """Fit cells on the workers, and yield each cell with its outcome as soon as it finishes.

    The next cell is taken from `cells` only when the workers have room for it.
    """
    under_way: dict[Any, CellJob] = {}
    done: SimpleQueue[Any] = SimpleQueue()
    while True:
        for cell in islice(cells, max(workers.room() - len(under_way), 0)):
            future = workers.submit(cell)
            under_way[future] = cell
            future.add_done_callback(done.put)
        if not under_way:
            return
        try:
            future = done.get(timeout=_SECONDS_BETWEEN_CHECKS)
        except Empty:
            continue  # workers may have come or gone
        yield under_way.pop(future), workers.outcome(future)


class Processes:
    """A pool of local processes that implements `Workers`. Each starts when first needed."""

    def __init__(self, count: int) -> None:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the processes already fill the cores
        self._count = count
        self._threads = ThreadPoolExecutor(count)
        self._idle: list[Worker] = []
        self._busy: dict[Future[Outcome], Worker] = {}

    def room(self) -> int:
        return self._count

    def submit(self, cell: CellJob) -> Future[Outcome]:
        worker = self._idle.pop() if self._idle else Worker(yields=False)
        future = self._threads.submit(worker.call, (fit_cell, (cell,)))
        self._busy[future] = worker
        return future

    def outcome(self, future: Future[Outcome]) -> Outcome:
        worker = self._busy.pop(future)
        try:
            outcome = future.result()
        except (EOFError, MemoryError):
            return BadInput(
                "Its process was killed, or ran out of memory. Try again with fewer --jobs."
            )
        self._idle.append(worker)
        return outcome

    def close(self) -> None:
        for worker in (*self._idle, *self._busy.values()):
            worker.process.kill()
            worker.process.join()
        self._threads.shutdown()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
