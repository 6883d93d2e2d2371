"""Compile the few loops that arrays cannot express, with numba, and cache them on disk.

numba's cache needs help in two ways. It notices an edit only to a loop's own file, though the
machine code also holds what the loop uses from other files. And it fails on a damaged file of its
own, where it could compile again.

Importing this takes half a second, so only the modules that hold such loops do, and they are
themselves imported where they are used.
"""

import ast
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib.util import resolve_name
from inspect import getfile
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import NumbaError, njit

Loop = TypeVar("Loop", bound=Callable[..., Any])

_jit: Callable[..., Any] = njit(nogil=True, error_model="numpy")


def compiled(loop: Loop) -> Loop:
    """Compile `loop` on first use. Trouble with the cache costs only the time to compile."""
    dispatcher, name = _jit(loop), loop.__qualname__
    if dispatcher is loop:  # under NUMBA_DISABLE_JIT
        return loop
    # With nowhere to write, or no source to read, each process compiles for itself.
    with suppress(RuntimeError, OSError):
        version = _source_version(loop.__module__)
        loop.__qualname__ = f"{name}-{version}"  # numba names the cache's files after this
        dispatcher.enable_caching()
        folder, pattern = Path(dispatcher.stats.cache_path), f"{Path(getfile(loop)).stem}.{name}-*"
        _remove(folder, pattern, but=version)
        _recover_from_cache_faults(dispatcher, lambda: _remove(folder, pattern))
    loop.__qualname__ = name
    return cast(Loop, dispatcher)


def _recover_from_cache_faults(dispatcher: Any, clear_cache: Callable[[], None]) -> None:
    """numba calls `compile` for each new signature, whether Python or another loop needs it."""
    compile_with_cache, uncached = dispatcher.compile, _jit(dispatcher.py_func)

    def compile(signature: tuple[Any, ...]) -> Any:
        for _ in range(2):
            try:
                return compile_with_cache(signature)
            except (NumbaError, MemoryError):
                raise
            except Exception:  # unpickling a damaged file can raise anything
                clear_cache()
        if signature not in dispatcher.overloads:  # the damaged file could not be removed
            uncached.compile(signature)
            dispatcher.add_overload(uncached.overloads[signature])
        return dispatcher.overloads[signature].entry_point

    dispatcher.compile = compile


def _remove(folder: Path, pattern: str, but: str | None = None) -> None:
    with suppress(OSError):
        for file in folder.glob(pattern):
            if not (but and but in file.name):
                file.unlink(missing_ok=True)


def _source_version(module: str) -> str:
    """A hash of a module's source, and of all that it imports from its package, however deep."""
    package, digest, modules = module.partition(".")[0], sha256(), [module, __name__]
    for name in modules:  # grows as imports are found
        source = Path(getfile(sys.modules[name])).read_bytes()
        digest.update(source)
        for imported in _imports(source, sys.modules[name].__package__):
            own = imported.partition(".")[0] == package and imported in sys.modules
            if own and imported not in modules:
                modules.append(imported)
    return digest.hexdigest()[:16]


@cache
def _imports(source: bytes, package: str | None) -> list[str]:
    """The full names that a module imports at its top level. Not all of them are modules."""
    names: list[str] = []
    for statement in ast.parse(source).body:
        if isinstance(statement, ast.Import):
            names += [each.name for each in statement.names]
        elif isinstance(statement, ast.ImportFrom):
            origin = resolve_name("." * statement.level + (statement.module or ""), package)
            names += [origin, *(f"{origin}.{each.name}" for each in statement.names)]
    return names
