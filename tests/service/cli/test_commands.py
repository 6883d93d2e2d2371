import csv
import gzip
import json
import re
import subprocess
from importlib.metadata import version

import click
import pytest
from pytest import approx

from service.cli.commands import COMMANDS, main
from service.cli.errors import with_flags
from service.cli.files import write_fields
from tests.support.cases import EXAMPLE, EXAMPLE_PRICES, PRICED_PRIMARIES, ROOT
from tests.support.cells import export
from tests.support.commands import modules_loaded_by, spotband
from tests.support.servers import SPOTBAND, environment, free_port

EXAMPLE_FILE = ROOT / "examples/example-iv-1.json"
# A call of ten minutes every twenty, for three days.
LOG = "start,duration\n" + "".join(f"{1_700_000_000 + 1200 * i},600\n" for i in range(217))


@pytest.fixture
def log(tmp_path):
    (tmp_path / "calls.csv").write_text(LOG)
    return tmp_path / "calls.csv"


def test_version():
    assert spotband("--version").stdout == f"spotband {version('spotband')}\n"


def commands_under(group):
    for command in group.commands.values():
        yield command
        if isinstance(command, click.Group):
            yield from commands_under(command)


def test_every_flag_has_a_description_and_every_command_an_example():
    for command in commands_under(main):
        assert re.search(rf"spotband (\w+ )?{command.name}\b", command.epilog)
        flags = [each for each in command.params if isinstance(each, click.Option)]
        assert [flag.name for flag in flags if not flag.help] == []
    for name, (_, summary) in COMMANDS.items():
        assert main.commands[name].help.splitlines()[0] == summary


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "pydantic", "httpx"}),
        (["solve", EXAMPLE_FILE], {"numba", "fastapi", "redis", "httpx"}),
    ],
)
def test_a_command_loads_only_what_it_needs(arguments, unwanted):
    assert modules_loaded_by(*arguments) & {"click", *unwanted} == {"click"}


def test_solve_prints_a_table_for_people():
    rows = [line.split()[:2] for line in spotband("solve", EXAMPLE_FILE).stdout.splitlines()]
    assert rows[5:9] == [["3", "2.5"], ["4", "3"], ["5", "3"], ["6", "refuse"]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_solve_reads_standard_input_in_any_unicode_encoding(encoding):
    result = spotband("solve", "-", "--format", "json", stdin=json.dumps(EXAMPLE).encode(encoding))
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
    header, *rows = csv.reader(
        spotband("solve", "-", "--format=csv", stdin=problem).stdout.splitlines()
    )
    assert header[: len(keys) + 2] == [*keys, "price", "admit"]
    assert (len(rows), rows[0][len(keys) + 1]) == (entries, "true")
    lines = spotband("solve", "-", stdin=problem).stdout.splitlines()
    assert sum(line[:1].isdigit() for line in lines) == entries


def test_a_table_by_time_has_clock_times_and_the_same_occupancies_in_every_row():
    daily = {"timezone": "Asia/Tokyo", "primary": [0.5, 1, 1.5] * 16}
    problem = json.dumps(EXAMPLE | {"channels": 15, "primary_rate": 9, "daily": daily})
    rows = json.loads(spotband("solve", "-", "--format=json", stdin=problem).stdout)["rows"]
    printed = spotband("solve", "-", stdin=problem).stdout
    header, _, *lines = (line.split() for line in printed.split("\n\n")[0].splitlines())
    assert header[1:9] == ["0", "2", "4", "6", "8", "10", "12", "14"]
    assert [line[0] for line in lines] == [f"{h:02}:{m}" for h in range(24) for m in ("00", "30")]
    for line, row in zip(lines, rows, strict=True):
        shown = [f"{row['prices'][n]:g}" if row["admit"][n] else "-" for n in range(0, 15, 2)]
        assert line[1:] == [*shown, str(sum(row["admit"]))]
    assert "Asia/Tokyo" in printed


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"daily": {"primary": [1, 2]}}, "with daily"), ({"channels": 20_000}, "10,000 channels")],
)
def test_compare_does_not_blame_a_field_that_the_file_lacks(changes, words):
    message = spotband("compare", "-", stdin=json.dumps(EXAMPLE | changes), status=2).stderr
    assert words in message
    assert "strategy" not in message


def test_an_invalid_file_lists_all_its_faults():
    message = spotband("solve", "-", stdin='{"primary_rate": -1}', status=2).stderr
    places = [line.split(":")[0].strip() for line in message.splitlines()[1:]]
    assert sorted(places) == ["channels", "demand", "preemption_cost", "primary_rate"]


def test_an_estimate_shows_its_columns_and_takes_a_unit_in_any_case(log):
    printed = spotband("estimate", log, "--time-unit", "Minute").stdout
    assert "in minutes" in printed
    assert "Columns: start 'start', duration 'duration'" in printed


