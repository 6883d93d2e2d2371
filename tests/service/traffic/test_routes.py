import gzip
import json
import sys

import pytest
from pytest import approx

from tests.support.calls import assert_error, post_policy
from tests.support.cases import EXAMPLE, PRICED_PRIMARIES, ROOT
from tests.support.commands import run, spotband
from tests.support.exports import EXPECTED, FOLDER

CSV = {"content-type": "text/csv"}
# A call of ten minutes every twenty, for three days.
LOG = "Beginn;Länge\n" + "".join(f"{1_700_000_000 + 1200 * i};600\n" for i in range(217))
COLUMNS = {"start_column": "Beginn", "duration_column": "Länge"}


def post_log(api, path, log=LOG, **options):
    return api.post(path, content=log.encode("cp1252"), headers=CSV, params=COLUMNS | options)


def test_a_traffic_estimate_drops_straight_into_a_daily_problem(api):
    options = {"time_unit": "minute", "timezone": "Europe/Rome"}
    estimate = post_log(api, "/v1/estimates/traffic", LOG + "soon;1\n", **options).json()
    assert (estimate["calls"], estimate["service_rate"]) == (217, approx(1 / 10))
    assert estimate["arrival_rate"] == approx(1 / 20, rel=0.01)
    assert [row["line"] for row in estimate["skipped"]["rows"]] == [219]
    daily = {"timezone": estimate["timezone"], "primary": estimate["daily_factors"]}
    rates = {"primary_rate": estimate["arrival_rate"], "service_rate": estimate["service_rate"]}
    post_policy(api, EXAMPLE | rates | {"time_unit": "minute", "daily": daily})


def test_a_log_that_cannot_be_read_names_the_option_that_helps(api):
    log = "Beginn;Länge\n01/02/2026 10:00;5\n01/03/2026 10:00;5\n"
    assert_error(post_log(api, "/v1/estimates/traffic", log), 422, "ambiguous_log", "date_order")
    typo = post_log(api, "/v1/estimates/traffic", time_zone="UTC")
    assert_error(typo, 422, "invalid_input", "'timezone'")


@pytest.mark.parametrize("name", EXPECTED)
def test_real_layouts_give_their_figures_over_http_and_on_the_command_line(api, name):
    case = EXPECTED[name]
    options = case.get("options", {}) | {"time_unit": "second"}
    body = gzip.compress((FOLDER / name).read_bytes())
    headers = CSV | {"content-encoding": "gzip"}
    answer = api.post("/v1/estimates/traffic", content=body, headers=headers, params=options).json()
    assert answer["calls"] == case["calls"]
    assert answer["mean_duration"] == approx(case["mean_seconds"], abs=1e-3)
    flags = [f"--{option.replace('_', '-')}={value}" for option, value in options.items()]
    printed = spotband("estimate", FOLDER / name, "--format=json", *flags).stdout
    assert json.loads(printed) == answer


@pytest.mark.parametrize(
    ("name", "flag"),
    [
        ("daily-summed-erlangs.csv", "set --erlangs-scale to 1/24"),
        ("netact-month-first-hourly.csv", "set --date-order"),
        ("voice-and-data.csv", "with --where, as in 'call_type=VOICE'"),
    ],
)
def test_the_command_line_names_the_flag_that_settles_a_doubt(name, flag):
    assert flag in " ".join(spotband("estimate", FOLDER / name).output.split())


def test_where_may_be_repeated(api):
    log = (FOLDER / "several-cells.csv").read_bytes()

    def post(*where):
        return api.post("/v1/estimates/traffic", content=log, headers=CSV, params={"where": where})

    assert post("tower_id=tower1", "tower_id=tower2").json()["calls"] == 18
    assert_error(post("tower1"), 422, "invalid_input", "column=value")


def test_a_replay_of_counters_says_how_it_read_them(api, tmp_path):
    log, problem = FOLDER / "hourly-counters.csv", tmp_path / "cell.json"
    path = f"/v1/policies/{post_policy(api, EXAMPLE)}/replays?log_timezone=Asia/Tokyo"
    answer = api.post(path, content=log.read_bytes(), headers=CSV).json()
    assert (answer["log_timezone"], answer["columns"]["count"]) == ("Asia/Tokyo", "Call Attempts")
    problem.write_text(json.dumps(EXAMPLE))
    printed = spotband("replay", problem, log, "--log-timezone=Asia/Tokyo").output
    assert "Times were read in Asia/Tokyo." in printed


def test_a_simulation_finds_the_predicted_profit(api):
    path = f"/v1/policies/{post_policy(api, EXAMPLE)}/simulations"
    profit = api.post(path, json={"duration": 20_000, "seed": 1}).json()["metrics"]["profit_rate"]
    assert profit["mean"] == approx(1.87132356, abs=profit["high"] - profit["low"])
    assert_error(api.post(path, json={"duration": 1e12}), 422, "limit_exceeded", "30,000,000")


def test_a_replay_uses_the_logs_calls_as_the_primaries(api):
    result = post_log(api, f"/v1/policies/{post_policy(api, EXAMPLE)}/replays", seed=4).json()
    assert 60 < result["duration"] < 72  # less the hours in which the cell fills
    assert result["metrics"]["primary_blocking_probability"]["high"] == 0
    # So light a load leaves the cell at 2.5 nearly always, where 1.5 callers come an hour.
    assert result["metrics"]["revenue_rate"]["mean"] == approx(3.75, rel=0.1)
    priced = post_policy(api, EXAMPLE | PRICED_PRIMARIES)
    assert_error(post_log(api, f"/v1/policies/{priced}/replays"), 422, "unsupported_combination")


def test_the_learning_broker_finds_the_best_price_for_its_callers(service):
    run(sys.executable, ROOT / "examples/learning_broker.py", service.url)
    answer = service.client.get("/v1/markets/learning-demo/quote?x=0&y=0").json()
    demand = {"kind": "exponential", "max_rate": 14, "mean_price": 3, "max_price": 10}
    cell = {"channels": 20, "primary_rate": 12, "preemption_cost": 30, "strategy": "threshold"}
    informed = service.client.post("/v1/policies", json=cell | {"demand": demand}).json()
    assert answer["price"] == approx(informed["prices"][0], rel=0.1)
