from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from pytest import approx

from service.policies.quote_table import PlainQuote
from service.policies.solved import solve
from service.quotes.schemas import Quote
from solver import Problem
from tests.support.calls import assert_error, post_policy, price, put_market, quote
from tests.support.cases import EXAMPLE, PRICED_PRIMARIES, erlang_b
from tests.support.fitted import labelled_fit


@pytest.fixture(scope="module")
def example(api):
    return post_policy(api, EXAMPLE | {"currency": "EUR"})


def test_a_quote_says_what_to_charge_and_at_what_risk(api, example):
    response = quote(api, f"policies/{example}")
    answer = response.json()
    assert 0 < answer.pop("opportunity_cost") < 2.5
    assert answer == {
        "policy_id": example,
        "x": 2,
        "y": 1,
        "occupancy": 3,
        "admit": True,
        "reason": "open",
        "price": 2.5,
        "currency": "EUR",
        "preemption_risk": approx(erlang_b(3, 7) / erlang_b(3, 3)),
    }
    assert response.headers["cache-control"] == "no-store"


def test_a_refusal_is_an_answer_with_its_reason(api, example):
    priced_out, full = (quote(api, f"policies/{example}", 4, y).json() for y in (2, 3))
    assert (priced_out["admit"], priced_out["reason"], priced_out["price"]) == (
        False,
        "priced_out",
        None,
    )
    assert priced_out["opportunity_cost"] > 4
    assert (full["admit"], full["reason"]) == (False, "full")
    assert full["price"] is full["opportunity_cost"] is full["preemption_risk"] is None


def test_too_many_calls_is_an_error_on_a_policy_but_full_on_a_market(api, example):
    assert_error(quote(api, f"policies/{example}", 5, 3), 422, "state_out_of_range", "7 channels")
    put_market(api, "shrunk", EXAMPLE)
    assert quote(api, "markets/shrunk", 5, 3).json()["reason"] == "full"


@pytest.mark.parametrize("query", ["y=1&x=2", "x=2.0&y=01", "x=2&y=1&at=2026-01-01T00:00:00+01:00"])
def test_any_spelling_of_a_state_gets_the_same_quote(api, example, query):
    path = f"/v1/policies/{example}/quote"
    assert api.get(f"{path}?{query}").content == api.get(f"{path}?x=2&y=1").content


@pytest.mark.parametrize(
    ("query", "pointer"),
    [
        ("x=2", "/y"),
        ("x=-1&y=1", "/x"),
        ("x=1.5&y=1", "/x"),
        ("x=true&y=1", "/x"),
        (f"x={10**400}&y=1", "/x"),
        ("x=1&y=1&x=2", "/x"),
        ("x=1&y=1&att=now", "/att"),
        ("x=1&y=1&at=2026-01-01T00:00:00", "/at"),
        ("x=1&y=1&at=1700000000", "/at"),
        ("x=1&y=1&at=2026-02-30T00:00:00Z", "/at"),
        ("x=1&y=1&at=2026-01-01T24:00:00Z", "/at"),
        ("x=1&y=1&at=2016-12-31T23:59:60-01:00", "/at"),
        ("x=1&y=1&at=9999-12-31T23:59:59-12:00", "/at"),
    ],
    ids=lambda text: text[:40],
)
def test_a_bad_state_is_refused_at_its_parameter(api, example, query, pointer):
    body = assert_error(api.get(f"/v1/policies/{example}/quote?{query}"), 422, "invalid_input")
    assert body["errors"][0]["pointer"] == pointer


def test_priced_primaries_are_quoted_by_x_and_y(api):
    pricing = PRICED_PRIMARIES["primary_pricing"] | {"mode": "sequential"}
    problem = EXAMPLE | PRICED_PRIMARIES | {"preemption_cost": 7, "primary_pricing": pricing}
    put_market(api, "v3", problem)  # Example V.3
    assert [price(api, "markets/v3", x, 3 - x) for x in range(4)] == [3, 3, 3, 2.5]
    states = [(0, 0), (4, 0), (6, 1), (7, 0), (6, 5)]
    primary = [quote(api, "markets/v3", *state).json()["primary_price"] for state in states]
    assert primary == [5, 6, 7, None, None]


