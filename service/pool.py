"""Processes for long computations, behind a bounded queue and a deadline.

Each process has a pipe of its own, so killing one fails one job. The standard library's pool
would fail every job in flight.
"""

import asyncio
import multiprocessing
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from service.errors import ServiceError

T = TypeVar("T")


class Pool:
    def __init__(self, processes: int, queue: int, deadline: float) -> None:
        self._room = processes + queue
        self._deadline = deadline
        self._turns = asyncio.Semaphore(processes)
        self._threads = ThreadPoolExecutor(processes)
        self._idle: list[_Worker] = []

    def check_room(self) -> None:
        if not self._room:
            raise ServiceError(503, "solver_busy", "The solver's queue is full. Try again shortly.")

    async def run(self, function: Callable[..., T], *arguments: Any) -> T:
        self.check_room()
        self._room -= 1
        try:
            async with asyncio.timeout(self._deadline), self._turns:
                result: T | Exception = await self._call(function, arguments)
        except TimeoutError:
            detail = f"This was not done within the deadline of {self._deadline:g} seconds."
            raise ServiceError(503, "deadline_exceeded", detail) from None
        except (EOFError, OSError):
            detail = "The solver process ended unexpectedly. Try again."
            raise ServiceError(503, "solver_failed", detail) from None
        finally:
            self._room += 1
        if isinstance(result, Exception):
            raise result
        return result

    async def _call(self, *job: Any) -> Any:
        worker = self._take_worker()
        try:
            result = await asyncio.wrap_future(self._threads.submit(worker.call, job))
        except BaseException:
            worker.process.kill()
            raise
        self._idle.append(worker)
        return result

    def _take_worker(self) -> "_Worker":
        self._idle = [worker for worker in self._idle if worker.process.is_alive()]
        return self._idle.pop() if self._idle else _Worker()

    def close(self) -> None:
        for worker in self._idle:
            worker.process.kill()
            worker.process.join()
        self._threads.shutdown(wait=False)


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self.process = context.Process(target=_work, args=(far_end,), daemon=True)
        self.process.start()
        far_end.close()
        # From here, so that even the new process's imports yield to quotes.
        os.setpriority(os.PRIO_PROCESS, self.process.pid or 0, 19)

    def call(self, job: Any) -> Any:
        self._pipe.send(job)
        return self._pipe.recv()


def _work(pipe: Connection) -> None:
    # A signal to the service's process group must not end the jobs that it is waiting for.
    os.setpgrp()
    threading.Thread(target=_end_with_parent, daemon=True).start()
    while True:
        try:
            function, arguments = pipe.recv()
        except EOFError:
            return
        try:
            result = function(*arguments)
        except Exception as error:
            result = error
        pipe.send(result)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
