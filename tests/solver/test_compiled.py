"""The cache of compiled loops, under a small package that is imported afresh for each run."""

import importlib
import shutil
import sys

import numba
import pytest

SOURCES = {
    "__init__": "",
    "constants": "STEP = 1",
    "inner": """
from solver.compiled import compiled
from .constants import STEP

@compiled
def step(x):
    return x + STEP
""",
    "outer": """
from solver.compiled import compiled
from loops import inner

@compiled
def twice(x):
    return 2 * inner.step(x)
""",
}


@pytest.fixture
def package(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (folder := tmp_path / "loops").mkdir()
    for name, source in SOURCES.items():
        (folder / f"{name}.py").write_text(source)
    return folder


def fresh_loop():
    for name in SOURCES:
        sys.modules.pop(f"loops.{name}".removesuffix(".__init__"), None)
    return importlib.import_module("loops.outer").twice


def run():
    """The loop's answer for 10, and whether its code came from the cache."""
    twice = fresh_loop()
    return twice(10), bool(twice.stats.cache_hits)


def cached(package, pattern="*.nb?"):
    files = list(package.glob(f"__pycache__/{pattern}"))
    assert files
    return files


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("share_left", [0, 0.5])
def test_a_cut_off_file_costs_one_compilation(package, pattern, share_left):
    run()
    for file in cached(package, pattern):
        data = file.read_bytes()
        file.write_bytes(data[: int(share_left * len(data))])
    assert [run(), run()] == [(22, False), (22, True)]


def test_a_file_that_can_be_neither_read_nor_removed_is_done_without(package):
    run()
    for file in cached(package, "*.nbi"):
        file.unlink()
        file.mkdir()
    assert run() == (22, False)


def test_a_folder_that_stops_taking_files_is_done_without(package):
    twice = fresh_loop()
    shutil.rmtree(package / "__pycache__")
    (package / "__pycache__").touch()
    assert twice(10) == 22


def test_loops_run_with_nowhere_to_write(package, monkeypatch):
    (package / "__pycache__").touch()
    for variable in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(variable, str(package / "__pycache__"))
    assert [run(), run()] == [(22, False), (22, False)]


@pytest.mark.parametrize(
    ("name", "old", "new", "answer"), [("inner", "+", "-", 18), ("constants", "1", "5", 30)]
)
def test_an_edit_in_another_file_replaces_the_cached_code(package, name, old, new, answer):
    assert run() == (22, False)
    files = len(cached(package))
    (package / f"{name}.py").write_text(SOURCES[name].replace(old, new))
    assert [run(), run()] == [(answer, False), (answer, True)]
    assert len(cached(package)) == files


def test_a_loops_own_error_is_raised_and_leaves_the_cache_alone(package):
    run()
    with pytest.raises(numba.TypingError):
        fresh_loop()("ten")
    assert run() == (22, True)