@pytest.mark.parametrize(
    ("at", "admitted"),
    [
        ("2026-01-15T01:30:00Z", True),  # 02:30 in winter
        ("2026-07-15T01:30:00Z", False),  # 03:30 in summer
        ("2026-07-15T02:30:00+02:00", True),
        ("2026-03-29T00:59:59Z", False),  # 01:59, and then the clocks skip the slot
        ("2026-03-29T01:00:00Z", False),
        ("2026-10-25T00:30:00Z", True),  # 02:30 comes twice
        ("2026-10-25T01:30:00Z", True),
        ("2026-10-25T02:00:00Z", False),
    ],
)
def test_a_daily_policy_is_quoted_on_the_local_clock(api, at, admitted):
    daily = {"timezone": "Europe/Rome", "secondary": [int(hour == 2) for hour in range(24)]}
    policy_id = post_policy(api, EXAMPLE | {"daily": daily})
    assert quote(api, f"policies/{policy_id}", at=at).json()["admit"] is admitted
    batch = {"quotes": [{"policy_id": policy_id, "x": 2, "y": 1, "at": at}]}
    assert api.post("/v1/quotes", json=batch).json()["results"][0]["quote"]["admit"] is admitted


@pytest.mark.parametrize(
    ("zone", "at", "day", "hour"),
    [
        ("UTC", "2026-03-02T00:00:00Z", 0, 0),
        ("UTC", "2026-03-01T23:59:59.9999999Z", 6, 23),
        ("UTC", "2016-12-31T23:59:60Z", 5, 23),  # a leap second
        ("UTC", "2016-12-31T15:59:60.5-08:00", 5, 23),
        ("Europe/Rome", "2026-03-01t23:00z", 0, 0),
        ("Europe/Rome", "2026-03-29T00:59:59Z", 6, 1),  # and then the clocks skip an hour
        ("Europe/Rome", "2026-03-29T01:00:00Z", 6, 3),
        ("Europe/Rome", "2026-10-25T00:00:00Z", 6, 2),  # this hour comes twice
        ("Europe/Rome", "2026-10-25T01:59:59Z", 6, 2),
        ("Europe/Rome", "2026-10-25T02:00:00Z", 6, 3),
        ("Asia/Kolkata", "2026-03-01T18:29:59Z", 6, 23),  # +05:30
        ("Asia/Kolkata", "2026-03-01 19:30:00+01:00", 0, 0),
        ("America/St_Johns", "2026-03-08T05:29:59Z", 6, 1),  # from −03:30 to −02:30
        ("America/St_Johns", "2026-03-08T05:30:00Z", 6, 3),
        ("Australia/Lord_Howe", "2026-04-04T15:29:59Z", 6, 1),  # half an hour comes twice
        ("Australia/Lord_Howe", "2026-04-04T15:30:00Z", 6, 2),
    ],
)
def test_a_fitted_policy_is_quoted_by_the_local_hour_of_the_week(api, zone, at, day, hour):
    rows = {"weekly": 24 * day + hour, "day_types": 24 * max(day - 4, 0) + hour, "flat": 0}
    for calendar, row in rows.items():
        policy_id = post_policy(api, labelled_fit(EXAMPLE, zone, calendar))
        single = quote(api, f"policies/{policy_id}", at=at).json()
        assert single["opportunity_cost"] == approx(row / 100 + 4e-6)
        batch = {"quotes": [{"policy_id": policy_id, "x": 2, "y": 1, "at": at}]}
        assert api.post("/v1/quotes", json=batch).json()["results"] == [{"quote": single}]


@pytest.mark.parametrize(
    "written",
    [
        lambda at: at.isoformat(),
        lambda at: at.isoformat(timespec="microseconds").replace("+00:00", "Z"),
        lambda at: at.astimezone(ZoneInfo("Asia/Kathmandu")).isoformat(" ", "milliseconds"),
        lambda at: at.astimezone(ZoneInfo("Australia/Sydney")).isoformat("T", "seconds"),
        lambda at: at.isoformat("t", "seconds"),
    ],
    ids=["several shapes", "UTC", "one offset", "two offsets", "lower case"],
)
def test_a_large_batch_follows_the_clock_as_single_quotes_do(api, written):
    zone = ZoneInfo("Australia/Lord_Howe")  # whose clocks go forward half an hour in this week
    policy_id = post_policy(api, labelled_fit(EXAMPLE, zone.key))
    start = datetime(2026, 10, 1, tzinfo=UTC)
    times = [start + timedelta(minutes=30 * n, microseconds=-(n % 3)) for n in range(336)]
    requests = [{"policy_id": policy_id, "x": 2, "y": 1, "at": written(at)} for at in times]
    results = api.post("/v1/quotes", json={"quotes": requests}).json()["results"]
    hours = [24 * local.weekday() + local.hour for local in (at.astimezone(zone) for at in times)]
    assert [int(100 * each["quote"]["opportunity_cost"]) for each in results] == hours


