"""Nothing is published, or rolled back, before its changes are on show."""

import pytest
from playwright.sync_api import expect

import solver
from tests.browser.console import EXAMPLE_PROFIT
from tests.support.cases import EXAMPLE

FINER = EXAMPLE | {"price_step": 0.3}
DAILY = EXAMPLE | {"daily": {"timezone": "Asia/Tokyo", "primary": [0, 2]}}


def is_published(api, name, problem):
    return api.get(f"/v1/markets/{name}").json()["policy_id"] == solver.Problem(**problem).id


def changed_fields(console):
    rows = console.review.locator("tbody tr")
    expect(rows.first).to_be_visible()
    return [row.split("\t") for row in rows.all_inner_texts()]


def test_a_new_market_is_published_and_quoted(console, api, name):
    api.put(f"/v1/markets/{name}-north", json=FINER)
    console.review_as(name)
    expect(console.review).to_contain_text(f"{name} will be a new market")
    console.confirm(name, 1)
    expect(console.command).to_contain_text(f"/markets/{name}/quote?x=2&y=1")
    expect(console.quote).to_have_text("2.50")
    assert is_published(api, name, EXAMPLE)


def test_no_run_of_clicks_replaces_a_market_with_an_example(console, api, name):
    api.put(f"/v1/markets/{name}", json=FINER)
    console.review_as(name)
    expect(console.review).to_contain_text(f"{name} is live. This replaces revision 1")
    expect(console.review).to_contain_text("This is the example “Small cell")
    console.button(f"Replace revision 1 of {name}").dblclick()
    console.page.keyboard.type(" \n")
    expect(console.page.locator("#note:invalid")).to_be_focused()
    assert not [each for each in console.requests if each.method == "PUT"]


def test_a_review_shows_fields_prices_and_profit_and_takes_a_note(console, api, name):
    api.put(f"/v1/markets/{name}", json=EXAMPLE)
    console.type("Price step", "0.3")
    console.review_as(name)
    assert changed_fields(console) == [["Price step", "0.5", "0.3"]]
    expect(console.review.locator("dt")).to_have_text(["Now Model only", "After Model only"])
    expect(console.review.locator(".figures b")).to_have_text([EXAMPLE_PROFIT, "1.89"])
    # From 2.5 2.5 2.5 2.5 3 3 to 2.4 2.4 2.4 2.7 2.7 3.3, and both refuse at 6.
    expect(console.review).to_contain_text("28.6% higher, 57.1% lower, 14.3% the same")
    console.type("Your name", "<b>ops")
    console.confirm(name, 2, "<i>finer</i> & 100% + more")
    market = api.get(f"/v1/markets/{name}").json()
    assert (market["note"], market["author"]) == ("<i>finer</i> & 100% + more", "<b>ops")
    expect(console.page.locator("#revisions li").first).to_contain_text("by <b>opsLive<i>finer</i>")
    assert is_published(api, name, FINER)


def test_a_change_of_zone_is_a_change_of_prices_and_utc_is_questioned(console, api, name):
    api.put(f"/v1/markets/{name}", json=DAILY)
    console.open_problem(EXAMPLE | {"daily": {"primary": [0, 2]}})
    console.review_as(name)
    assert changed_fields(console) == [["Time zone", "Asia/Tokyo", "UTC"]]
    expect(console.review.locator(".notice").last).to_contain_text("own day keeps to UTC")
    expect(console.review).to_contain_text("% higher")


def test_policies_of_different_kinds_and_sizes_are_compared(console, api, name):
    api.put(f"/v1/markets/{name}", json=DAILY)
    console.open_problem(EXAMPLE | {"channels": 9, "waiting_room": {"places": 2}})
    console.review_as(name)
    changes = changed_fields(console)
    assert ["Channels", "7", "9"] in changes
    assert ["Daily cycle", "On", "Off"] in changes
    assert ["Evicted calls wait: waiting places", "None", "2"] in changes
    expect(console.review).to_contain_text("newly admitted")
    expect(console.review.locator("canvas")).to_have_count(2)


def test_a_review_holds_only_for_its_name_and_for_a_change(console, api, name):
    api.put(f"/v1/markets/{name}", json=EXAMPLE)
    console.review_as(f"{name}x")
    console.type("Market name", name)
    expect(console.page.locator("#publish")).to_be_hidden()
    console.button("Review").click()
    expect(console.review).to_contain_text("already has these prices")
    expect(console.page.locator("#publish")).to_be_hidden()


def test_prices_that_do_not_answer_the_form_cannot_be_published(console):
    console.type("Channels", "seven")
    expect(console.button("Publish…")).to_be_disabled()


@pytest.mark.parametrize("revisions", [0, 1])
def test_anothers_change_is_replaced_only_after_a_new_review(console, api, name, revisions):
    console.provokes(412)
    if revisions:
        api.put(f"/v1/markets/{name}", json=DAILY)
    console.review_as(name)
    api.put(f"/v1/markets/{name}", json=FINER)
    console.type("Note", "Mine")
    console.page.locator("#publish").click()
    expect(console.page.locator("#publishing-status")).to_contain_text("someone changed")
    assert changed_fields(console) == [["Price step", "0.3", "0.5"]]
    assert is_published(api, name, FINER)
    expect(console.field("Note")).to_have_value("")
    console.confirm(name, revisions + 2, "Mine after all")
    assert is_published(api, name, EXAMPLE)


def test_a_rollback_is_reviewed_in_the_same_way(visit, service, api, name):
    for problem in (EXAMPLE, FINER):
        api.put(f"/v1/markets/{name}", json=problem)
    console = visit(service, f"/#/markets/{name}")
    console.button("Roll back to revision 1").click()
    assert changed_fields(console) == [["Price step", "0.3", "0.5"]]
    assert is_published(api, name, FINER)
    console.confirm(name, 3, "Too fine")
    assert is_published(api, name, EXAMPLE)


def test_a_market_that_is_edited_goes_back_to_its_name_but_an_example_does_not(console, api, name):
    api.put(f"/v1/markets/{name}", json=FINER)
    console.page.goto(console.page.url.replace("model", f"markets/{name}"))
    console.button("Open in the model").click()
    console.type("Cost of an eviction", "12")
    console.button("Publish…").click()
    assert changed_fields(console) == [["Cost of an eviction", "10", "12"]]
    console.button("Cancel").click()
    console.choose_example("City cell")
    console.button("Publish…").click()
    expect(console.field("Market name")).to_have_value("")
