"""The whole loop: fit a log, publish, sell, audit, and refit on the sales."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.console import CELL, OFFICE_LOG, live_policy, sales_under
from tests.support.cases import EXAMPLE
from tests.support.traffic import WEEK


def test_a_market_that_falls_short_is_refitted_on_its_sales(visit, service, api, name):
    console = visit(service)
    page = console.page
    console.check_page()
    console.choose_log()
    console.fill(CELL)
    page.keyboard.press("Enter")
    console.finish_fitting()
    console.check_page()
    console.review_as(name)
    console.check_page()
    console.confirm(name, 1)

    # The form guessed that callers pay up to 4.
    sales = sales_under(live_policy(api, name), top_price=2.8)
    console.upload("Choose a sales log…", sales.csv(), "sales.csv")
    verdict = page.locator("#audit .banner")
    expect(verdict).to_contain_text("Short.")
    expect(verdict.locator("li").first).to_contain_text("Callers pay less than the demand says")
    expect(page.locator("#attention")).to_contain_text("Earns less than it promised")
    earned = float(page.locator("#audit .figures b").first.inner_text())
    assert earned == pytest.approx(sales.profit(10) / (3 * WEEK), abs=0.011)
    tuesday = type(sales)(*(column[sales.times // 24 == 1] for column in sales)).profit(10)
    reading = f"3 Mar: Earned {tuesday:.2f} · Promised".replace("-", "−")
    console.read_by_keys("Profit by day", {"ArrowRight": reading})
    console.check_page()

    console.button("Refit on these sales").click()
    expect(page.locator("#refitting")).to_contain_text(f"Refitting {name} on sales.csv")
    console.choose_log()
    console.fit()
    expect(console.chart("Share of callers who pay")).to_contain_text(f"{sales.times.size:,} att")
    console.button("Publish…").click()
    expect(console.review).to_contain_text(re.compile(r"\d+ prices, from [\d.]+ at 0 to "))
    console.confirm(name, 2, "Learned from sales")
    expect(page.locator("#audit-status")).to_have_text("Not audited")
    expect(page.locator("#market-prices dt").first).to_have_text("Profit Held out, with sales")
    assert min(min(row.prices) for row in live_policy(api, name).rows) < np.nanmin(sales.prices)


@pytest.fixture
def console(visit, service, api, name):
    """On the page of a market that has no audit."""
    api.put(f"/v1/markets/{name}", json=EXAMPLE)
    console = visit(service, f"/#/markets/{name}")
    expect(console.page.locator("#audit-status")).to_have_text("Not audited")
    return console


def test_a_dropped_log_is_settled_at_its_option_and_its_audit_is_kept(console):
    console.provokes(422)
    rows = "".join(f"01/02/2026 09:{minute:02},2.5,no,,\n" for minute in range(5))
    log = f"time,price,accepted,duration,evicted\n{rows}01/02/2026 10:00,<b>2,no,,".encode()
    console.drop("#no-audit", log, "<i>sales.csv")
    expect(console.page.locator("#audit-error")).to_contain_text("<i>sales.csv was not audited")
    console.expect_error("Date order", "Set this")
    console.select("Date order", "Day first")
    console.button("Audit again").click()
    console.page.get_by_text("1 row skipped").click()
    expect(console.page.locator("#audit")).to_contain_text("'<b>2'")
    console.page.reload()
    expect(console.page.locator("#audit .banner")).to_contain_text("Too early to tell")
    expect(console.chart("Profit by day")).to_contain_text("from 1 Feb 2026")
    console.check_page()
    console.button("Refit with sales…").click()
    expect(console.page.locator("#refitting")).to_contain_text("Add its latest sales")


def test_sales_are_not_held_against_a_revision_that_is_not_on_show(console, api, name):
    console.provokes(412)
    sales = sales_under(live_policy(api, name), top_price=4, weeks=1)
    api.put(f"/v1/markets/{name}", json=EXAMPLE | {"price_step": 0.3})
    console.upload("Choose a sales log…", sales.csv(), "sales.csv")
    expect(console.page.locator("#audit-error")).to_contain_text(f"Someone changed {name}")
    assert api.get(f"/v1/markets/{name}/audits/latest").status_code == 404


def test_the_sample_goes_round_the_loop_and_leaves_nothing_behind(visit, service):
    console = visit(service)
    page, verdict = console.page, console.page.locator("#sample-audit .banner")
    console.button("Try a made-up sample").click()
    expect(page.locator("#sample-mark")).to_be_in_viewport()
    console.button("See its audit").click()
    expect(verdict).to_contain_text(re.compile("Short.*Callers pay less"))
    expect(verdict).to_be_in_viewport()
    expect(page.locator("#sample-notice")).to_contain_text("made up")
    expect(page.locator("#log :is(.warnings, #load .notice):visible")).to_have_count(0)
    console.check_page()
    console.button("Refit on these sales").click()
    expect(verdict).to_contain_text("On track")
    console.review_as("sample")
    expect(console.review).to_contain_text("made-up sample")
    console.button("Cancel").click()
    stored = [each.url for each in console.requests if each.method != "GET"]
    assert not [url for url in stored if "/v1/markets" in url]

    console.upload("Choose another…", OFFICE_LOG, "real.csv")
    expect(console.field("Channels")).to_have_value("")
    expect(
        page.get_by_text(re.compile("made.up", re.IGNORECASE)).locator("visible=true")
    ).to_have_count(0)
