"""Run long computations in a pool of processes, with a bounded queue and a deadline.

A job starts at the lowest CPU priority, so that it delays no quote. But when quotes fill every
core, such a job gets about a hundredth of a core. A process may not raise its own priority, so a
starved job is killed and run again in a new process at the service's priority. Jobs must therefore
have no side effects.
"""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from time import monotonic
from typing import Any, TypeVar

from service.errors import ServiceError
from service.jobs.worker import Job, NeverReached, Worker

T = TypeVar("T")
log = logging.getLogger(__name__)

_STARVED_BELOW_CORES = 0.25
_SECONDS_BETWEEN_CHECKS = 2
_SECONDS_WITHOUT_YIELDING = 60


class _Starved(Exception):
    pass


def out_of_memory() -> ServiceError:
    log.warning("A job ran out of memory")
    detail = "The server ran out of memory for this. Send a smaller job, or give it more memory."
    return ServiceError(503, "out_of_memory", detail)


class Pool:
    """Runs up to `processes` jobs at once, while up to `queue` more wait.

    A job fails after `deadline` seconds, which include its time in the queue.
    """

    def __init__(self, processes: int, queue: int, deadline: float) -> None:
        self._room = processes + queue
        self._deadline = deadline
        self._turns = asyncio.Semaphore(processes)
        # A killed process holds its thread until it has gone, which is slow on a busy machine.
        self._threads = ThreadPoolExecutor(4 * processes)
        self._idle: list[Worker] = []

    def check_room(self) -> None:
        if not self._room:
            raise ServiceError(503, "solver_busy", "The solver's queue is full. Try again shortly.")

    async def run(
        self,
        function: Callable[..., T],
        *arguments: Any,
        started: Callable[[], object] | None = None,
    ) -> T:
        """Call `function` in a worker process, and return its result.

        `started` is called when the job leaves the queue. Cancelling this coroutine drops the job,
        whether it is queued or running.
        """
        self.check_room()
        self._room -= 1
        try:
            async with asyncio.timeout(self._deadline), self._turns:
                if started:
                    started()
                result: T | Exception = await self._see_through((function, arguments))
        except TimeoutError:
            detail = f"This was not done within the deadline of {self._deadline:g} seconds."
            raise ServiceError(503, "deadline_exceeded", detail) from None
        except MemoryError:
            raise out_of_memory() from None
        except (EOFError, OSError):
            detail = "The solver process ended unexpectedly, perhaps for lack of memory. Try again."
            raise ServiceError(503, "solver_failed", detail) from None
        finally:
            self._room += 1
        if isinstance(result, Exception):
            raise result
        return result

    async def _see_through(self, job: Job) -> Any:
        """Run a job on an idle or new worker, and again at normal priority if it is starved."""
        try:
            while worker := self._take_idle():
                try:
                    return await self._call(worker, job)
                except NeverReached:
                    continue  # it died while idle, which is no fault of this job's
            return await self._call(Worker(yields=True), job)
        except _Starved:
            log.info("A job was starved of processor time, and starts again at normal priority")
        return await self._call(Worker(yields=False), job)

    async def _call(self, worker: Worker, job: Job) -> Any:
        began, used_before = monotonic(), worker.processor_seconds() or 0.0
        call = asyncio.wrap_future(self._threads.submit(worker.call, job))
        try:
            while not (await asyncio.wait([call], timeout=_SECONDS_BETWEEN_CHECKS))[0]:
                used = worker.processor_seconds() if worker.yields else None
                least = used_before + _STARVED_BELOW_CORES * (monotonic() - began)
                if used is not None and used < least:
                    raise _Starved
            result = call.result()
        except BaseException:
            call.cancel()
            del call  # its error's traceback holds this frame, and the cycle would hold the job
            worker.process.kill()
            raise
        self._idle.append(worker)
        return result

    def _take_idle(self) -> Worker | None:
        while self._idle:
            worker = self._idle.pop()
            if worker.yields or monotonic() - worker.born < _SECONDS_WITHOUT_YIELDING:
                return worker
            worker.process.kill()  # the load may have eased, so go back to low priority
        return None

    def close(self) -> None:
        for worker in self._idle:
            worker.process.kill()
            worker.process.join()
        self._threads.shutdown(wait=False)
