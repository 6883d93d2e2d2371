"""From a log to a quoted market, over HTTP."""

import gzip
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import solver
from tests.support.calls import assert_error, post_policy, put_market, quote
from tests.support.cases import EXAMPLE
from tests.support.sales import sell
from tests.support.servers import Service
from tests.support.traffic import ZONE, csv_of, draw_calls, office

LOG = csv_of(*draw_calls(5, 4, shape=office))


def send_log(api, policy_id, action="fits", log=LOG, **options):
    path, headers = f"/v1/policies/{policy_id}/{action}", {"content-type": "text/csv"}
    return api.post(path, params=options, content=log, headers=headers)


@pytest.fixture(scope="module")
def fit(api):
    response = send_log(api, post_policy(api, EXAMPLE), timezone=ZONE)
    assert response.status_code == 200, response.text
    return response.json()


def test_the_answer_sets_the_fit_between_the_current_prices_and_foresight(api, fit):
    backtest = fit["backtest"]
    fitted, current = (backtest[name]["profit_rate"] for name in ("fitted", "current"))
    assert current["mean"] < fitted["low"] < fitted["mean"] < backtest["foresight"]
    assert backtest["periods"][0]["start"] == "2026-03-02T00:00:00+01:00"
    assert (fit["columns"]["start"], fit["skipped"]["count"]) == ("start", 0)
    assert api.get(f"/v1/policies/{fit['policy']['id']}").json() == fit["policy"]
    assert api.post("/v1/policies", json=EXAMPLE).json()["schedule"] is None


def test_its_problem_alone_makes_a_market_that_quotes_across_clock_changes(fit, running, tmp_path):
    api, policy = running(Service(tmp_path)).client, fit["policy"]
    assert put_market(api, "cell", policy["problem"])["policy_id"] == policy["id"]
    times = [
        datetime(2026, month, day, tzinfo=UTC) + timedelta(minutes=50 * step)
        for month, day in ((3, 29), (10, 25))
        for step in range(50)
    ]
    expected = []
    for local in (at.astimezone(ZoneInfo(ZONE)) for at in times):
        row = policy["rows"][policy["schedule"]["hours"][24 * local.weekday() + local.hour]]
        expected.append(row["opportunity_costs"][3])
    assert len(set(expected)) > 10
    singly = [quote(api, "markets/cell", at=at.isoformat()).json() for at in times]
    items = [{"market": "cell", "x": 2, "y": 1, "at": at.isoformat()} for at in times]
    batch = api.post("/v1/quotes", json={"quotes": items}).json()["results"]
    assert [each["opportunity_cost"] for each in singly] == expected
    assert [each["quote"] for each in batch] == singly


def test_a_fit_knows_its_zone_when_it_is_replayed_or_fitted_again(api, fit):
    policy_id = fit["policy"]["id"]
    replayed = send_log(api, policy_id, "replays").json()
    assert replayed == send_log(api, policy_id, "replays", timezone=ZONE).json()
    assert send_log(api, policy_id).json()["policy"]["id"] == policy_id


def test_what_cannot_apply_is_refused_with_the_remedy(api, fit):
    policy, plain = fit["policy"], post_policy(api, EXAMPLE)
    simulation = api.post(f"/v1/policies/{policy['id']}/simulations", json={"duration": 9})
    assert_error(simulation, 422, "unsupported_combination", "Replay")
    changed = api.put("/v1/markets/stale", json=policy["problem"] | {"preemption_cost": 3})
    assert_error(changed, 422, "invalid_input", "Fit again")
    static = post_policy(api, EXAMPLE | {"strategy": "static"})
    assert_error(send_log(api, static, timezone=ZONE), 422, "unsupported_combination", "strategy")
    for policy_id in (plain, post_policy(api, EXAMPLE | {"daily": {"primary": [1, 2]}})):
        assert_error(send_log(api, policy_id), 422, "invalid_input", "timezone")
    assert_error(send_log(api, plain, log=LOG[:500], timezone=ZONE), 422, "invalid_log", "short")
    assert_error(send_log(api, plain, timezone=ZONE, seed=1), 422, "invalid_input", "seed")


@pytest.mark.parametrize("action", ["fits", "sales-fits"])
def test_a_form_with_sales_gives_the_librarys_fit(api, action):
    primaries, attempts = draw_calls(2, 1), draw_calls(3, 1, seed=1)
    would_pay = np.random.default_rng(0).uniform(0, 4, attempts[0].size)
    log, sales = (
        csv_of(*primaries),
        sell(lambda _, x, y: 1 + y / 2, 7, primaries, attempts, would_pay),
    )
    files = {"sales": ("sales.csv.gz", gzip.compress(sales.csv())), "log": (None, log)}
    path = f"/v1/policies/{post_policy(api, EXAMPLE)}/{action}"
    fit = api.post(path, params={"timezone": ZONE}, files=files).json()
    calls = solver.read_log(log, solver.LogOptions(timezone=ZONE))
    assert fit["policy"]["id"] == solver.fit(EXAMPLE, calls, sales=sales.log()).policy.id
    assert fit["learned"]["attempts"] == attempts[0].size
    assert quote(api, f"policies/{fit['policy']['id']}").status_code == 200


@pytest.mark.parametrize(
    ("files", "code", "words"),
    [
        ([("sales", LOG)], "invalid_input", "needs a part 'log'"),
        ([("log", LOG), ("sale", LOG)], "invalid_input", "not 'sale'"),
        ([("log", LOG), ("log", LOG)], "invalid_input", "once each"),
        ([("log", LOG), ("sales", LOG)], "invalid_log", "In the sales log"),
        ([("log", LOG), ("sales", b"")], "invalid_log", "In the sales log"),
    ],
)
def test_a_form_with_the_wrong_parts_is_refused(api, files, code, words):
    path = f"/v1/policies/{post_policy(api, EXAMPLE)}/fits"
    assert_error(api.post(path, params={"timezone": ZONE}, files=files), 422, code, words)


def test_a_length_that_the_policy_could_not_hold_is_named_and_can_be_stated(api):
    policy_id = post_policy(api, EXAMPLE | {"secondary_service_rate": 1})
    log = csv_of(*draw_calls(20, 0.4, mean_hours=0.05))
    lost = send_log(api, policy_id, log=log, timezone=ZONE).json()
    assert any("minutes on average, as the log's do" in warning for warning in lost["warnings"])
    kept = send_log(api, policy_id, log=log, timezone=ZONE, secondary_service_rate=1).json()
    assert kept["policy"]["problem"]["secondary_service_rate"] == 1
    assert "last 60 minutes" in kept["assumptions"][0]


def test_an_edited_problem_can_be_held_to_the_fit_that_is_live(api, fit):
    edited, live = post_policy(api, EXAMPLE | {"preemption_cost": 12}), fit["policy"]["id"]
    log = csv_of(*draw_calls(5, 1.5, mean_hours=1 / 60, shape=office))
    assert send_log(api, edited, log=log, timezone=ZONE, current=live).json()["advice"] == "hold"
    assert_error(send_log(api, edited, timezone=ZONE, current="gone"), 404, "policy_not_found")
