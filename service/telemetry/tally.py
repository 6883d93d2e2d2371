"""Update metrics in bulk. Done for each request, that would add a tenth to the cost of a quote."""

import asyncio
from collections.abc import Callable
from typing import Generic, TypeVar

T = TypeVar("T")


class Tally(Generic[T]):
    """Gathers values, and records them on the event loop's next turn, before any scrape can."""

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
