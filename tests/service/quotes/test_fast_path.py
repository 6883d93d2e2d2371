"""The fast path cannot be told from FastAPI, except by its speed."""

import json
from contextlib import ExitStack
from datetime import datetime, timedelta, timezone
from urllib.parse import quote_plus

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from solver import Problem
from tests.support.calls import put_market
from tests.support.cases import EXAMPLE, PRICED_PRIMARIES, ROOT
from tests.support.fitted import labelled_fit
from tests.support.servers import Service

PROBLEMS = {
    "plain": EXAMPLE | {"currency": "EUR"},
    "priced": EXAMPLE | PRICED_PRIMARIES,
    "fitted": labelled_fit(EXAMPLE, "Asia/Kathmandu"),
    "flat": labelled_fit(EXAMPLE, "UTC", "flat"),
}
IDS = {name: Problem.model_validate(problem).id for name, problem in PROBLEMS.items()}
KEY = {"authorization": "Bearer writer"}


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    folder, found = tmp_path_factory.mktemp("fast_path"), {}
    apps = {
        "whole": "service.app:create_app",
        "slow": "tests.support.apps:without_fast_path",
        "fast": "tests.support.apps:without_quote_routes",
    }
    with ExitStack() as stack:
        for name, app in apps.items():
            service = Service(folder, api_keys="writer", read_keys="reader")
            found[name] = stack.enter_context(service.on_uvicorn("--app-dir", ROOT, app=app))
            service.client.headers.update(KEY)
            for market, problem in PROBLEMS.items():
                put_market(service.client, market, problem)
            del service.client.headers["authorization"]
        yield found


def mostly(usual, *odd):
    return st.integers(0, 11).flatmap(lambda roll: usual if roll < 11 else st.sampled_from(odd))


zones = st.integers(-14 * 60, 14 * 60).map(lambda minutes: timezone(timedelta(minutes=minutes)))
times = mostly(
    st.datetimes(datetime(1990, 1, 1), datetime(2100, 1, 1), timezones=zones).map(
        datetime.isoformat
    ),
    *("2016-12-31T23:59:60Z", "2026-03-02T09:30:60Z", "2026-03-02t09:30:00z", "2026-03-02 09:30Z"),
    *("2026-02-30T09:30:00Z", "2026-03-02T09:30:00", "2026-03-02T09:30:00+0100", "", "now", 7),
    *("2026-03-02T09:14:59.9999999Z", "9999-12-31T23:59:59-12:00", "2026-03-02T09:30:00 01:00"),
)
counts = mostly(
    st.integers(0, 5), -1, 2.0, 1.5, "02", "+2", "٢", "", True, 2**53, 2**53 + 1, 10**30
)
names = mostly(st.sampled_from(list(PROBLEMS)), "unknown", "", "é", "pl%61in", "plain/", "\ud800")


@st.composite
def fields(draw, *more):
    """A state's names and values in any order, at times with one missing, repeated or unknown."""
    pairs = [("x", draw(counts)), ("y", draw(counts)), *more]
    if any(value in ("fitted", IDS["fitted"]) for _, value in more) or draw(st.booleans()):
        pairs.append(("at", draw(times)))
    odd = [("x", 1)], [("z", 1)], [("at", "2026-03-02T09:30:00Z")], [("market", "flat")]
    pairs += draw(mostly(st.just([]), *odd, [("market", None)], [("policy_id", None)]))
    return draw(st.permutations(pairs[draw(mostly(st.just(0), 1)) :]))


@st.composite
def sources(draw):
    name = draw(names)
    return draw(st.sampled_from([("market", name), ("policy_id", IDS.get(name, name))]))


