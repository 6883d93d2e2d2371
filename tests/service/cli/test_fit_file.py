"""`spotband fit FILE LOG`, and the other commands on what it writes."""

import csv
import json

import pytest

import solver
from service.cli.tables.clock import periods
from solver.schedule import CALENDARS
from tests.support.cells import CELL, export
from tests.support.commands import spotband

ZONE = ("--timezone", "Asia/Tokyo")


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "calls.csv"
    path.write_text(export(a=0))
    return path


@pytest.fixture(scope="module")
def fitted(log):
    """The file that a fit wrote, and its answer."""
    path = log.with_name("cell.json")
    path.write_text(json.dumps(CELL))
    result = spotband("fit", path, log, *ZONE, "--into", path, "--format", "json")
    return path, json.loads(result.stdout)


def test_the_answer_is_the_librarys_and_the_file_rebuilds_its_policy(log, fitted):
    path, answer = fitted
    calls = solver.read_log(log.read_bytes(), solver.LogOptions(timezone="Asia/Tokyo"))
    assert answer == solver.fit(CELL, calls).model_dump(mode="json")
    assert json.loads(spotband("solve", path, "--format", "json").stdout) == answer["policy"]
    assert list(json.loads(path.read_text())) == [*CELL, "primary_rate", "service_rate", "fitted"]
    assert path.read_text().count("\n") < 2 * len(answer["policy"]["rows"]) + 50


def test_a_refit_needs_no_zone_shows_its_table_and_writes_only_when_asked(log, fitted):
    path, answer = fitted
    before = path.read_text()
    printed = spotband("fit", path, log).stdout
    table = printed.rpartition("-\n")[2].splitlines()[:3]
    rows = {line.split()[0]: float(line.split()[1]) for line in table}
    backtest = answer["backtest"]
    assert rows["fitted"] == pytest.approx(backtest["fitted"]["profit_rate"]["mean"], rel=1e-3)
    assert rows["foresight"] == pytest.approx(backtest["foresight"], rel=1e-3)
    assert rows["current"] <= rows["foresight"]
    for words in ("4 weeks from 2026-03-02", "earlier fit", answer["calendar"], "start 'start'"):
        assert words in printed
    assert path.read_text() == before


@pytest.mark.parametrize(
    "daily",
    [{"primary": [1, 3]}, {"secondary": [1, 2]}, {"primary": [3, 1], "secondary": [1, 2]}],
)
def test_a_file_with_a_daily_cycle_is_written_as_it_was_fitted(log, tmp_path, daily):
    fields = CELL | {"primary_rate": 9, "daily": daily | {"timezone": "Asia/Tokyo"}}
    path = tmp_path / "new.json"
    result = spotband("fit", "-", log, "--into", path, "--format=json", stdin=json.dumps(fields))
    written = solver.Problem.model_validate_json(path.read_text())
    assert written.id == json.loads(result.stdout)["policy"]["id"]


def test_fitted_prices_print_and_export_with_days_and_clock_times(fitted):
    path, answer = fitted
    entries = list(csv.DictReader(spotband("solve", path, "--format=csv").stdout.splitlines()))
    policy = answer["policy"]
    by_hour = [policy["rows"][row]["prices"] for row in policy["schedule"]["hours"]]
    assert [float(entry["price"]) for entry in entries] == [p for row in by_hour for p in row]
    rush = entries[7 * (24 + 10) + 5]
    assert [rush[k] for k in ("day", "time", "occupancy", "admit")] == [
        "Tue",
        "10:00",
        "5",
        "false",
    ]
    printed = spotband("solve", path).stdout
    assert all(words in printed for words in ("Mon", "Sun", "10:00", "Asia/Tokyo", "held out"))


@pytest.mark.parametrize(
    ("calendar", "count", "last"),
    [
        ("flat", 1, ("Mon-Sun", "00:00")),
        ("daily", 24, ("Mon-Sun", "23:00")),
        ("day_types", 72, ("Sun", "23:00")),
        ("weekly", 168, ("Sun", "23:00")),
    ],
)
def test_days_that_are_alike_share_their_lines(calendar, count, last):
    lines = list(periods({"indexed_by": "week", "schedule": {"hours": CALENDARS[calendar]}}))
    assert [row for _, row in lines] == list(range(count))
    assert tuple(lines[-1][0].values()) == last


def test_what_cannot_apply_to_a_fit_is_refused_with_the_remedy(log, fitted):
    path, _ = fitted
    before = path.read_text()
    assert "spotband fit" in spotband("compare", path, status=2).stderr
    assert "spotband fit" in spotband("estimate", log, "--into", path, status=2).stderr
    assert "Replay" in spotband("simulate", path, "--duration", 100, status=2).stderr
    assert path.read_text() == before


def test_a_replay_reads_bare_times_on_the_clock_of_the_fit(log, fitted):
    path, _ = fitted
    printed = spotband("replay", path, log).stdout
    assert "Columns: start 'start'" in printed
    assert printed == spotband("replay", path, log, *ZONE).stdout
    assert printed != spotband("replay", path, log, "--timezone", "UTC").stdout


def test_a_fit_that_cannot_work_changes_no_file(log):
    cell, before = json.dumps(CELL), log.read_text()
    for flags, problem, words in [
        ([], cell, "--timezone"),
        ([*ZONE, "--into", log], cell, "not a problem file"),
        ([*ZONE, "--into", log.parent / "no/cell.json"], cell, "no folder"),
        (ZONE, json.dumps(CELL | {"strategy": "static"}), "strategy"),
    ]:
        assert words in spotband("fit", "-", log, *flags, stdin=problem, status=2).stderr
    assert log.read_text() == before
