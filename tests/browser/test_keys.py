import pytest
from playwright.sync_api import expect

from tests.browser.console import EXAMPLE_PROFIT
from tests.support.cases import EXAMPLE
from tests.support.servers import Service

FULL_KEY, READ_KEY = "full-3f9a", "read-77c1"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("keys"), api_keys=FULL_KEY, read_keys=READ_KEY) as server:
        yield server


@pytest.fixture
def console(visit, service):
    console = visit(service, "/#/model")
    console.provokes(401)
    expect(console.page.locator("#key-notice")).to_contain_text("needs an API key")
    return console


def enter(console, key):
    expect(console.field("API key")).to_be_focused()
    console.page.keyboard.type(f"{key}\n")


def test_a_key_opens_the_console_for_the_tab_and_is_never_shown(console):
    enter(console, FULL_KEY)
    expect(console.command).to_contain_text("Bearer $SPOTBAND_KEY")
    expect(console.page.locator("#key-notice")).to_be_hidden()
    assert FULL_KEY not in console.page.content()
    console.page.reload()
    expect(console.profit).to_have_text(EXAMPLE_PROFIT)


def test_a_key_works_in_a_browser_that_forbids_storage(console):
    console.page.add_init_script("""Object.defineProperty(window, "sessionStorage", {
        get() { throw new DOMException("Access is denied", "SecurityError"); } })""")
    console.page.reload()
    enter(console, FULL_KEY)
    expect(console.profit).to_have_text(EXAMPLE_PROFIT)


def test_a_wrong_key_is_called_wrong(console):
    enter(console, "mistyped")
    expect(console.page.locator("#key-notice")).to_contain_text("does not know this API key")


def test_a_read_key_still_loads_and_quotes_markets(console, service):
    console.provokes(403)
    headers = {"Authorization": f"Bearer {FULL_KEY}"}
    service.client.put("/v1/markets/rome", json=EXAMPLE, headers=headers)
    enter(console, READ_KEY)
    expect(console.page.locator("#key-notice")).to_contain_text("may only read")
    console.go("Markets")
    console.page.get_by_role("link", name="rome").click()
    expect(console.profit).to_have_text(EXAMPLE_PROFIT)
    expect(console.quote).to_have_text("2.50")
    console.button("Open in the model").click()
    expect(console.status).to_have_text("Up to date")


def test_a_log_is_read_once_the_key_is_given(visit, service):
    console = visit(service)
    console.provokes(401)
    console.choose_log()
    enter(console, FULL_KEY)
    expect(console.chart("over the week")).to_be_visible()
