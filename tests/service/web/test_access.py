import re
from urllib.parse import urljoin

import pytest

from tests.support.calls import assert_error
from tests.support.cases import EXAMPLE
from tests.support.servers import Service


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    keys = {"api_keys": "secret-old, secret-new", "read_keys": "secret-reader"}
    with Service(tmp_path_factory.mktemp("guarded"), log_level="debug", **keys) as server:
        yield server


def bearer(key):
    return {"authorization": f"Bearer {key}"}


def page(host, origin=None):
    return {"host": host, "origin": origin or f"http://{host}"}


def operations(service):
    paths = service.client.get("/openapi.json").json()["paths"]
    return [(method.upper(), path) for path in paths if "/v1" in path for method in paths[path]]


@pytest.mark.parametrize(
    "headers", [{}, bearer("secret"), bearer("secret-old,"), {"authorization": "Basic secret-old"}]
)
def test_every_operation_needs_a_valid_key(guarded, headers):
    assert len(operations(guarded)) > 10
    for method, path in operations(guarded):
        response = guarded.client.request(method, path, headers=headers)
        assert_error(response, 401, "unauthorized", "Bearer")
        assert response.headers["www-authenticate"] == "Bearer"


def test_a_read_key_may_only_read_and_quote(guarded):
    for method, path in operations(guarded):
        response = guarded.client.request(method, path, headers=bearer("secret-reader"))
        writes = method != "GET" and path != "/v1/quotes"
        assert (response.status_code == 403) == writes
        assert response.status_code != 401


@pytest.mark.parametrize("key", ["secret-old", "secret-new"])
def test_any_api_key_may_publish_what_a_read_key_then_quotes(guarded, key):
    assert guarded.client.put("/v1/markets/m", json=EXAMPLE, headers=bearer(key)).is_success
    answer = guarded.client.get("/v1/markets/m/quote?x=2&y=1", headers=bearer("secret-reader"))
    assert answer.json()["price"] == 2.5


@pytest.mark.parametrize("path", ["/", "/docs", "/openapi.json", "/healthz", "/readyz", "/metrics"])
def test_pages_and_probes_need_no_key(guarded, path):
    assert guarded.client.get(path).status_code == 200


@pytest.mark.parametrize("path", ["/v2/markets", "//v1/markets", "/console", "/healthz/x"])
def test_a_path_that_is_not_declared_open_needs_a_key(guarded, path):
    assert_error(guarded.client.get(guarded.url + path), 401, "unauthorized")


def test_head_needs_the_key_that_get_does(guarded):
    assert guarded.client.head("/v1/markets").status_code == 401
    assert guarded.client.head("/v1/markets", headers=bearer("secret-reader")).status_code == 200


def test_a_server_with_keys_serves_browsers_under_any_name(guarded):
    headers = page("prices.example") | bearer("secret-new")
    assert guarded.client.get("/v1/markets", headers=headers).status_code == 200


def test_keys_are_never_logged(guarded):
    for key in ("secret-new", "secret-wrong"):
        guarded.client.get(f"/v1/markets?key={key}", headers=bearer(key))
    guarded.client.get("/healthz")
    assert {200, 401} <= {entry.get("status") for entry in guarded.log_entries()}
    assert "secret" not in guarded.log.read_text()


@pytest.mark.parametrize("told", ["uvicorn", "spotband"])
def test_keys_and_pages_work_under_a_prefix(running, tmp_path, told):
    keys = {"api_keys": "writer", "read_keys": "reader"}
    if told == "uvicorn":
        api = running(Service(tmp_path, **keys).on_uvicorn("--root-path", "/pricing")).client
        arrivals = [""]
    else:
        api = running(Service(tmp_path, root_path="pricing/", **keys)).client
        arrivals = ["", "/pricing"]  # a proxy may or may not take the prefix off
        assert api.get("/pricing").headers["location"] == "/pricing/"

    for prefix in arrivals:
        market, batch = f"{prefix}/v1/markets/m", f"{prefix}/v1/quotes"
        assert_error(api.put(market, json=EXAMPLE), 401, "unauthorized")
        assert_error(api.put(market, json=EXAMPLE, headers=bearer("reader")), 403, "forbidden")
        assert api.put(market, json=EXAMPLE, headers=bearer("writer")).is_success
        assert_error(api.get(f"{market}/quote?x=2&y=1"), 401, "unauthorized")
        assert api.get(f"{market}/quote?x=2&y=1", headers=bearer("reader")).json()["price"] == 2.5
        assert api.post(batch, json={"quotes": []}, headers=bearer("reader")).is_success

        assert api.get(f"{prefix}/openapi.json").json()["servers"] == [{"url": "/pricing"}]
        for path in ("/", "/docs"):
            links = re.findall(
                r"""(?:src=|href=|url: )["']([^"'#]+)""", api.get(prefix + path).text
            )
            assert len(links) > 2
            for link in links:
                outside = urljoin(f"/pricing{path}", link)
                assert outside.startswith("/pricing/")
                assert api.get(prefix + outside.removeprefix("/pricing")).status_code == 200


@pytest.fixture(scope="module")
def keyless(tmp_path_factory):
    hosts = "https://Prices.example:8443/, *.lab.example"
    with Service(tmp_path_factory.mktemp("keyless"), allowed_hosts=hosts) as server:
        yield server.client


@pytest.mark.parametrize(
    "headers",
    [
        page("rebind.example"),
        page("rebind.example:8000"),
        page("localhost.rebind.example"),
        page("prices.example.rebind.example"),
        page("rebind.example", "http://localhost"),
        page("127.0.0.1:8000", "https://elsewhere.example"),
        page("127.0.0.1:8000", "http://192.0.2.7"),
        page("localhost", "null"),
        page("[", "http://["),
    ],
    ids=str,
)
def test_another_sites_page_cannot_use_a_server_without_keys(api, keyless, headers):
    for client in (api, keyless):
        response = client.put("/v1/markets/rebound", json=EXAMPLE, headers=headers)
        assert_error(response, 403, "host_not_allowed", "SPOTBAND_ALLOWED_HOSTS")
        assert client.get("/v1/markets/rebound").status_code == 404


@pytest.mark.parametrize(
    "headers",
    [
        {"host": "spotband.internal:8000"},  # a program
        page("localhost:8000"),
        page("[::1]:8000"),
        page("192.0.2.7:8000"),
        page("PRICES.example."),
        page("a.lab.example"),
        page("127.0.0.1:8000", "https://prices.example"),  # a proxy that rewrites Host
    ],
    ids=str,
)
def test_programs_and_the_servers_own_pages_need_no_key(keyless, headers):
    assert keyless.put("/v1/markets/own", json=EXAMPLE, headers=headers).status_code == 200
