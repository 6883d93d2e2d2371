"""A bad export or a worse fit does not replace good prices, with `--into` or in a folder."""

import json

import pytest

import solver
from service.cli.fitting.problems import with_fit
from tests.support.cells import CELL, texts, write
from tests.support.commands import spotband
from tests.support.traffic import ZONE, csv_of, draw_calls, log_of, office


@pytest.fixture(scope="module")
def good():
    return with_fit(CELL, solver.fit(CELL, log_of(*draw_calls(10, 8, shape=office))))


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    """One week teaches less than eight; and a log whose lengths are minutes looks nearly empty."""
    folder, (starts, hours) = tmp_path_factory.mktemp("logs"), draw_calls(10, 1, 2, shape=office)
    (folder / "short.csv").write_bytes(csv_of(starts, hours))
    (folder / "minutes.csv").write_bytes(csv_of(starts, hours / 60))
    return folder


@pytest.mark.parametrize("source", ["cell", "unfitted"])
@pytest.mark.parametrize(
    ("log", "status", "words"), [("minutes", 1, "wildly unlike"), ("short", 0, "keeps its earlier")]
)
def test_a_good_fit_is_overwritten_only_by_force(good, logs, tmp_path, source, log, status, words):
    before = texts(write(tmp_path, cell=good, unfitted=CELL))
    into = tmp_path / "cell.json"
    command = "fit", tmp_path / f"{source}.json", logs / f"{log}.csv", "--timezone", ZONE
    said = spotband(*command, "--into", into, status=status).stderr
    assert (words in said, "--force" in said, texts(tmp_path)) == (True, True, before)
    answer = json.loads(spotband(*command, "--into", into, "--force", "--format=json").stdout)
    assert solver.Problem.model_validate_json(into.read_text()).id == answer["policy"]["id"]


def test_a_worse_fit_is_written_where_it_replaces_no_fit_of_the_same_problem(good, logs, tmp_path):
    write(tmp_path, cell=good, dearer=CELL | {"preemption_cost": 11}, wider=CELL | {"channels": 8})
    for source, into in [("cell", "new"), ("dearer", "cell"), ("wider", "cell")]:
        paths = tmp_path / f"{source}.json", logs / "short.csv", "--into", tmp_path / f"{into}.json"
        answer = json.loads(spotband("fit", *paths, "--timezone", ZONE, "--format=json").stdout)
        written = solver.Problem.model_validate_json(texts(tmp_path)[into])
        assert written.id == answer["policy"]["id"]


@pytest.mark.slow
def test_a_folder_holds_back_and_keeps_in_the_same_way(good, logs, tmp_path):
    before = texts(write(tmp_path, minutes=good, short=good))
    result = spotband("fit", tmp_path, logs, status=1)
    rows = [line.split()[:2] for line in result.stdout.splitlines()[2:4]]
    assert (dict(rows), texts(tmp_path)) == ({"minutes": "held", "short": "kept"}, before)
    assert result.stderr.startswith("minutes: This log is wildly unlike")
    assert "1 cell held back" in result.stderr

    forced = json.loads(spotband("fit", tmp_path, logs, "--force", "--format=json").stdout)
    for cell, advice in zip(forced["cells"], ("hold", "keep"), strict=True):
        assert (cell["status"], cell["error"], cell["fit"]["advice"]) == ("fitted", None, advice)
        written = solver.Problem.model_validate_json(texts(tmp_path)[cell["name"]])
        assert written.id == cell["fit"]["policy_id"]
