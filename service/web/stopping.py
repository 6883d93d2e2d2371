"""Run a callback as soon as the server is signalled to stop.

The server tells the app only after its open requests have ended, which is too late to end a long
poll.
"""

import asyncio
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def when_stopping(callback: Callable[[], object]) -> Iterator[None]:
    """In this block, SIGTERM and SIGINT also run `callback`, on the event loop."""
    loop = asyncio.get_running_loop()
    has_signals = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGTERM, signal.SIGINT) if has_signals else ()
    handlers = {int(n): handler for n in numbers if callable(handler := signal.getsignal(n))}

    def relay(number: int, frame: FrameType | None) -> None:
        loop.call_soon_threadsafe(callback)
        handlers[number](number, frame)

    for number in handlers:
        signal.signal(number, relay)
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
