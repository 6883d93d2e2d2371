import os
import shutil
from uuid import uuid4

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.console import Console, fitted_problem

expect.set_options(timeout=120_000)


@pytest.fixture(scope="session")
def browser():
    names = ("chromium", "chromium-browser")
    executable = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    assert executable, "Put chromium on PATH, or its path in CHROMIUM"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=executable, args=["--disable-background-networking", "--lang=en-US"]
        )


@pytest.fixture
def visit(browser):
    """Opens a page, and fails the test if it logs an error or asks for anything elsewhere."""
    visits = []

    def open_page(server, path="/", prefix=""):
        console = Console(browser.new_page(viewport={"width": 1360, "height": 900}))
        visits.append((console, server.url, prefix))
        console.page.goto(server.url + prefix + path)
        return console

    yield open_page
    for console, origin, prefix in visits:
        console.page.close()
        own = (f"{origin}{prefix}/", f"blob:{origin}/", "data:")
        assert [each.url for each in console.requests if not each.url.startswith(own)] == []
        assert console.unexpected_errors() == []


@pytest.fixture
def console(visit, service):
    """Exploring the model, with the first example solved."""
    console = visit(service, "/#/model")
    console.settle()
    return console


@pytest.fixture(scope="session")
def fitted(api):
    """The paper's example, fitted to the office's calls."""
    return fitted_problem(api)


@pytest.fixture
def name():
    return f"cell-{uuid4().hex[:8]}"
