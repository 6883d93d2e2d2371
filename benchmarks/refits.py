"""Measure `spotband fit` on a folder of many cells' logs.

It shows how time and memory grow with the cells, what a Dask cluster adds, and what one cell costs.
"""

import resource
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from subprocess import DEVNULL
from tempfile import TemporaryDirectory
from time import perf_counter, sleep
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks.measure import Fields, Report, linear, shown
from tests.support.cells import texts, write
from tests.support.cluster import Scheduler, Worker
from tests.support.sales import sell
from tests.support.servers import SPOTBAND
from tests.support.traffic import ZONE, csv_of, draw_calls

_FEW, _MANY = 50, 500
_SMALL = {"channels": 7, "preemption_cost": 10, "demand": linear(4, 4)}
_REALISTIC = {"channels": 15, "preemption_cost": 10, "demand": linear(100, 4)}
_JOBS = 2


class Run(NamedTuple):
    seconds: float
    core_seconds: float
    megabytes: float  # the peak of the command and its own processes together
    largest_process: float  # megabytes
    files: Mapping[str, str]


def run(report: Report) -> None:
    small = [{"logs": csv_of(*draw_calls(4, 4, seed, shape=_day))} for seed in range(_MANY)]
    _refit(_SMALL, small[:1])  # compiles the loops, if no earlier run has
    few, many = _refit(_SMALL, small[:_FEW]), _refit(_SMALL, small)
    what, detail = f"{_MANY} cells over {_FEW}", f"{shown(many.seconds)} to {shown(few.seconds)}"
    report.check(f"{what}, time", many.seconds / few.seconds, detail, most=12)
    detail = f"{many.megabytes:.0f} MB to {few.megabytes:.0f} MB"
    report.check(f"{what}, memory", many.megabytes / few.megabytes, detail, most=1.5)

    with _cluster() as address:
        remote = _refit(_SMALL, small, f"--scheduler={address}")
    what = f"{_MANY} cells on a cluster"
    detail = f"{shown(remote.seconds)} to {shown(many.seconds)}, with {_JOBS} new workers each"
    report.check(f"{what}, time over local", remote.seconds / many.seconds, detail, most=1.25)
    differing = sum(text != many.files[name] for name, text in remote.files.items())
    report.check(f"{what}, files that differ", differing, "from the local run's", most=0)
    _one_realistic_cell(report)


def _one_realistic_cell(report: Report) -> None:
    """Report the processor time and memory of fitting one realistic cell, with and without sales.

    The time is a third of the difference between runs of four cells and of one, to omit start-up.
    """
    calls = draw_calls(100 / 0.6, 8, mean_hours=0.05, shape=_day)
    report.note(f"a cell of 15 channels and {calls[0].size:,} calls of 3 minutes in eight weeks:")
    attempts = draw_calls(50 / 0.6, 8, seed=1, mean_hours=0.05, shape=_day)
    would_pay = np.random.default_rng(2).uniform(0, 4, attempts[0].size)
    sales = sell(lambda time, x, y: 1.5 + (x + y) / 8, 15, calls, attempts, would_pay)
    alone = {"logs": csv_of(*calls)}
    both = alone | {"sales": sales.csv()}
    for kind, logs in {"without sales": alone, f"with {would_pay.size:,} attempts": both}.items():
        # The first run may have loops to compile.
        _, one, four = (_refit(_REALISTIC, [logs] * cells, "--jobs=1") for cells in (1, 1, 4))
        report.note(
            f"{kind}, {(four.core_seconds - one.core_seconds) / 3:.2g} core-seconds, "
            f"in a process of {four.largest_process:.0f} MB"
        )


def _day(hours: np.ndarray) -> np.ndarray:
    return 0.6 - 0.4 * np.cos(hours * 2 * np.pi / 24)


@contextmanager
def _cluster() -> Iterator[str]:
    with ExitStack() as stack:
        scheduler = stack.enter_context(Scheduler(Path(stack.enter_context(TemporaryDirectory()))))
        for _ in range(_JOBS):
            stack.enter_context(Worker(scheduler))
        yield scheduler.address


def _refit(fields: Fields, cells: list[dict[str, bytes]], flag: str = f"--jobs={_JOBS}") -> Run:
    """Run `spotband fit` on `cells`, each with the problem `fields`, and measure the whole command.

    A cell maps "logs", and perhaps "sales", to the contents of its file in that folder.
    """
    with TemporaryDirectory() as name:
        root = Path(name)
        write(root / "cells", **{f"c{number}": fields for number in range(len(cells))})
        for number, logs in enumerate(cells):
            for folder, log in logs.items():
                (root / folder).mkdir(exist_ok=True)
                (root / folder / f"c{number}.csv").write_bytes(log)
        command = [SPOTBAND, "fit", "cells", "logs", "--timezone", ZONE, flag]
        command += ["--sales", "sales"] if "sales" in cells[0] else []
        used, started, total, largest = _core_seconds(), perf_counter(), 0, 0
        process = psutil.Popen(command, cwd=root, stdout=DEVNULL)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                sizes = [each.memory_info().rss for each in (process, *process.children())]
                total, largest = max(total, sum(sizes)), max(largest, *sizes)
            sleep(0.1)
        seconds, used = perf_counter() - started, _core_seconds() - used
        assert process.returncode == 0
        return Run(seconds, used, total / 2**20, largest / 2**20, texts(root / "cells"))


def _core_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
