"""The manual's examples run, and its tables agree with the code.

A `sh` or `python` block is run, and each line of a `text` block after it must be in its output,
with `...` for anything. `shell` blocks install or serve, and other tests cover them.
"""

import os
import re
import shutil
import sys

import pytest

from service.settings import Settings
from solver import Problem
from solver.problem.rules import OPTIONS
from tests.support.cases import ROOT, SOLVABLE
from tests.support.commands import BIN, run
from tests.support.servers import Service, environment, free_port

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUNNERS = {"sh": ["bash", "-euo", "pipefail", "-c"], "python": [sys.executable, "-c"]}


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def with_examples():
    for page in PAGES:
        if RUNNERS.keys() & dict(blocks(page)):
            many_commands = page.read_text().count("\nspotband ") > 3
            yield pytest.param(page, id=page.name, marks=[pytest.mark.slow] * many_commands)


@pytest.mark.parametrize("page", list(with_examples()))
def test_examples_print_what_the_page_shows(page, running, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    address, url = "http://127.0.0.1:8000", f"http://127.0.0.1:{free_port()}"
    if address in page.read_text() or "spotband markets" in page.read_text():
        url = running(Service(tmp_path)).url
    # No example may reach a server or a store other than the test's own.
    env = environment(url=url, data_dir=tmp_path)
    env |= {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}", "no_proxy": "127.0.0.1"}
    for language, text in blocks(page):
        if language in RUNNERS:
            printed = run(*RUNNERS[language], text.replace(address, url), cwd=tmp_path, env=env)
        elif language == "text":
            for line in text.splitlines():
                pattern = ".*".join(map(re.escape, " ".join(line.split()).split("...")))
                assert re.search(pattern, " ".join(printed.split())), f"{line}\n{printed}"


def test_the_problems_shown_are_valid():
    shown = [text for page in PAGES for language, text in blocks(page) if language == "json"]
    files = [path.read_text() for path in (ROOT / "examples").glob("*.json")]
    assert {Problem.model_validate_json(text).channels for text in shown + files} == {7, 15, 250}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text()):
        target = page.parent / path
        assert target.exists()
        if anchor:
            assert f"# {anchor.replace('-', ' ')}\n" in target.read_text().lower()


def test_the_table_of_combinations_is_true():
    text = (ROOT / "docs/model.md").read_text()
    rows = re.findall(r"^\| `(\w+)` \| (.*) \| ([\d,]+) \| \w+ \|$", text, re.MULTILINE)
    assert {name: int(most.replace(",", "")) for name, _, most in rows} == OPTIONS
    for name, partners, _ in rows:
        expected = set().union(*(pair for pair in SOLVABLE if name in pair)) - {name}
        assert set(re.findall(r"`(\w+)`", partners)) == expected


def test_every_setting_is_documented():
    text = (ROOT / "docs/deployment.md").read_text()
    assert [
        name for name in Settings.model_fields if f"`SPOTBAND_{name.upper()}`" not in text
    ] == []
