"""Run background asyncio tasks, which requests can share and which can outlive a request."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable, Coroutine, Hashable
from functools import partial
from typing import Any, TypeVar

from service.errors import ServiceError
from solver import SolverError

T = TypeVar("T")
Work = Callable[[], Coroutine[Any, Any, T]]
log = logging.getLogger(__name__)


class Tasks:
    """A set of background tasks by key, with at most one running for each key."""

    def __init__(self) -> None:
        self._by_key: dict[Hashable, asyncio.Task[Any]] = {}
        self._waiters: Counter[asyncio.Task[Any]] = Counter()  # has every task that is not done

    def start(self, key: Hashable, work: Work[T]) -> asyncio.Task[T]:
        task = self._by_key.get(key)
        if task is None or task.done():
            task = self._by_key[key] = asyncio.create_task(work())
            self._waiters[task] = 0
            task.add_done_callback(partial(self._finish, key))
        return task

    async def share(self, key: Hashable, work: Work[T]) -> T:
        """Return the result of the running task with this key, starting `work` if there is none.

        Cancelling a caller does not cancel the task.
        """
        return await asyncio.shield(self.start(key, work))

    async def share_while_wanted(self, key: Hashable, work: Work[T]) -> T:
        """Wait for a task as `share` does, but cancel it when its last waiter is cancelled.

        A task on which `keep` was called is not cancelled.
        """
        task = self.start(key, work)
        self._waiters[task] += 1
        try:
            return await asyncio.shield(task)
        finally:
            if not task.done():
                self._waiters[task] -= 1
                if not self._waiters[task]:
                    del self._by_key[key]
                    task.cancel()

    def keep(self, key: Hashable) -> None:
        """Let the task with this key run to its end, even if all of its waiters are cancelled."""
        if task := self._by_key.get(key):
            self._waiters[task] += 1

    def _finish(self, key: Hashable, task: asyncio.Task[Any]) -> None:
        del self._waiters[task]
        if self._by_key.get(key) is task:
            del self._by_key[key]
        error = None if task.cancelled() else task.exception()
        if error and not isinstance(error, ServiceError | SolverError):
            log.error("A background task failed", exc_info=error)

    async def close(self) -> None:
        # Again and again, since a library may swallow a cancellation and a task may start another.
        while running := list(self._waiters):
            for task in running:
                task.cancel()
            await asyncio.wait(running, timeout=0.1)
