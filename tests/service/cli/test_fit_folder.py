"""`spotband fit FOLDER LOGS`, from one export or from a folder of logs."""

import gzip
import json
import os
import signal
import subprocess
from datetime import datetime, timedelta
from functools import partial

import pytest

import solver
from service.cli.fitting.problems import with_fit
from tests.support.cells import CELL, export, split, texts, write
from tests.support.commands import spotband
from tests.support.servers import SPOTBAND, eventually

ROME = solver.LogOptions(timezone="Europe/Rome")


def fitted_to(calls, fields=CELL):
    return with_fit(fields, solver.fit(fields, calls))


def answers(result):
    return {cell["name"]: cell for cell in json.loads(result.stdout)["cells"]}


def calls_of(text, name):
    header, *lines = text.splitlines()
    rows = [header, *(line for line in lines if line.endswith(f",{name}"))]
    return solver.read_log("\n".join(rows).encode(), ROME)


def test_a_folder_is_refitted_from_one_export(tmp_path):
    text = export(new=0, same=1, moved=6, stray=0) + "2026-03-03T10:00:00,60,short\n"
    earlier = fitted_to(calls_of(text, "same"))
    cells = write(tmp_path / "cells", new=CELL, same=earlier, moved=earlier, short=CELL, idle=CELL)
    before, log = texts(cells), tmp_path / "export.csv.gz"
    log.write_bytes(gzip.compress(text.encode()))

    result = spotband("fit", cells, log, "--by", "cell", "--timezone", "Europe/Rome", status=1)
    rows = [line.split()[:2] for line in result.stdout.split("\n\n")[0].splitlines()[2:]]
    assert dict(rows) == {"moved": "fitted", "new": "fitted", "same": "kept", "short": "failed"}
    assert "Cells without file: stray\nFiles without calls: idle" in result.stdout
    assert result.stderr.startswith("short: ")
    after = texts(cells)
    assert {name for name in before if after[name] != before[name]} == {"new", "moved"}
    for name in ("new", "moved"):
        alone = solver.fit(CELL, calls_of(text, name)).policy
        assert solver.Problem.model_validate_json(after[name]).id == alone.id


@pytest.mark.slow
def test_a_counter_report_is_split_and_fitted_on_each_cells_clock(tmp_path):
    zones, rows = {"a": "Europe/Rome", "b": "Asia/Tokyo"}, ["time,cell,attempts,erlangs"]
    for hour in range(2 * 168):
        time, busy = datetime(2026, 3, 2) + timedelta(hours=hour), 8 <= hour % 24 < 17
        rows += [f"{time},a,{12 if busy else 1},{6 if busy else 0.5}", f"{time},b,3,1"]
    write(tmp_path, **{name: CELL | {"daily": {"timezone": zones[name]}} for name in zones})
    spotband("fit", tmp_path, "-", "--by=cell", stdin="\n".join(rows))
    a, b = (solver.Problem.model_validate_json(texts(tmp_path)[name]) for name in zones)
    rates = a.primary_rate, a.service_rate, b.primary_rate, b.service_rate
    assert rates == pytest.approx(((9 * 12 + 15) / 24, 2, 3, 3), rel=0.1)
    policy = solver.solve(a)
    rush, night = (policy.rows[policy.schedule.hours[hour]].prices for hour in (8, 18))
    assert (rush[3] > night[3], b.fitted.timezone) == (True, zones["b"])


@pytest.mark.slow
def test_each_file_is_fitted_on_its_own_clock(tmp_path):
    zones = {"a": "Europe/Rome", "b": "Asia/Tokyo"}
    write(tmp_path, c=CELL, **{n: CELL | {"daily": {"timezone": z}} for n, z in zones.items()})
    log = export(a=0, b=0, c=0)
    result = spotband("fit", tmp_path, "-", "--by=cell", "--format=json", stdin=log, status=1)
    *fitted, unplaced = json.loads(result.stdout)["cells"]
    assert "--timezone" in unplaced["error"]
    for cell in fitted:
        policy = solver.solve(solver.Problem.model_validate_json(texts(tmp_path)[cell["name"]]))
        schedule = policy.schedule
        assert (policy.id, schedule.timezone) == (cell["fit"]["policy_id"], zones[cell["name"]])
        rush, evening = (policy.rows[schedule.hours[hour]].admit for hour in (10, 19))
        assert sum(rush) < sum(evening)


