"""Machine code for the few loops that arrays cannot express.

Importing this takes half a second, so only the modules that hold such loops do, and they are
themselves imported where they are used.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Loop = TypeVar("Loop", bound=Callable[..., Any])


def compiled(loop: Loop) -> Loop:
    """Compile on first use, and keep the result on disk if anywhere is writable."""
    try:
        return cast(Loop, njit(loop, cache=True, nogil=True, error_model="numpy"))
    except RuntimeError:  # a read-only root: each process compiles for itself
        return cast(Loop, njit(loop, nogil=True, error_model="numpy"))