@pytest.mark.parametrize(
    "at",
    [
        *("2026-02-30T09:30:00", "2026-13-02T09:30:00", "2026-03-02T24:00:00"),
        *("2026-03-02T09:60:00", "2026-03-02T09:30:60", "9999-03-02T09:30:00"),
        "0000-03-02T09:30:00",
    ],
)
def test_one_impossible_time_among_many_refuses_the_batch(api, example, at):
    times = ["2026-03-02T09:30:00"] * 1000 + [at]  # NumPy's own parser crashes on so many
    requests = [{"policy_id": example, "x": 2, "y": 1, "at": f"{each}Z"} for each in times]
    response = api.post("/v1/quotes", json={"quotes": requests})
    assert_error(response, 422, "invalid_input", "quotes/1000/at")


def test_without_a_time_a_fitted_market_is_quoted_for_now(api):
    def hour_of_week():
        now = datetime.now(ZoneInfo("Asia/Kathmandu"))
        return 24 * now.weekday() + now.hour

    put_market(api, "fitted-now", labelled_fit(EXAMPLE, "Asia/Kathmandu"))
    before, single = hour_of_week(), quote(api, "markets/fitted-now").json()
    batch = {"quotes": [{"market": "fitted-now", "x": 2, "y": 1}]}
    (batched,) = api.post("/v1/quotes", json=batch).json()["results"]
    rows = {int(100 * each["opportunity_cost"]) for each in (single, batched["quote"])}
    assert rows <= {before, hour_of_week()}


def test_the_row_for_now_changes_with_the_first_second_of_an_hour(monkeypatch):
    table = solve(Problem.model_validate(labelled_fit(EXAMPLE, "UTC"))).table
    monday = datetime(2026, 3, 2, tzinfo=UTC).timestamp()
    for seconds, row in ((3599, 0), (3599.999, 0), (3600, 1), (3599, 0), (-1, 167)):
        monkeypatch.setattr("service.policies.quote_table.time", lambda s=seconds: monday + s)
        assert table.row_at(None) == row


def test_a_quote_has_the_fields_of_the_spec_in_their_order():
    assert PlainQuote.__struct_fields__ == tuple(Quote.model_fields)


@pytest.mark.parametrize("number", [int, str, float])
def test_a_batch_answers_in_order_with_errors_in_their_place(api, example, number):
    put_market(api, "batched", EXAMPLE)
    requests = [
        {"policy_id": example, "x": number(2), "y": 1},
        {"policy_id": "0" * 32, "x": 0, "y": 0},
        {"market": "batched", "x": 4, "y": 2},
        {"market": "no such name", "x": 0, "y": 0},
        {"policy_id": example, "x": 9, "y": 0},
    ]
    results = api.post("/v1/quotes", json={"quotes": requests}).json()["results"]
    assert results[0] == {"quote": quote(api, f"policies/{example}").json()}
    assert results[2] == {"quote": quote(api, "markets/batched", 4, 2).json()}
    codes = [results[i]["error"]["code"] for i in (1, 3, 4)]
    assert codes == ["policy_not_found", "market_not_found", "state_out_of_range"]


@pytest.mark.parametrize(
    "bad",
    [
        {"x": True},
        {"y": -1},
        {"market": "both"},
        {"policy_id": None},
        {"policy_id": 7},
        {"z": 1},
        {"at": "2026-01-01T00:00:00Z,2026-01-01T00:00:00Z"},
    ],
    ids=str,
)
def test_a_malformed_batch_is_refused_at_the_item(api, example, bad):
    good = {"policy_id": example, "x": 1, "y": 1}
    response = api.post("/v1/quotes", json={"quotes": [good, good | bad]})
    assert assert_error(response, 422, "invalid_input")["errors"][0]["pointer"].startswith(
        "/quotes/1/"
    )


def test_a_repeated_key_in_a_batch_is_refused(api, example):
    body = f'{{"quotes": [{{"policy_id": "{example}", "x": 2, "y": 1, "x": 3}}]}}'
    response = api.post("/v1/quotes", content=body, headers={"content-type": "application/json"})
    assert_error(response, 400, "invalid_json", "duplicate")


def test_a_batch_holds_ten_thousand_quotes(api, example):
    requests = [{"policy_id": example, "x": 2, "y": 1}] * 10_001
    assert len(api.post("/v1/quotes", json={"quotes": requests[1:]}).json()["results"]) == 10_000
    assert_error(api.post("/v1/quotes", json={"quotes": requests}), 422, "limit_exceeded", "10,000")
