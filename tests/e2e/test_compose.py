import yaml

from tests.support.cases import ROOT
from tests.support.commands import BIN, run

COMPOSE = ROOT / "docker-compose.yml"


def test_the_compose_file_follows_the_compose_specification():
    run(BIN / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE)


def test_only_the_service_is_published_and_only_on_loopback():
    services = yaml.safe_load(COMPOSE.read_text())["services"].values()
    assert [port for each in services for port in each.get("ports", [])] == ["127.0.0.1:8000:8000"]
