"""Start up quickly, with the garbage collector paused."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the garbage collector for a block that makes lasting objects, such as imports.

    Scanning those objects would take a fifth of the block's time. Later scans skip them too.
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
