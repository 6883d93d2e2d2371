"""How long the command line takes to start."""

import shutil
import subprocess
import sys
from compileall import compile_dir
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import Report, cell, in_turns, shown
from tests.support.calls import put_market
from tests.support.cases import ROOT
from tests.support.servers import SPOTBAND, Redis, Service, environment

_ROUNDS = 21
_MARKETS = 500
_RELEASED = "599319d"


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
        times = in_turns(
            {
                "import": partial(_run, env, sys.executable, "-c", "import click, httpx"),
                "--help": partial(_run, env, SPOTBAND, "--help"),
                "markets list": partial(_run, env, SPOTBAND, "markets", "list"),
            },
            _ROUNDS,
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
    for package in (code / name for code in (ROOT, released) for name in ("solver", "service")):
        compile_dir(package, quiet=1)  # as an install does; Python may be set to write no bytecode

    def solve(code: Path) -> None:
        env = environment() | {"PYTHONPATH": str(code)}
        _run(env, SPOTBAND, "solve", ROOT / "examples/example-iv-1.json")

    def serve(code: Path, **settings: str) -> None:
        service = Service(folder / f"data-{code.name}", **settings)
        service.env["PYTHONPATH"] = str(code)
        with service:  # until it first answers
            pass

    with Redis(folder / "redis") as redis:
        on_redis = partial(serve, redis_url=redis.url)
        for name, work in {"solve": solve, "serve": serve, "serve on Redis": on_redis}.items():
            turns = {"now": partial(work, ROOT), "then": partial(work, released)}
            now, then = in_turns(turns, _ROUNDS).values()
            detail = f"{shown(now)} against {shown(then)}"
            report.check(f"spotband {name} over version 0.2.0", now / then, detail, most=1)


def _run(env: dict[str, str], *command: str | Path) -> None:
    subprocess.run(command, env=env, stdout=subprocess.DEVNULL, check=True)
