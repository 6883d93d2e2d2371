"""`spotband fit … --sales`, for one cell and for a fleet."""

import json

import numpy as np
import pytest

import solver
from service.cli.fitting.problems import with_fit
from tests.support.cells import CELL, split, texts, write
from tests.support.commands import spotband
from tests.support.sales import sell
from tests.support.traffic import ZONE, csv_of, draw_calls, log_of

NO_DEMAND = {"channels": 7, "preemption_cost": 10}


def logs(seed):
    """Two weeks of calls and of sales. Secondaries try 6 times an hour, and talk for 15 minutes."""
    calls, attempts = draw_calls(3, 2, seed), draw_calls(6, 2, [seed, 1], mean_hours=0.25)
    would_pay = np.random.default_rng(seed).uniform(0, 4, attempts[0].size)
    sales = sell(lambda time, x, y: 1 + (x + y) / 4, 7, calls, attempts, would_pay)
    return csv_of(*calls), sales.csv()


def joined(**files):
    (header,) = {text.decode().partition("\n")[0] for text in files.values()}
    rows = (f"{row},{name}" for name in files for row in files[name].decode().splitlines()[1:])
    return "\n".join([f"{header},cell", *rows])


def test_a_file_with_no_demand_gains_what_was_learned(tmp_path):
    cell, calls, sales = write(tmp_path, a=NO_DEMAND) / "a.json", *logs(0)
    (tmp_path / "calls.csv").write_bytes(calls)
    command = "fit", cell, tmp_path / "calls.csv", "--timezone", ZONE, "--into", cell
    assert "demand" in spotband(*command, status=2).stderr
    assert "--sales: " in spotband(*command, "--sales", "-", stdin=calls, status=2).stderr

    answer = json.loads(spotband(*command, "--sales=-", "--format=json", stdin=sales).stdout)
    written = json.loads(cell.read_text())
    assert solver.Problem(**written).id == answer["policy"]["id"]
    learned = {"demand", "secondary_service_rate", "daily"}
    assert written.keys() - NO_DEMAND == {"primary_rate", "service_rate", "fitted", *learned}
    assert written["secondary_service_rate"] == pytest.approx(4, rel=0.15)
    assert written["demand"]["points"][0]["rate"] == pytest.approx(6, rel=0.15)


def test_a_written_file_keeps_a_stated_length_and_always_loads_with_the_fits_id():
    starts, _ = draw_calls(3, 1)
    stated = CELL | {"secondary_service_rate": 1}
    fit = solver.fit(stated, log_of(starts, np.ones(starts.size)))
    assert fit.policy.problem.secondary_service_rate is None  # since the primaries' rate is 1 too
    assert with_fit(stated, fit)["secondary_service_rate"] == 1
    assert solver.Problem(**with_fit(stated | {"price_step": 0.1}, fit)).id == fit.policy.id


@pytest.mark.slow
def test_exports_and_folders_give_each_cell_the_fit_of_its_own_two_logs(tmp_path):
    zones = {"rome": ZONE, "tokyo": "Asia/Tokyo", "unsold": ZONE, "unknown": ZONE}
    fields = {"rome": NO_DEMAND, "tokyo": CELL, "unsold": CELL, "unknown": NO_DEMAND}
    fields = {name: fields[name] | {"daily": {"timezone": zones[name]}} for name in zones}
    both = {name: logs(seed) for seed, name in enumerate([*zones, "stray"])}
    calls = joined(**{name: both[name][0] for name in zones})
    sales = joined(**{name: both[name][1] for name in ("rome", "tokyo", "stray")})
    (export := tmp_path / "sales.csv").write_text(sales)
    expected = {}
    for name in ("rome", "tokyo", "unsold"):
        options = solver.LogOptions(timezone=zones[name])
        sold = None if name == "unsold" else solver.read_sales(both[name][1], options)
        fit = solver.fit(fields[name], solver.read_log(both[name][0], options), sales=sold)
        expected[name] = fit.policy.id

    folders = split(calls, tmp_path / "calls"), "--sales", split(sales, tmp_path / "sales")
    for arguments in (folders, ("-", "--sales", export, "--by=cell")):
        cells = write(tmp_path / "cells", **fields)
        result = spotband("fit", cells, *arguments, "--format=json", stdin=calls, status=1)
        report, written = json.loads(result.stdout), texts(cells)
        assert {n: solver.Problem.model_validate_json(written[n]).id for n in expected} == expected
        assert report["files_without_sales"] == ["unknown", "unsold"]
        assert report["sales_without_file"] == ["stray"]
        assert result.stderr.startswith("unknown: It has no sales")
