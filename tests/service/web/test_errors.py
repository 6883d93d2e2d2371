import json

import pytest

from tests.support.calls import assert_error, post_policy, put_market
from tests.support.cases import EXAMPLE, ROOT, linear, table
from tests.support.servers import Service, eventually

JSON = {"content-type": "application/json"}
CSV = {"content-type": "text/csv"}
JSON_ROUTES = ["policies", "admission-thresholds", "evaluations", "quotes", "estimates/demand"]


def with_rate(text):
    return json.dumps(EXAMPLE | {"primary_rate": "?"}).encode().replace(b'"?"', text)


HOSTILE = {
    "NaN": with_rate(b"NaN"),
    "NaN in quotes": with_rate(b'"NaN"'),
    "Infinity": with_rate(b"Infinity"),
    "1e999": with_rate(b"1e999"),
    "400 digits": with_rate(b"1" + b"0" * 400),
    "40,000 digits": with_rate(b"1" * 40_000),
    "true": with_rate(b"true"),
    "lone surrogate": with_rate(rb'"\ud800"'),
    "lone surrogate in a key": with_rate(rb'1, "\udc00": 1'),
    "not text": with_rate(b'"\xff\xfe"'),
    "broken UTF-16": json.dumps(EXAMPLE).encode("utf-16")[:-1],
    "repeated key": with_rate(b'3, "primary_rate": 3'),
    "deep nesting": with_rate(b"[" * 100_000 + b"]" * 100_000),
    "unhashable kind": json.dumps(EXAMPLE | {"demand": {"kind": []}}).encode(),
    "empty": b"",
    "null": b"null",
    "list": b"[]",
    "string": b'"quotes"',
    "list of lists": b'{"quotes": [[]]}',
}


@pytest.mark.parametrize("route", JSON_ROUTES)
@pytest.mark.parametrize("name", HOSTILE)
def test_hostile_json_gets_a_clear_refusal(api, route, name):
    response = api.post(f"/v1/{route}", content=HOSTILE[name], headers=JSON)
    status = response.status_code
    assert_error(response, status, {400: "invalid_json", 422: "invalid_input"}[status])
    assert len(response.content) < 2000


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_json_means_the_same_in_any_unicode_encoding(api, encoding):
    body = json.dumps(EXAMPLE, indent=1).replace("\n", "\r\n").encode(encoding)
    headers = {"content-type": f"Application/JSON; charset={encoding}"}
    response = api.post("/v1/policies", content=body, headers=headers)
    assert response.json()["id"] == post_policy(api, EXAMPLE)


@pytest.mark.parametrize(
    ("changes", "code", "pointers", "words"),
    [
        ({"chanels": 7}, "invalid_input", ["/chanels"], "'channels'"),
        ({"a/b~{c}": 7}, "invalid_input", ["/a~1b~0{c}"], "{c}"),
        ({"demand": linear(-1, 4)}, "invalid_input", ["/demand/max_rate"], "greater than"),
        ({"demand": {}}, "invalid_input", ["/demand/kind"], "'linear'"),
        ({"demand": table((1, "x"))}, "invalid_input", ["/demand/points/0/rate"], "number"),
        ({"channels": 10**9}, "limit_exceeded", ["/channels"], "100,000"),
        (
            {"strategy": "static", "daily": {}},
            "unsupported_combination",
            ["/strategy", "/daily"],
            "strategy cannot be combined with daily",
        ),
    ],
)
def test_invalid_input_is_pointed_at(api, changes, code, pointers, words):
    body = assert_error(api.post("/v1/policies", json=EXAMPLE | changes), 422, code, words)
    assert [error["pointer"] for error in body["errors"]] == pointers


@pytest.mark.parametrize("headers", [{}, {"content-type": "application/x-www-form-urlencoded"}])
@pytest.mark.parametrize(
    ("route", "wanted"), [("policies", "application/json"), ("estimates/traffic", "text/csv")]
)
def test_a_wrong_content_type_names_the_right_one(api, headers, route, wanted):
    response = api.post(f"/v1/{route}", content=b"{}", headers=headers)
    assert_error(response, 415, "unsupported_media_type", f"Content-Type: {wanted}")


@pytest.mark.parametrize(
    "kind", ["text/plain; charset=utf-8", "application/octet-stream", "application/vnd.ms-excel"]
)
def test_a_log_may_come_under_any_of_its_usual_media_types(api, kind):
    def estimate(**headers):
        log = "start,duration\n2026-03-02T09:00:00Z,95\n2026-03-02T09:04:10Z,240\n"
        return api.post("/v1/estimates/traffic", content=log, headers=headers)

    assert estimate(**{"content-type": kind}).json() == estimate(**CSV).raise_for_status().json()
    refusal = estimate(**{"content-type": kind, "content-encoding": "br"})
    assert_error(refusal, 415, "unsupported_media_type", "gzip")


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize(
    ("route", "kind", "megabytes"),
    [("policies", "application/json", 2), ("estimates/traffic", "text/csv", 64)],
)
def test_a_body_past_its_limit_is_refused(api, chunked, route, kind, megabytes):
    body = b" " * (megabytes * 2**20 + 1)
    content = iter([body]) if chunked else body
    response = api.post(f"/v1/{route}", content=content, headers={"content-type": kind})
    assert_error(response, 413, "too_large", f"{megabytes} MB")


def test_the_frameworks_own_errors_have_the_same_form(api):
    assert_error(api.get("/v1/nothing"), 404, "not_found")
    assert_error(api.get("/console/nothing.js"), 404, "not_found")
    response = api.post("/v1/markets/any")
    assert_error(response, 405, "method_not_allowed")
    assert response.headers["allow"] == "DELETE, GET, HEAD, PUT"


@pytest.mark.parametrize(
    "path",
    [
        *("/", "/docs", "/console/main.js", "/openapi.json", "/healthz", "/v1/nothing"),
        *("/v1/markets/headed", "/v1/markets/headed/quote?x=2&y=1", "/v1/quotes"),
    ],
)
def test_head_is_get_without_the_body(api, path):
    put_market(api, "headed", EXAMPLE)
    head, get = api.head(path), api.get(path)  # a stray body would spoil the second answer
    for response in (head, get):
        del response.headers["date"], response.headers["x-request-id"]
    assert (head.status_code, head.headers, head.content) == (get.status_code, get.headers, b"")


@pytest.mark.parametrize("policy_id", ["0" * 32, "nonsense", "%00", "%7Bmarkets%7D"])
def test_an_unknown_id_is_not_found(api, policy_id):
    assert_error(api.get(f"/v1/policies/{policy_id}"), 404, "policy_not_found")


def test_a_bug_is_answered_in_the_same_form_and_logged(running, tmp_path):
    service = Service(tmp_path).on_uvicorn("--app-dir", ROOT, app="tests.support.apps:with_a_bug")
    response = running(service).client.get("/bug", headers={"x-request-id": "traced"})
    assert_error(response, 500, "internal_error")
    assert response.headers["x-request-id"] == "traced"
    eventually(lambda: "ZeroDivisionError" in service.log.read_text())


def test_a_problem_beyond_floating_point_is_an_error_and_not_a_wrong_price(api):
    problem = EXAMPLE | {"primary_rate": 1e15, "secondary_service_rate": 1e-15}
    assert_error(api.post("/v1/policies", json=problem), 422, "did_not_converge", "time unit")
