"""Batch updates to metrics. Updating them on every request would add a tenth to a quote's cost."""

import asyncio
from collections.abc import Callable
from typing import Generic, TypeVar

T = TypeVar("T")


class Buffer(Generic[T]):
    """Collects values for a metric, and passes them as one list to the callback `record`.

    That happens on the event loop's next iteration, soon enough that no scrape misses them.
    """

    def __init__(self, record: Callable[[list[T]], None]) -> None:
        self._record = record
        self._values: list[T] = []

    def add(self, value: T) -> None:
        if not self._values:
            asyncio.get_running_loop().call_soon(self._flush)
        self._values.append(value)

    def _flush(self) -> None:
        values, self._values = self._values, []
        self._record(values)