@pytest.mark.slow
def test_an_earlier_fit_stays_only_while_it_is_valid_as_good_and_within_the_cap(tmp_path):
    eight_weeks = calls_of(export(8, a=0), "a")
    earlier = fitted_to(eight_weeks)
    capped = CELL | {"preemption_cost": 0, "max_preemption_probability": 0.02}
    cells = write(
        tmp_path / "cells",
        good=earlier,
        edited=earlier | {"preemption_cost": 11},
        busier=fitted_to(eight_weeks, capped),
    )
    logs = split(export(1, seed=2, good=0), tmp_path / "logs")
    split(export(1, seed=2, edited=0), logs)
    split(export(busier=0) + export(2, seed=2, busier=0).split("\n", 1)[1], logs)
    found = answers(spotband("fit", cells, logs, "--format=json"))
    statuses = {name: cell["status"] for name, cell in found.items()}
    assert statuses == {"good": "kept", "edited": "fitted", "busier": "fitted"}
    # With more primaries, the earlier prices earn more only by evicting too many.
    backtest = found["busier"]["fit"]["backtest"]
    assert backtest["fitted"]["profit_rate"]["mean"] < backtest["current"]["profit_rate"]["mean"]


def test_each_cell_is_fitted_from_its_own_file_on_its_own_clock(tmp_path):
    zones = {"a": "Europe/Rome", "a.b": "Asia/Tokyo", "c": "America/Lima"}
    own = {name: CELL | {"daily": {"timezone": zone}} for name, zone in zones.items()}
    failing = dict.fromkeys(("twice", "garbled", "huge"), own["a"])
    write(tmp_path, **own, **failing, idle=own["a"], nowhere=CELL)
    text = export(1, **dict.fromkeys([*own, "twice", "nowhere", "stray.1"], 0))
    split(text, tmp_path)  # beside the problem files
    logs = {name: (tmp_path / f"{name}.csv").read_bytes() for name in own}
    (tmp_path / "c.csv").unlink()
    for name in ("c.calls.CSV.gz", "twice.csv.gz", ".a.csv.swp", "~$a.xlsx", "._idle.csv"):
        (tmp_path / name).write_bytes(gzip.compress(logs["c"]))
    (tmp_path / "a.old").mkdir()
    (tmp_path / "garbled.csv").write_text("Access denied")
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(2**30 + 1)

    result = spotband("fit", tmp_path, tmp_path, "--format=json", "--jobs=1", status=1)
    report, found = json.loads(result.stdout), answers(result)
    assert (report["cells_without_file"], report["files_without_calls"]) == (["stray.1"], ["idle"])
    for name, zone in zones.items():
        alone = solver.fit(own[name], solver.read_log(logs[name], solver.LogOptions(timezone=zone)))
        written = solver.Problem.model_validate_json((tmp_path / f"{name}.json").read_text())
        assert written.id == found[name]["fit"]["policy_id"] == alone.policy.id
    causes = {"twice": "twice.csv.gz", "garbled": "log", "huge": "1 GB", "nowhere": "--timezone"}
    for name, words in causes.items():
        assert (found[name]["status"], words in found[name]["error"]) == ("failed", True)
    assert "c.calls.CSV.gz as c's." in result.stderr


@pytest.mark.slow
def test_a_cell_is_written_at_once_and_an_edit_or_an_interrupt_loses_nothing(tmp_path):
    cells = write(tmp_path / "cells", a=CELL, b=CELL, c=CELL)
    logs, edited = split(export(1, a=0), tmp_path / "logs"), CELL | {"channels": 8}
    for name in ("b", "c"):
        os.mkfifo(logs / f"{name}.csv")  # the run waits at each
    command = [SPOTBAND, "fit", cells, logs, "--timezone=UTC", "--jobs=1"]
    # A shell's background jobs, and so their children, start with Ctrl-C ignored.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=heed) as process:
        try:
            eventually(lambda: "fitted" in (cells / "a.json").read_text(), 300)
            with (logs / "b.csv").open("w") as pipe:
                write(cells, b=edited)
                pipe.write((logs / "a.csv").read_text())
            with (logs / "c.csv").open("w"):
                process.send_signal(signal.SIGINT)
                assert process.communicate(timeout=60)[1].strip() == "Aborted!"
        finally:
            process.kill()
    after = {name: json.loads(text) for name, text in texts(cells).items()}
    assert (after["b"], after["c"], solver.Problem(**after["a"]).channels) == (edited, CELL, 7)


def test_a_fleet_fit_that_cannot_work_says_why(tmp_path):
    cells, zone = write(tmp_path / "cells", a=CELL), ("--timezone", "UTC")
    for flags, words in [
        (zone, "--by"),
        (("--by", "cell"), "--timezone"),
        (("--by", "tower", *zone), "tower"),
        (("--by", "cell", *zone), "named for a cell of the log: b"),
        (("--by", "cell", "--into", tmp_path / "a.json"), "in place"),
    ]:
        assert words in spotband("fit", cells, "-", *flags, stdin=export(1, b=0), status=2).stderr
    (empty := tmp_path / "empty").mkdir()
    for arguments, words in [
        ((cells, empty), "holds no log"),
        ((cells, split(export(1, b=0), tmp_path / "logs")), "named for a cell of the log: b"),
        ((cells, empty, "--by=cell"), "leave out --by"),
        ((cells / "a.json", empty), "is a folder"),
        (("-", "-"), "Only one"),
    ]:
        assert words in spotband("fit", *arguments, *zone, status=2).stderr
