"""What the product imports is declared in pyproject.toml, and public."""

import ast
import re
import sys
import tomllib

import pytest

from tests.support.cases import ROOT

OWN = ("solver", "service")


@pytest.fixture(scope="module")
def imported():
    """The full names, such as `starlette.types.Scope`, of all that comes from other packages."""
    names = set()
    for file in (file for package in OWN for file in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                origin = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                names |= {origin + each.name for each in node.names}
    return {name for name in names if name.split(".")[0] not in {*OWN, *sys.stdlib_module_names}}


def project_name(requirement):
    return re.match(r"[\w-]+", requirement)[0].lower().replace("_", "-")


def test_every_imported_package_is_declared(imported):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = project["dependencies"] + project["optional-dependencies"]["cluster"]
    needed = {project_name(name) for name in imported}  # each is published under its own name
    assert "starlette" in needed
    assert needed - set(map(project_name, declared)) == set()


def test_no_private_name_is_imported(imported):
    assert {name for name in imported if re.search(r"\._[a-z]", name, re.IGNORECASE)} == set()
