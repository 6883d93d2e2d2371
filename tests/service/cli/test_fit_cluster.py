"""`spotband fit … --scheduler`, on real Dask processes."""

import json
import os
import socket
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path
from shutil import copytree, ignore_patterns

import pytest

import solver
from tests.support.cells import CELL, export, split, texts, write
from tests.support.cluster import Scheduler, Worker
from tests.support.commands import modules_loaded_by, spotband
from tests.support.servers import SPOTBAND, eventually, free_port

NAMES = [f"c{number}" for number in range(12)]
ZONE = ("--timezone", "Europe/Rome")
PATIENCE = "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT"


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    return split(export(1, **dict.fromkeys(NAMES, 0)), tmp_path_factory.mktemp("logs"))


@pytest.fixture(scope="module")
def local(logs, tmp_path_factory):
    """The files that a run on this machine writes, and its answer."""
    cells = write(tmp_path_factory.mktemp("local"), **dict.fromkeys(NAMES, CELL))
    answer = spotband("fit", cells, logs, *ZONE, "--format=json").stdout
    return texts(cells), answer


@pytest.fixture
def cells(tmp_path):
    return write(tmp_path / "cells", **dict.fromkeys(NAMES, CELL))


@pytest.fixture
def scheduler(running, tmp_path):
    """It has no Spotband."""
    return running(Scheduler(tmp_path / "dask", imports=no_spotband(tmp_path)))


@pytest.fixture
def processes():
    """A list of processes to end with the test."""
    yield (started := [])
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def last_log(logs, tmp_path, processes):
    """Call this to let a run finish: until then, it waits for one log, which is a pipe."""
    pipe = copytree(logs, tmp_path / "logs") / "c0.csv"
    pipe.unlink()
    os.mkfifo(pipe)
    return lambda: processes.append(subprocess.Popen(["cp", logs / "c0.csv", pipe]))


