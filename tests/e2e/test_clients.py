"""Clients generated from the committed spec, unpatched, against a live service."""

import json
import os
import shutil

import pytest

from tests.support.cases import ROOT
from tests.support.commands import BIN, new_environment, run
from tests.support.servers import Service

SPEC = ROOT / "openapi/openapi.json"
EXPECTED = [
    "profit 1.8713",
    "revision 2",
    "charge 2.5 EUR",
    "refuse: priced_out",
    "error: market_not_found",
    "learned from 36 sales",
]


@pytest.fixture
def url(running, tmp_path):
    return running(Service(tmp_path / "service", api_keys="key")).url


@pytest.fixture
def logs(tmp_path):
    """The spec's own example of a call log and a sales log."""
    operation = json.loads(SPEC.read_text())["paths"]["/v1/policies/{id}/sales-fits"]["post"]
    example = operation["requestBody"]["content"]["multipart/form-data"]["example"]
    for name, text in example.items():
        (tmp_path / name).write_text(text)
    return tmp_path / "log", tmp_path / "sales"


def test_the_python_client(url, logs, tmp_path):
    # The generator pins its own versions, so it gets its own environment.
    tools = new_environment(tmp_path / "env", "openapi-python-client==0.29.1")
    settings, client = ROOT / "openapi/python-client.yaml", tmp_path / "client"
    generate = "generate", "--fail-on-warning", "--path", SPEC, "--config", settings
    env = os.environ | {"PATH": f"{tools}{os.pathsep}{os.environ['PATH']}"}
    run(tools / "openapi-python-client", *generate, "--output-path", client, env=env)
    run(tools / "python", "-m", "compileall", "-q", client)
    run(tools / "pip", "install", "--quiet", client)
    output = run(tools / "python", ROOT / "examples/clients/broker.py", url, "key", *logs)
    assert output.splitlines() == EXPECTED


def test_the_typescript_client(url, logs, tmp_path):
    settings = ROOT / "openapi/typescript-client.yaml"
    generate = "generate", "-i", SPEC, "-c", settings, "-o", "spotband-client"
    run(BIN / "openapi-generator-cli", *generate, cwd=tmp_path)
    shutil.copy(ROOT / "examples/clients/broker.ts", tmp_path)
    run("npm", "install", "--prefix", tmp_path, "--no-audit", "typescript@5", "@types/node@20")
    options = "--strict", "--target", "es2022", "--module", "commonjs"
    run("node_modules/.bin/tsc", *options, "broker.ts", cwd=tmp_path)
    assert run("node", "broker.js", url, "key", *logs, cwd=tmp_path).splitlines() == EXPECTED
    output = run("node", "broker.js", url, cwd=tmp_path, env=os.environ | {"SPOTBAND_KEY": "key"})
    assert output.splitlines()[2:] == EXPECTED[2:-1]
