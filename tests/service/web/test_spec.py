import json
import re

from tests.support.calls import post_policy, put_market
from tests.support.cases import EXAMPLE, ROOT

SPEC = json.loads((ROOT / "openapi/openapi.json").read_text())
OPERATIONS = [
    (method, path, operation)
    for path, operations in SPEC["paths"].items()
    for method, operation in operations.items()
]


def test_the_committed_spec_is_the_apps(api):
    assert api.get("/openapi.json").json() == SPEC, "run `make openapi`"


def test_operations_have_readable_ids_and_descriptions():
    for _, _, operation in OPERATIONS:
        assert re.fullmatch("[a-z]+(_[a-z]+){1,2}", operation["operationId"])
        assert operation["description"]
        assert all(parameter["description"] for parameter in operation.get("parameters", []))


def test_released_parameters_keep_their_places_for_generated_clients():
    released = json.loads((ROOT / "tests/support/released/parameters.json").read_text())
    now = {op["operationId"]: op.get("parameters", []) for _, _, op in OPERATIONS}
    for operation, names in released.items():
        assert [parameter["name"] for parameter in now[operation]][: len(names)] == names


def test_every_field_is_described():
    for name, schema in SPEC["components"]["schemas"].items():
        assert [f for f, it in schema["properties"].items() if "description" not in it] == [], name


def test_every_example_works(api):
    put_market(api, "rome-north", EXAMPLE)
    places = {"id": post_policy(api, EXAMPLE), "name": "rome-north"}
    for method, path, operation in OPERATIONS:
        for kind, media in operation.get("requestBody", {}).get("content", {}).items():
            body = media.get("example") or json.dumps(media["examples"]["example"]["value"])
            sent = {"content": body, "headers": {"content-type": kind}}
            if kind == "multipart/form-data":
                sent = {"files": {name: text.encode() for name, text in body.items()}}
            zone = {"timezone": "Europe/Rome"} if path.endswith("fits") else {}
            response = api.request(method, path.format(**places), params=zone, **sent)
            assert response.status_code == 200, (path, response.text)
            assert '"error"' not in response.text


def test_the_spec_and_the_error_give_the_same_way_on_from_an_expired_cursor(api):
    # With no cursor the feed leaves out deleted markets, which a follower would go on quoting.
    answer = api.get("/v1/changes", params={"cursor": "9.9.9.x"})
    assert (answer.status_code, "0.0.." in answer.json()["detail"]) == (410, True)
    assert "0.0.." in SPEC["paths"]["/v1/changes"]["get"]["responses"]["410"]["description"]
