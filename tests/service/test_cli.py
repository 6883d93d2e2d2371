import csv
import json
import subprocess
from importlib.metadata import version

import pytest
from click.testing import CliRunner
from pytest import approx

from service.cli.commands import main
from tests.support.cases import EXAMPLE, EXAMPLE_PRICES, PRICED_PRIMARIES, ROOT
from tests.support.servers import SPOTBAND, environment, free_port

EXAMPLE_FILE = ROOT / "examples/example-iv-1.json"
# A call of ten minutes every twenty, for three days.
LOG = "start,duration\n" + "".join(f"{1_700_000_000 + 1200 * i},600\n" for i in range(217))


def run(*arguments, stdin=None, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), stdin, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


@pytest.fixture
def log(tmp_path):
    (tmp_path / "calls.csv").write_text(LOG)
    return tmp_path / "calls.csv"


def test_version():
    assert run("--version").stdout == f"spotband {version('spotband')}\n"


def test_solve_prints_a_table_for_people():
    rows = [line.split()[:2] for line in run("solve", EXAMPLE_FILE).stdout.splitlines()]
    assert rows[5:9] == [["3", "2.5"], ["4", "3"], ["5", "3"], ["6", "refuse"]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_solve_reads_standard_input_in_any_unicode_encoding(encoding):
    result = run("solve", "-", "--format", "json", stdin=json.dumps(EXAMPLE).encode(encoding))
    assert json.loads(result.stdout)["prices"] == EXAMPLE_PRICES


@pytest.mark.parametrize(
    ("changes", "keys", "entries"),
    [
        ({}, ["occupancy"], 7),
        ({"secondary_service_rate": 4}, ["x", "y"], 28),
        (PRICED_PRIMARIES, ["x", "y"], 35),
        ({"daily": {"primary": [1, 2]}}, ["slot", "occupancy"], 14),
    ],
)
def test_csv_and_table_have_a_line_for_every_offer(changes, keys, entries):
    problem = json.dumps(EXAMPLE | changes)
    header, *rows = csv.reader(run("solve", "-", "--format=csv", stdin=problem).stdout.splitlines())
    assert header[: len(keys) + 2] == [*keys, "price", "admit"]
    assert (len(rows), rows[0][len(keys) + 1]) == (entries, "true")
    lines = run("solve", "-", stdin=problem).stdout.splitlines()
    assert sum(line[:1].isdigit() for line in lines) == entries


def test_compare_gives_table_i():
    result = run("compare", ROOT / "examples/table-i-250.json", "--format", "json")
    policies = json.loads(result.stdout)
    dynamic, threshold, static = (each["metrics"]["profit_rate"] for each in policies.values())
    assert (dynamic, static) == approx((24.243, 23.921), abs=1e-3)
    assert static < threshold < dynamic


def test_estimate_writes_into_a_problem_in_its_own_unit(log, tmp_path):
    path = tmp_path / "problem.json"
    path.write_text(json.dumps(EXAMPLE | {"time_unit": "minute", "currency": "EUR"}), "utf-16")
    run("estimate", log, "--into", path, "--daily", "--timezone", "Europe/Rome")
    written = json.loads(path.read_text())
    assert [written["primary_rate"], written["service_rate"]] == approx([1 / 20, 1 / 10], rel=0.01)
    assert (written["currency"], written["demand"]) == ("EUR", EXAMPLE["demand"])
    assert (written["daily"]["timezone"], len(written["daily"]["primary"])) == ("Europe/Rome", 24)
    run("solve", path)


@pytest.mark.parametrize("flags", [["--time-unit", "second"], ["--daily"]])
def test_an_estimate_that_does_not_fit_leaves_the_file_alone(log, tmp_path, flags):
    path, text = tmp_path / "problem.json", json.dumps(EXAMPLE | {"strategy": "static"})
    path.write_text(text)
    run("estimate", log, "--into", path, *flags, status=2)
    assert path.read_text() == text


def test_simulate_and_replay_print_their_metrics(log):
    simulated = run("simulate", EXAMPLE_FILE, "--duration", 20_000, "--format", "json").stdout
    assert json.loads(simulated)["metrics"]["profit_rate"]["mean"] == approx(1.871, rel=0.05)
    assert "Measured over 72 hours" in run("replay", EXAMPLE_FILE, log, "--seed", 2).stdout


@pytest.mark.parametrize(
    ("arguments", "stdin", "words"),
    [
        (["solve", "missing.json"], None, "No such file"),
        (["solve", "-"], "{", "not valid JSON"),
        (["solve", "-"], "[]", "one JSON object"),
        (["solve", "-"], " " * (2**21 + 1), "2 MB"),
        (["solve", "-"], json.dumps(EXAMPLE | {"mu": 1}), "'service_rate'"),
        (["compare", "-"], json.dumps(EXAMPLE | {"daily": {}}), "cannot be combined with daily"),
        (["simulate", EXAMPLE_FILE, "--duration", "long"], None, "duration"),
        (["estimate", "-"], "no,log\n", "start"),
        (["estimate", "-", "--timezone", "Rome"], LOG, "Europe/Rome"),
    ],
    ids=range(9),
)
def test_bad_input_gets_one_message_and_status_2(arguments, stdin, words):
    result = run(*arguments, stdin=stdin, status=2)
    assert result.stdout == ""
    assert words in result.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"host": "0.0.0.0"}, "SPOTBAND_ALLOW_ANONYMOUS"),
        ({"host": "::", "api_keys": " , "}, "SPOTBAND_API_KEYS"),
        ({"redis_url": "redis://:secret/x@127.0.0.1"}, "SPOTBAND_REDIS_URL"),
        ({"api_keys": "secret key"}, "SPOTBAND_API_KEYS"),
        ({"cache_mb": "lots"}, "SPOTBAND_CACHE_MB"),
        ({"data_dir": EXAMPLE_FILE}, "SPOTBAND_DATA_DIR"),
    ],
)
def test_serve_refuses_unsafe_or_broken_settings(tmp_path, settings, words):
    env = environment(**{"data_dir": tmp_path, "port": free_port()} | settings)
    result = subprocess.run(
        [SPOTBAND, "serve"], env=env, capture_output=True, text=True, timeout=60
    )
    assert (result.returncode, len(result.stderr.splitlines())) == (2, 1)
    assert words in result.stderr
    assert "secret" not in result.stderr
