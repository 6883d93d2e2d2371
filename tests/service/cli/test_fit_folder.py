"""`spotband fit FOLDER LOG --by COLUMN`."""

import gzip
import json

import pytest

import solver
from service.cli.fitting.cells import fit_cell
from tests.support.cells import CELL, export, write
from tests.support.commands import spotband

ROME = solver.LogOptions(timezone="Europe/Rome")


def texts(folder):
    return {path.stem: path.read_text() for path in folder.iterdir()}


def calls_of(text, name):
    header, *lines = text.splitlines()
    rows = [header, *(line for line in lines if line.endswith(f",{name}"))]
    return solver.read_log("\n".join(rows).encode(), ROME)


def test_a_folder_is_refitted_from_one_export(tmp_path):
    text = export(new=0, same=1, moved=6, stray=0) + "2026-03-03T10:00:00,60,short\n"
    earlier = fit_cell(CELL, calls_of(text, "same")).fields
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
def test_an_earlier_fit_stays_only_while_it_is_valid_as_good_and_within_the_cap():
    eight_weeks, one_week = calls_of(export(8, a=0), "a"), calls_of(export(1, seed=2, a=0), "a")
    earlier = fit_cell(CELL, eight_weeks).fields
    assert fit_cell(earlier, one_week).status == "kept"
    assert fit_cell(earlier | {"preemption_cost": 11}, one_week).status == "fitted"

    # With twice the primaries, the earlier prices earn more only by evicting too many.
    cell = CELL | {"preemption_cost": 0, "max_preemption_probability": 0.02}
    busier = calls_of(export(a=0) + export(seed=2, a=0).split("\n", 1)[1], "a")
    outcome = fit_cell(fit_cell(cell, eight_weeks).fields, busier)
    new, old = (outcome.answer["backtest"][k]["profit_rate"]["mean"] for k in ("fitted", "current"))
    assert (outcome.status, new < old) == ("fitted", True)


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
