"""From a log to a quoted market, over HTTP."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.support.calls import assert_error, post_policy, put_market, quote
from tests.support.cases import EXAMPLE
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
