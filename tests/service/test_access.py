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


def test_keys_are_never_logged(guarded):
    for key in ("secret-new", "secret-wrong"):
        guarded.client.get(f"/v1/markets?key={key}", headers=bearer(key))
    guarded.client.get("/healthz")
    assert {200, 401} <= {entry.get("status") for entry in guarded.log_entries()}
    assert "secret" not in guarded.log.read_text()
