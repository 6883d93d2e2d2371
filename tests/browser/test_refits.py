"""A market's fit is not lost by a slip: an edit, a bad export or a worse fit."""

import pytest
from playwright.sync_api import expect

import solver
from tests.browser.console import OFFICE_CALLS, OFFICE_LOG, cells, live_policy, printed_cells
from tests.support.traffic import ZONE, csv_of

OVERRULE = "Publish against this advice"
IN_MINUTES = csv_of(OFFICE_CALLS[0], OFFICE_CALLS[1] / 60)


@pytest.fixture
def console(visit, service, api, name, fitted):
    """On the page of a fitted market."""
    api.put(f"/v1/markets/{name}", json=fitted)
    return visit(service, f"/#/markets/{name}")


def publish_against_advice(console, name):
    """A note and Enter are not enough."""
    console.type("Note", "Anyway")
    console.page.keyboard.press("Enter")
    expect(console.field(OVERRULE)).to_be_focused()
    assert not [each for each in console.requests if each.method == "PUT"]
    console.page.keyboard.press("Space")
    console.confirm(name, 2, "Anyway")


def test_an_edit_that_drops_the_fit_is_loud_and_can_be_undone(console, fitted):
    console.button("Open in the model").click()
    console.settle()
    source, alarm = console.page.locator("#answer dt").first, console.page.locator("#dropped-fit")
    expect(alarm).to_be_hidden()
    assert cells(console.download("Download CSV")) == printed_cells(fitted)
    console.type("Cost of an eviction", "11")
    console.page.reload()
    expect(source).to_have_text("Profit Model only")
    expect(alarm).to_be_in_viewport()
    console.check_page()
    console.button("Undo the changes").click()
    expect(source).to_have_text("Profit Held out")
    expect(alarm).to_be_hidden()
    assert console.problem() == fitted


def test_the_models_prices_replace_a_fit_only_on_purpose(console, api, name):
    console.button("Open in the model").click()
    console.type("Cost of an eviction", "11")
    console.button("Publish…").click()
    expect(console.review.locator(".banner")).to_contain_text(f"This drops the fit of {name}")
    expect(console.button("Refit instead")).to_be_in_viewport()
    console.check_page()
    publish_against_advice(console, name)
    assert live_policy(api, name).problem.fitted is None


def test_an_edit_leads_to_a_refit_that_keeps_it(console, api, name):
    console.button("Open in the model").click()
    console.type("Cost of an eviction", "30")
    console.page.locator("#problem summary").click()
    console.field("Never evict").press("Space")
    console.button("Refit with these changes").click()
    expect(console.page.locator("#refitting")).to_contain_text("A fit cannot take “Never evict”")
    console.choose_log()
    expect(console.field("Time zone")).to_have_value(ZONE)
    console.fit()
    expect(console.page.locator("#backtest .backtest")).to_contain_text(f"Revision 1 of {name}")
    console.button("Publish…").click()
    expect(console.review).to_contain_text("Not held out")
    expect(console.page.locator("#overrule")).to_be_hidden()
    console.confirm(name, 2, "Dearer evictions")
    problem = live_policy(api, name).problem
    assert (problem.preemption_cost, problem.fitted.timezone) == (30, ZONE)


@pytest.mark.parametrize("edits", [{}, {"Cost of an eviction": "11"}], ids=["as it is", "edited"])
def test_a_log_in_the_wrong_unit_is_held_back(console, name, edits):
    console.button("Refit from a log").click()
    console.choose_log(IN_MINUTES)
    console.fill(edits)
    console.fit()
    advice = "Hold this fit backThis log is wildly unlike the one last fitted"
    expect(console.page.locator("#backtest > :first-child")).to_contain_text(advice)
    console.button("Publish…").click()
    expect(console.review.locator(".banner")).to_contain_text(advice)
    expect(console.review.locator(".metrics")).to_contain_text("only if this log is right")
    publish_against_advice(console, name)


def test_a_worse_fit_brings_its_advice_and_warnings_to_the_review(console, name):
    console.button("Refit from a log").click()
    console.choose_log(b"\n".join(OFFICE_LOG.splitlines()[:700]))
    console.fit()
    view = console.page.locator("#backtest")
    expect(view.locator(".banner")).to_contain_text("Keep the current prices")
    expect(view.locator(".warnings")).to_contain_text("overlaps this log")
    console.button("Publish…").click()
    expect(console.review.locator(".banner")).to_contain_text("Keep the current prices")
    expect(console.review.locator(".warnings")).to_have_text(
        view.locator(".warnings").text_content()
    )
    publish_against_advice(console, name)


def test_a_fit_that_was_not_compared_with_the_live_one_says_so(console, api, name, fitted):
    console.button("Refit from a log").click()
    console.choose_log(IN_MINUTES)
    console.type("Channels", "8")
    expect(console.page.locator("#refitting")).to_contain_text("compared with the model’s prices")
    console.fit()
    console.button("Publish…").click()
    expect(console.review.locator(".banner")).to_contain_text("not compared with revision 1")
    assert live_policy(api, name).id == solver.Problem(**fitted).id
    publish_against_advice(console, name)
