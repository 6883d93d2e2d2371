"""Limits on calls to a store: how many run at once, and how long each may take."""

import asyncio
from collections.abc import Callable, Coroutine
from time import monotonic
from typing import Any, TypeVar

from service.errors import StoreUnavailable

T = TypeVar("T")

_TICK_SECONDS = 0.1


class Turns:
    """A queue that limits how many calls to a store run at once, and how long each may take.

    A call's time limit starts when it leaves the queue, so a burst of calls is not mistaken for an
    outage. When a call fails slowly, those queued behind it fail at once, rather than each wait as
    long.
    """

    def __init__(self, at_once: int) -> None:
        self._turns = asyncio.Semaphore(at_once)
        self._failed_at, self._failure = float("-inf"), StoreUnavailable("unreachable", "")

    async def run(self, call: Callable[[], Coroutine[Any, Any, T]], seconds: float) -> T:
        asked_at = monotonic()
        async with self._turns:
            if self._failed_at > asked_at:
                raise StoreUnavailable(self._failure.cause, self._failure.reply)
            began_at = monotonic()
            try:
                return await _within(seconds, call)
            except StoreUnavailable as failure:
                if monotonic() - began_at > seconds / 4:
                    self._failed_at, self._failure = monotonic(), failure
                raise


async def _within(seconds: float, call: Callable[[], Coroutine[Any, Any, T]]) -> T:
    # A task of its own, so that the caller can always be cancelled: a library may swallow a
    # cancellation, as asyncio.wait_for does before Python 3.12.
    task = asyncio.create_task(call())
    task.add_done_callback(lambda done: done.cancelled() or done.exception())
    try:
        # In ticks, so that a pause of this process is not blamed on the store.
        for _ in range(round(seconds / _TICK_SECONDS)):
            await asyncio.wait([task], timeout=_TICK_SECONDS)
            if task.done():
                return task.result()
    finally:
        task.cancel()
    raise StoreUnavailable("unreachable", f"no answer in {seconds:.1f} seconds")
