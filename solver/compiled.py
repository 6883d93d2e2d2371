"""Compile the few loops that arrays cannot express, with numba, and cache them on disk.

This works around two faults of numba's cache. It notices edits only to a loop's own file, though
the machine code also includes what the loop uses from other files. And it raises an error on a
damaged cache file, when it could compile again.

Importing this module takes half a second. So only the modules with compiled loops import it, and
they in turn are imported only where they are used.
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
    """Decorate `loop` so that numba compiles it on first use, and caches the result on disk.

    If the cache is damaged or cannot be written, the loop is compiled afresh and nothing fails.
    """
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
    """Patch a numba `dispatcher` so that a damaged cache file makes it compile again, not fail.

    On a fault it calls `clear_cache` and retries, and if that fails it compiles with no cache. It
    wraps `compile`, which numba calls for each new signature, even from another compiled loop.
    """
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
    """Hash the source of `module` and of all that it imports from its package, even indirectly."""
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
    """Return the full dotted names that the module with this `source` imports at its top level.

    `package` resolves relative imports. `from a import b` gives `a` and `a.b`, module or not.
    """
    names: list[str] = []
    for statement in ast.parse(source).body:
        if isinstance(statement, ast.Import):
            names += [each.name for each in statement.names]
        elif isinstance(statement, ast.ImportFrom):
            origin = resolve_name("." * statement.level + (statement.module or ""), package)
            names += [origin, *(f"{origin}.{each.name}" for each in statement.names)]
    return names
