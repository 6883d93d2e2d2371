"""Import modules with the garbage collector paused, so that commands start sooner."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the garbage collector during a block that creates long-lived objects, as imports do.

    Scanning those objects would take a fifth of the block's time. When the block ends, all existing
    objects are frozen, so that later collections skip them too.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def load(name: str) -> ModuleType:
    """Import and return the module `name`, with the garbage collector paused."""
    if name in sys.modules:
        return sys.modules[name]
    with collector_paused():
        return import_module(name)
