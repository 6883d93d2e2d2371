"""Generated requests, valid and not, get only the responses that the spec declares."""

from tests.support.calls import post_policy, put_market
from tests.support.cases import EXAMPLE, ROOT
from tests.support.commands import BIN, run
from tests.support.servers import Service

CHECKS = [
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "not_a_server_error",
]
# Half the requests name a policy or a market that exists, so that they get past the 404.
SETTINGS = """
[dictionaries]
ids = {{ values = ["{policy_id}"] }}
names = {{ values = ["rome-north"] }}

[parameters]
"path.id" = {{ dictionary = "ids", probability = 0.7 }}
"path.name" = {{ dictionary = "names", probability = 0.5 }}
"""


def test_schemathesis_finds_nothing_outside_the_spec(running, tmp_path):
    service = running(Service(tmp_path, api_keys="key"))
    service.client.headers["authorization"] = "Bearer key"
    put_market(service.client, "rome-north", EXAMPLE)
    policy_id = post_policy(service.client, EXAMPLE)
    (tmp_path / "schemathesis.toml").write_text(SETTINGS.format(policy_id=policy_id))
    report = run(
        *(BIN / "schemathesis", "run", ROOT / "openapi/openapi.json", "--url", service.url),
        *("--header", "Authorization: Bearer key", "--checks", ",".join(CHECKS)),
        *("--seed", 1, "--max-examples", 60, "--request-timeout", 130),
        *("--phases", "examples,coverage,fuzzing", "--suppress-health-check", "all"),
        cwd=tmp_path,
        timeout=1200,
    )
    print(report)
    assert not [entry for entry in service.log_entries() if entry["level"] == "error"]
