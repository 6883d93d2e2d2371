"""Installed outside the checkout, the package has all that it needs."""

import re

import pytest

from tests.support.calls import post_policy, price, quote
from tests.support.cases import EXAMPLE, ROOT
from tests.support.commands import BIN, new_environment, run
from tests.support.servers import Service
from tests.support.traffic import assert_a_log_becomes_a_quoted_market


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_service_quotes_and_serves_its_pages(running, tmp_path, source):
    requirement = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(BIN / "pyproject-build", "--outdir", tmp_path, ROOT)
        (requirement,) = tmp_path.glob("*.whl")
    installed = new_environment(tmp_path / "env", "-c", ROOT / "constraints.txt", requirement)
    api = running(Service(tmp_path, executable=installed / "spotband")).client

    policy = f"policies/{post_policy(api, EXAMPLE)}"
    assert price(api, policy, 2, 1) == 2.5
    assert quote(api, policy, 4, 2).json()["admit"] is False
    assert_a_log_becomes_a_quoted_market(api)

    static = ROOT / "service/console/static"
    assets = [f"console/{path.relative_to(static)}" for path in static.rglob("*") if path.is_file()]
    assets += re.findall(r'"(swagger/[^"]+)"', api.get("/docs").text)
    assert [path for path in ["/", *assets] if api.get(path).status_code != 200] == []
