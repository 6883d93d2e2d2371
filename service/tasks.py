"""Work that outlives the request that started it."""

import asyncio
import logging
from collections.abc import Callable, Coroutine, Hashable
from typing import Any, TypeVar

from service.errors import ServiceError
from solver import SolverError

T = TypeVar("T")
log = logging.getLogger(__name__)


class Tasks:
    """At most one running task for each key."""

    def __init__(self) -> None:
        self._running: dict[Hashable, asyncio.Task[Any]] = {}

    def start(self, key: Hashable, work: Callable[[], Coroutine[Any, Any, T]]) -> asyncio.Task[T]:
        if key not in self._running:
            self._running[key] = asyncio.create_task(work())
            self._running[key].add_done_callback(lambda _: self._finish(key))
        return self._running[key]

    async def share(self, key: Hashable, work: Callable[[], Coroutine[Any, Any, T]]) -> T:
        """Wait for the task with this key. A waiter that gives up does not cancel it."""
        return await asyncio.shield(self.start(key, work))

    def _finish(self, key: Hashable) -> None:
        task = self._running.pop(key)
        error = None if task.cancelled() else task.exception()
        if error and not isinstance(error, ServiceError | SolverError):
            log.error("A background task failed", exc_info=error)

    async def close(self) -> None:
        for task in (running := list(self._running.values())):
            task.cancel()
        await asyncio.gather(*running, return_exceptions=True)
