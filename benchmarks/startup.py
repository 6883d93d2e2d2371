"""How long the command line takes to start."""

import shutil
import subprocess
import sys
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks.measure import Report, cell, shown
from tests.support.calls import put_market
from tests.support.cases import ROOT
from tests.support.servers import SPOTBAND, Service, environment

_ROUNDS = 9
_MARKETS = 500
_RELEASED = "a1f8470"


def run(report: Report) -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        _beside_the_libraries(report, folder)
        _beside_the_release(report, folder)


def _beside_the_libraries(report: Report, folder: Path) -> None:
    with Service(folder / "markets") as service:
        for number in range(_MARKETS):
            put_market(service.client, f"cell-{number}", cell(20))
        env = environment(url=service.url)
        times = _in_turns(
            {
                "import": partial(_run, env, sys.executable, "-c", "import click, httpx"),
                "--help": partial(_run, env, SPOTBAND, "--help"),
                "markets list": partial(_run, env, SPOTBAND, "markets", "list"),
            }
        )
    floor = times.pop("import")
    for name, time in times.items():
        detail = f"{shown(time)} against {shown(floor)}"
        report.check(
            f"spotband {name} over importing click and httpx", time / floor, detail, most=2
        )


def _beside_the_release(report: Report, folder: Path) -> None:
    archive, released = folder / "released.zip", folder / "released"
    subprocess.run(["git", "archive", "--output", archive, _RELEASED], cwd=ROOT, check=True)
    shutil.unpack_archive(archive, released)

    def solve(code: Path) -> None:
        env = environment() | {"PYTHONPATH": str(code)}
        _run(env, SPOTBAND, "solve", ROOT / "examples/example-iv-1.json")

    def serve(code: Path) -> None:
        service = Service(folder / f"data-{code.name}")
        service.env["PYTHONPATH"] = str(code)
        with service:  # until it first answers
            pass

    for work in (solve, serve):
        times = _in_turns({"now": partial(work, ROOT), "then": partial(work, released)})
        now, then = times.values()
        detail = f"{shown(now)} against {shown(then)}"
        report.check(f"spotband {work.__name__} over version 0.1.0", now / then, detail, most=1)


def _run(env: dict[str, str], *command: str | Path) -> None:
    subprocess.run(command, env=env, stdout=subprocess.DEVNULL, check=True)


def _in_turns(works: Mapping[str, Callable[[], None]]) -> dict[str, float]:
    times: dict[str, list[float]] = {name: [] for name in works}
    for _ in range(_ROUNDS):
        for name, work in works.items():
            started = perf_counter()
            work()
            times[name].append(perf_counter() - started)
    return {name: median(each) for name, each in times.items()}
