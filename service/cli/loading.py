"""Import a subcommand's module quickly, with the garbage collector paused."""

import gc
import sys
from importlib import import_module
from types import ModuleType


def load(name: str) -> ModuleType:
    """Import and return the module `name`, with the garbage collector paused.

    Objects made by imports stay alive, and scanning them would take a fifth of the import time.
    """
    if name not in sys.modules:
        gc.disable()
        try:
            import_module(name)
        finally:
            gc.freeze()
            gc.enable()
    return sys.modules[name]
