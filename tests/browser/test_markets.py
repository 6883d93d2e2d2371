from uuid import uuid4

import pytest
from playwright.sync_api import expect

import solver
from tests.browser.console import EXAMPLE_PROFIT
from tests.support.cases import EXAMPLE

FINER = EXAMPLE | {"price_step": 0.3}


@pytest.fixture
def name():
    return f"cell-{uuid4().hex[:8]}"


def publish(console, name, outcome):
    console.field("Market name").fill(name)
    console.field("Market name").press("Enter")
    expect(console.page.locator("#market-notice")).to_contain_text(outcome)
    expect(console.page.locator("#publish")).to_be_enabled()


def is_published(api, name, problem):
    return api.get(f"/v1/markets/{name}").json()["policy_id"] == solver.Problem(**problem).id


def test_a_published_market_is_listed_and_quoted(console, api, name):
    publish(console, name, "is live at revision 1")
    expect(console.button(name)).to_be_visible()
    expect(console.page.locator("#quote code")).to_contain_text(f"/markets/{name}/quote?x=2&y=1")
    expect(console.quote).to_have_text("2.5")
    assert is_published(api, name, EXAMPLE)


def test_what_is_published_is_the_form_even_before_it_is_solved(console, api, name):
    console.page.clock.install(time=0)
    console.page.clock.pause_at(3600)
    console.field("Price step").fill("0.3")
    publish(console, name, "is live")
    expect(console.profit).to_have_text(EXAMPLE_PROFIT)
    assert is_published(api, name, FINER)


def test_a_form_with_an_error_is_not_published(console, api, name):
    console.field("Channels").fill("seven")
    publish(console, name, "Not published. Correct the problem")
    assert api.get(f"/v1/markets/{name}").status_code == 404


def test_an_earlier_revision_can_be_loaded_and_published_again(console, api, name):
    publish(console, name, "revision 1")
    console.field("Price step").fill("0.3")
    publish(console, name, "revision 2")
    console.button("Load revision 1").click()
    expect(console.field("Price step")).to_have_value("0.5")
    publish(console, name, "revision 3")
    assert is_published(api, name, EXAMPLE)


@pytest.mark.parametrize("conflict", ["already exists", "has changed since revision 1"])
def test_anothers_change_is_replaced_only_after_selecting_it(console, api, name, conflict):
    console.provokes(412)
    if "changed" in conflict:
        publish(console, name, "revision 1")
    api.put(f"/v1/markets/{name}", json=FINER)
    console.button("Refresh").click()
    publish(console, name, conflict)
    publish(console, name, "already exists")
    assert is_published(api, name, FINER)
    console.button(name).click()
    expect(console.page.locator("#publish")).to_contain_text("Publish over revision")
    publish(console, name, "is live")
    assert is_published(api, name, EXAMPLE)


def test_a_long_history_comes_a_page_at_a_time(console, api, name):
    for cost in range(21):
        api.put(f"/v1/markets/{name}", json=EXAMPLE | {"preemption_cost": cost})
    console.button("Refresh").click()
    console.button(name).click()
    console.button("Show more").click()
    expect(console.page.locator("#revision-list li")).to_have_count(21)
    expect(console.button("Load revision 1")).to_be_focused()