@st.composite
def singles(draw):
    kind, key = source = draw(sources())
    escape = draw(st.sampled_from([quote_plus, lambda text: quote_plus(text, safe=":+")]))
    query = "&".join(f"{k}={escape(str(v))}" for k, v in draw(fields(source)) if (k, v) != source)
    folder = "markets" if kind == "market" else "policies"
    path = f"/v1/{folder}/{key.encode(errors='replace').decode()}/quote".replace("?", "_")
    method = draw(mostly(st.just("GET"), "HEAD", "POST"))
    return method, f"{path}?{query}{draw(mostly(st.just(''), '&', '&&', '='))}", None, {}


@st.composite
def batches(draw):
    items = draw(st.lists(sources().flatmap(fields), max_size=3))
    listed = ",".join("{" + ",".join(f'"{k}":{json.dumps(v)}' for k, v in i) + "}" for i in items)
    odd = '{"quotes":[],"quotes":[%s]}', '{"quotes":[%s],"z":1}', '{"quotes":[%s]}}', "[%s]"
    text = draw(mostly(st.just('{"quotes":[%s]}'), *odd, '{"\\u0071uotes": [%s]}\n')) % listed
    body = text.encode(draw(mostly(st.just("utf-8"), "utf-8-sig", "utf-16")))
    kind = draw(mostly(st.just("application/json"), "Application/JSON; charset=x", "text/plain"))
    return draw(mostly(st.just("POST"), "GET", "PUT")), "/v1/quotes", body, {"content-type": kind}


def counted(service):
    """Every count of requests and quotes, by its labels."""
    samples = "spotband_http_requests_total", "spotband_http_request_duration_seconds_count"
    samples += ("spotband_quotes_total",)
    lines = service.client.get("/metrics").text.splitlines()
    return {line for line in lines if line.startswith(samples) and "/healthz" not in line}


@pytest.mark.slow
def test_any_request_gets_the_same_answer_and_metrics_either_way(servers):
    statuses = set()

    @settings(
        max_examples=500,
        deadline=None,
        database=None,
        derandomize=True,
        suppress_health_check=list(HealthCheck),
    )
    @given(
        request=singles() | batches(),
        key=mostly(st.sampled_from(["Bearer reader", "bearer  writer"]), "", "Bearer x", "reader"),
    )
    def compare(request, key):
        method, url, body, headers = request
        headers = headers | {"x-request-id": "same", "authorization": key}
        whole, slow = (
            servers[name].client.request(method, url, content=body, headers=headers)
            for name in ("whole", "slow")
        )
        del whole.headers["date"], slow.headers["date"]
        assert (whole.status_code, whole.content) == (slow.status_code, slow.content)
        assert whole.headers.raw == slow.headers.raw
        assert (whole.status_code == 401) == (key in ("", "Bearer x", "reader"))
        statuses.add(whole.status_code)

    compare()
    assert statuses >= {200, 400, 401, 404, 405, 415, 422}
    assert counted(servers["whole"]) == counted(servers["slow"])


@pytest.mark.parametrize("source", ["markets/fitted", f"policies/{IDS['priced']}"])
@pytest.mark.parametrize(
    "query",
    [
        "x=2&y=1",
        "y=1&x=2",
        "at=2026-03-02T09:30:00Z&y=1&x=2",
        "x=2&at=2026-03-02T09:30:00.123456789+01:00&y=1",
        "x=2&y=1&at=2026-03-02T09%3a30%3A00%2B01%3A00",
    ],
)
def test_the_usual_spellings_need_no_route(servers, source, query):
    assert servers["fast"].client.get(f"/v1/{source}/quote?{query}", headers=KEY).json()["admit"]


@pytest.mark.parametrize("more", [{}, {"at": "2026-03-02T09:30:00Z"}, {"policy_id": None}])
def test_the_usual_batches_need_no_route(servers, more):
    batch = {"quotes": [{"y": 1, "x": 2, "market": "fitted"} | more]}
    (result,) = servers["fast"].client.post("/v1/quotes", json=batch, headers=KEY).json()["results"]
    assert result["quote"]["admit"]