def test_where_may_be_repeated_on_a_compressed_log():
    log = gzip.compress(export(1, a=0, b=0, c=0).encode())
    answer = spotband(
        "estimate", "-", "--where=cell=a", "--where=cell=c", "--format=json", stdin=log
    )
    assert json.loads(answer.stdout)["calls"] == len(re.findall(b",[ac]\n", gzip.decompress(log)))
    assert "with --where" in spotband("estimate", "-", stdin=log).stdout


def test_a_remedy_names_the_flag_and_leaves_quoted_text_alone():
    message = "The log's 'date_order' is unclear. Set date_order, or set timezone."
    assert with_flags(message) == (
        "The log's 'date_order' is unclear. Set --date-order, or set --timezone."
    )


def test_a_written_file_has_a_line_for_each_field_and_each_row(tmp_path):
    fields = {
        "é": {"a": 1},
        "fit": {"hours": list(range(48)), "rows": [[0.5] * 30, "1 2"], "no": []},
    }
    write_fields(tmp_path / "cell.json", fields)
    text = (tmp_path / "cell.json").read_text()
    assert (json.loads(text), len(text.splitlines())) == (fields, 14)
    with pytest.raises(click.ClickException, match="2 MB"):
        write_fields(tmp_path / "cell.json", {"rows": ["1 " * 2**20]})
    assert (tmp_path / "cell.json").read_text() == text
    assert [path.name for path in tmp_path.iterdir()] == ["cell.json"]


def test_compare_gives_table_i():
    result = spotband("compare", ROOT / "examples/table-i-250.json", "--format", "json")
    policies = json.loads(result.stdout)
    dynamic, threshold, static = (each["metrics"]["profit_rate"] for each in policies.values())
    assert (dynamic, static) == approx((24.243, 23.921), abs=1e-3)
    assert static < threshold < dynamic


def test_estimate_writes_into_a_problem_in_its_own_unit(log, tmp_path):
    path = tmp_path / "problem.json"
    path.write_text(json.dumps(EXAMPLE | {"time_unit": "minute", "currency": "EUR"}), "utf-16")
    spotband("estimate", log, "--into", path, "--daily", "--timezone", "Europe/Rome")
    written = json.loads(path.read_text())
    assert [written["primary_rate"], written["service_rate"]] == approx([1 / 20, 1 / 10], rel=0.01)
    assert (written["currency"], written["demand"]) == ("EUR", EXAMPLE["demand"])
    assert (written["daily"]["timezone"], len(written["daily"]["primary"])) == ("Europe/Rome", 24)
    spotband("solve", path)


def test_an_estimate_goes_into_an_empty_file_as_into_a_new_one(log, tmp_path):
    (tmp_path / "empty.json").touch()
    for name in ("empty.json", "new.json"):
        spotband("estimate", log, "--into", tmp_path / name)
    assert (tmp_path / "empty.json").read_text() == (tmp_path / "new.json").read_text()


@pytest.mark.parametrize("flags", [["--time-unit", "second"], ["--daily"]])
def test_an_estimate_that_does_not_fit_leaves_the_file_alone(log, tmp_path, flags):
    path, text = tmp_path / "problem.json", json.dumps(EXAMPLE | {"strategy": "static"})
    path.write_text(text)
    spotband("estimate", log, "--into", path, *flags, status=2)
    assert path.read_text() == text


def test_simulate_and_replay_print_their_metrics(log):
    simulated = spotband("simulate", EXAMPLE_FILE, "--duration", 20_000, "--format", "json").stdout
    assert json.loads(simulated)["metrics"]["profit_rate"]["mean"] == approx(1.871, rel=0.05)
    # Three days, less the three call lengths in which the empty cell fills.
    assert "Measured over 69 hours" in spotband("replay", EXAMPLE_FILE, log, "--seed", 2).stdout


@pytest.mark.parametrize(
    ("arguments", "stdin", "words"),
    [
        (["solve", "missing.json"], None, "No such file"),
        (["solve", "-"], "{", "not valid JSON"),
        (["solve", "-"], "[]", "one JSON object"),
        (["solve", "-"], " " * (2**21 + 1), "2 MB"),
        (["solve", "-"], json.dumps(EXAMPLE | {"mu": 1}), "'service_rate'"),
        (["compare", "-"], json.dumps(EXAMPLE | {"daily": {}}), "cannot be combined with daily"),
        (["simulate", EXAMPLE_FILE, "--duration", "long"], None, "--duration: "),
        (["estimate", "-"], "no,log\n", "start"),
        (["estimate", "-", "--timezone", "Rome"], LOG, "Europe/Rome"),
    ],
    ids=range(9),
)
def test_bad_input_gets_one_message_and_status_2(arguments, stdin, words):
    result = spotband(*arguments, stdin=stdin, status=2)
    assert result.stdout == ""
    assert words in result.stderr.splitlines()[-1]


@pytest.mark.slow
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