@pytest.fixture
def fit(cells, last_log, processes):
    """Starts the command with relative paths, which lead nowhere from the workers' folder."""

    def start(address, patience=300):
        process = subprocess.Popen(
            [SPOTBAND, "fit", "cells", "logs", *ZONE, "--scheduler", address, "--format=json"],
            cwd=cells.parent,
            env=os.environ | {PATIENCE: f"{patience}s"},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        processes.append(process)
        return process

    return start


def ended(process, status):
    out, err = process.communicate(timeout=300)
    assert (process.returncode, "site-packages" in err) == (status, False), err
    return out, err


def fitted(cells):
    return [name for name in NAMES if "fitted" in (cells / f"{name}.json").read_text()]


def no_spotband(tmp_path):
    (folder := tmp_path / "none").mkdir(exist_ok=True)
    for name in ("solver", "service"):
        (folder / f"{name}.py").write_text(f"raise ModuleNotFoundError('No module named {name}')")
    return folder


def older_spotband(tmp_path):
    (about := tmp_path / "older/spotband-0.0.7.dist-info").mkdir(parents=True)
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: spotband\nVersion: 0.0.7\n")
    return about.parent


def edited_spotband(tmp_path):
    copy = tmp_path / "edited/solver"
    copytree(Path(solver.__file__).parent, copy, ignore=ignore_patterns("__pycache__"))
    with (copy / "errors.py").open("a") as file:
        file.write("EDITED = True\n")
    return copy.parent


@pytest.mark.slow
def test_a_cluster_writes_the_files_of_a_local_run_though_a_worker_is_killed(
    running, scheduler, fit, last_log, cells, logs, local
):
    doomed, _ = (running(Worker(scheduler)) for _ in range(2))
    process = fit(scheduler.address)
    eventually(lambda: fitted(cells), 300)
    doomed.kill()
    last_log()
    answer, _ = ended(process, 0)
    assert (texts(cells), answer) == local

    alone, flags = cells / "alone.json", ("--scheduler", scheduler.address, *ZONE)
    command = [SPOTBAND, "fit", "-", logs / "c0.csv", "--into", alone, *flags]
    subprocess.run(command, input=json.dumps(CELL), text=True, check=True, capture_output=True)
    assert alone.read_text() == texts(cells)["c0"]


@pytest.mark.slow
def test_workers_with_another_spotband_are_named_and_no_file_is_changed(
    running, scheduler, fit, cells, tmp_path
):
    assert "no workers for 5 seconds" in ended(fit(scheduler.address, patience=5), 1)[1]
    running(Worker(scheduler))
    older = running(Worker(scheduler, imports=older_spotband(tmp_path)))
    edited = running(Worker(scheduler, imports=edited_spotband(tmp_path)))
    bare = running(Worker(scheduler, imports=no_spotband(tmp_path)))
    _, error = ended(fit(scheduler.address), 1)
    assert f"{older.address} has 0.0.7" in error
    assert f"{edited.address} has another build of {version('spotband')}" in error
    assert f"{bare.address} has " in error
    assert (error.count("tcp://"), fitted(cells)) == (3, [])


@pytest.mark.slow
@pytest.mark.parametrize("mishap", [older_spotband, no_spotband, "workers", "scheduler"])
def test_a_cluster_that_goes_wrong_part_way_stops_the_run_and_loses_nothing(
    running, scheduler, fit, last_log, cells, local, tmp_path, mishap
):
    worker = running(Worker(scheduler))
    process = fit(scheduler.address, patience=300 if callable(mishap) else 5)
    eventually(lambda: fitted(cells), 300)
    (scheduler if mishap == "scheduler" else worker).kill()
    words = {"workers": "has had no workers", "scheduler": "was lost"}.get(mishap)
    if callable(mishap):
        words = f"{running(Worker(scheduler, imports=mishap(tmp_path))).address} has "
    last_log()
    answer, error = ended(process, 1)
    assert words in error
    statuses = {cell["name"]: cell["status"] for cell in json.loads(answer)["cells"]}
    assert statuses == dict.fromkeys(NAMES, "failed") | dict.fromkeys(fitted(cells), "fitted")
    assert all(texts(cells)[name] == local[0][name] for name in fitted(cells))


@pytest.mark.slow
def test_a_cell_that_outlives_dasks_retries_fails_alone(
    running, fit, last_log, cells, tmp_path, monkeypatch
):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    scheduler = running(Scheduler(tmp_path / "dask"))
    # This worker dies at the first log that it reads.
    (fatal := tmp_path / "fatal").mkdir()
    (fatal / "sitecustomize.py").write_text(
        "import os, solver\nsolver.read_log = lambda *_: os._exit(1)"
    )
    doomed = running(Worker(scheduler, imports=fatal))
    process = fit(scheduler.address)
    doomed.process.wait(300)
    running(Worker(scheduler))
    last_log()
    assert "Each worker that tried it died" in ended(process, 1)[1]
    assert len(fitted(cells)) >= len(NAMES) - 2  # two were under way


def test_a_scheduler_that_is_away_changes_no_file(fit, cells):
    address = f"tcp://127.0.0.1:{free_port()}"
    _, error = ended(fit(address, patience=1), 1)
    assert (f"Cannot reach a Dask scheduler at '{address}'" in error, fitted(cells)) == (True, [])


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["tcp", "http"])
def test_an_address_that_is_not_a_schedulers_is_refused(fit, scheme):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"{scheme}://127.0.0.1:{silent.getsockname()[1]}"
        assert "Cannot reach a Dask scheduler" in ended(fit(address, patience=1), 1)[1]


def test_only_a_cluster_needs_dask(cells, logs, monkeypatch):
    assert not {"dask", "distributed"} & modules_loaded_by("fit", "--help")
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = spotband("fit", cells, logs, *ZONE, "--scheduler", "tcp://127.0.0.1:0", status=2)
    assert ("spotband[cluster]" in result.stderr, fitted(cells)) == (True, [])
