"""From a log to a published market."""

import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

import solver
from tests.browser.console import AS_CSV, CELL, OFFICE_CALLS, OFFICE_LOG, live_policy, sales_under
from tests.support.cases import EXAMPLE, linear
from tests.support.servers import Service
from tests.support.traffic import WEEK, ZONE, office


@pytest.fixture
def console(visit, service):
    console = visit(service)
    console.choose_log()
    console.fill(CELL)
    console.finish_reading()
    return console


def tried(api, policy_id, how):
    return api.post(f"/v1/policies/{policy_id}/{how}", content=OFFICE_LOG, **AS_CSV).json()


def shown(*profits):
    return [f"{profit:.2f}".replace("-", "−") for profit in profits]


def test_a_log_becomes_a_quoted_market_behind_a_prefix(running, visit, tmp_path):
    server = running(Service(tmp_path, root_path="/pricing"))
    console = visit(server, prefix="/pricing")
    console.choose_log()
    console.fill(CELL)
    console.fit()
    expect(console.page.locator("#backtest dt")).to_have_text(
        [
            "Expect in a coming week",
            "Fitted prices Held out",
            "The model’s prices Tried on the log",
            "Foresight Upper bound",
        ]
    )
    expect(console.chart("Profit week by week")).to_contain_text("of 5 weeks")
    console.review_as("office")
    expect(console.review).to_contain_text(f"follow the clock of {ZONE}")
    console.confirm("office", 1)
    expect(console.page).to_have_url(f"{server.url}/pricing/#/markets/office")

    # A cell with one free channel sells it on a Sunday, and not while the office is busy.
    console.fill({"Primary calls now (x)": "6", "Secondary calls now (y)": "0"})
    console.type("Time of day", "11:00")
    for day, price in (("Sunday", re.compile(r"\d\.\d\d")), ("Monday", "Refuse")):
        console.select("Day", day)
        expect(console.page.locator("main:visible [aria-busy=true]")).to_have_count(0)
        expect(console.quote).to_have_text(price)
    url = re.fullmatch("curl '(.+)'", console.command.inner_text())[1]
    assert url.startswith(f"{server.url}/pricing/v1/markets/office/quote?x=6&y=0&at=")
    assert server.client.get(url).json()["reason"] == "priced_out"


def test_nothing_follows_a_clock_until_the_zone_is_given(console):
    console.type("Time zone", "")
    for action in ("Fit prices", "Explore the model with these rates"):
        console.finish_reading()
        console.button(action).click()
        console.expect_error("Time zone", "Fill this in")
        expect(console.field("Time zone")).to_be_focused()
    assert not [each.url for each in console.requests if "/v1/policies" in each.url]
    console.provokes(422)
    console.type("Time zone", "Europe/Roma")
    console.button("Fit prices").click()
    console.expect_error("Time zone", "Europe/Rome")


def test_a_reload_keeps_the_fit_and_a_change_withdraws_it(console):
    console.fit()
    profit = console.profit.inner_text()
    console.page.reload()
    expect(console.profit).to_have_text(profit)
    expect(console.button("Publish…")).to_be_visible()
    console.type("Time zone", "Asia/Tokyo")
    expect(console.page.locator("#fit-status")).to_have_text("Out of date")
    expect(console.button("Publish…")).to_be_hidden()
    console.fit()
    assert json.loads(console.download("Save problem"))["fitted"]["timezone"] == "Asia/Tokyo"


def test_a_fit_shows_the_time_that_has_passed_and_can_be_stopped(console):
    console.page.route("**/fits?*", lambda route: None)
    console.button("Fit prices").click()
    progress = console.page.locator("#fit-progress")
    expect(progress).to_contain_text(re.compile(r"Fitting… \d+ s so far"))
    assert progress.locator("progress").get_attribute("value") is None
    progress.get_by_role("button", name="Stop").click()
    expect(console.page.locator("#fit-error")).to_have_text("Fitting was stopped.")
    console.page.unroute_all(behavior="ignoreErrors")
    console.fit()


def test_a_cap_is_fitted_though_the_daily_model_cannot_take_one(console):
    console.provokes(422)
    console.page.locator("#cell summary").click()
    console.type("Cap on evictions", "0.02")
    console.fit()
    assert json.loads(console.download("Save problem"))["max_preemption_probability"] == 0.02


def test_the_models_figure_stands_beside_what_its_prices_earn_on_the_log(console, api):
    console.button("Explore the model with these rates").click()
    expect(console.page.locator("#answer .replay dt").first).to_have_text("Profit Tried on the log")
    model = api.post("/v1/policies", json=console.problem()).json()
    earned = tried(api, model["id"], "replays")["metrics"]["profit_rate"]["mean"]
    expect(console.page.locator("#answer .replay b").first).to_have_text(*shown(earned))
    expect(console.profit).to_have_text(*shown(model["metrics"]["profit_rate"]))

    console.fill({"Primary arrivals": "0.1"})
    console.settle()
    expect(console.page.locator("#answer .replay b")).to_have_count(0)
    console.button("Replay on calls.csv").click()
    expect(console.page.get_by_role("link", name="Fit prices to the log")).to_be_visible()


def test_a_refit_is_compared_with_the_markets_own_prices(visit, service, api, name):
    policy_id = api.put(f"/v1/markets/{name}", json=EXAMPLE).json()["policy_id"]
    console = visit(service, f"/#/markets/{name}")
    console.button("Refit from a log").click()
    console.choose_log()
    console.type("Time zone", ZONE)
    console.fit()
    fit = tried(api, policy_id, "fits")
    backtest, forecast = fit["backtest"], " to ".join(shown(*fit["forecast"].values()))
    expect(console.profit).to_have_text(forecast)
    fitted, current = (backtest[each]["profit_rate"]["mean"] for each in ("fitted", "current"))
    figures = console.page.locator("#backtest .backtest")
    expect(figures.locator("b")).to_have_text(shown(fitted, current, backtest["foresight"]))
    expect(figures).to_contain_text(f"Revision 1 of {name}")

    console.page.set_viewport_size({"width": 340, "height": 700})
    console.button("Publish…").click()
    expect(console.review.locator(".figures b")).to_have_text([forecast, *shown(current, fitted)])
    assert console.page.evaluate("document.documentElement.scrollWidth") == 340
    assert console.page.locator("dialog").evaluate("it => it.scrollWidth - it.clientWidth") == 0
    console.confirm(name, 2, "Fitted")
    assert live_policy(api, name).problem.fitted.timezone == ZONE


def test_a_market_on_the_default_clock_is_not_refitted_on_it(visit, service, api, name):
    api.put(f"/v1/markets/{name}", json=EXAMPLE | {"daily": {"primary": [1, 2]}})
    console = visit(service, f"/#/markets/{name}")
    console.button("Refit from a log").click()
    console.choose_log()
    expect(console.field("Channels")).to_have_value("7")
    expect(console.field("Time zone")).to_have_value("")


def test_the_form_says_what_call_length_it_assumes_and_a_stated_one_holds(console):
    minutes = f"{60 * OFFICE_CALLS[1].mean():.3g} min"
    length = console.field("Secondary completion")
    expect(length).to_have_accessible_description(re.compile(f"as long as the log’s, {minutes}"))
    # The model cannot take a call length beside daily factors, and a fit can.
    console.provokes(422)
    console.page.locator("#cell summary").click()
    console.fill({"Secondary factors": "1 2", "Secondary completion": "4"})
    console.page.keyboard.press("Enter")
    console.finish_fitting()
    expect(console.page.locator("#backtest")).to_contain_text("taken to last 15 minutes")
    assert json.loads(console.download("Save problem"))["secondary_service_rate"] == 4


def test_sales_stand_in_for_a_demand_that_is_not_known(visit, service):
    # Prices far below 1, where a stand-in's price step or top price would show.
    cheap = EXAMPLE | {"demand": linear(4, 0.04), "preemption_cost": 0.1, "price_step": 0.002}
    sales = sales_under(solver.solve(solver.Problem(**cheap)), 0.04)
    console = visit(service)
    console.choose_log()
    console.fill({"Time zone": ZONE, "Channels": "7", "Cost of an eviction": "0.1"})
    expect(console.page.locator(".sales-box")).to_contain_text("Don’t know your demand?")
    console.drop(".sales-box", sales.csv(), "<i>sales.csv")
    expect(console.page.locator(".sales-box")).to_contain_text("learned from <i>sales.csv")
    expect(console.page.locator("#cell").get_by_label("Top price")).to_be_hidden()
    console.page.reload()
    console.fit()
    assert json.loads(console.download("Save problem"))["price_step"] == 1e-5
    # The model's prices are for the learned demand, so they earn about what these sales did.
    model = console.page.locator("#backtest .backtest > div", has_text="The model’s prices")
    earned = sales.profit(0.1) / (3 * WEEK)
    assert float(model.locator("b").inner_text()) == pytest.approx(earned, rel=0.25)
    expect(console.page.locator("#backtest dt").last).to_have_text("Foresight A guide")

    chart, lowest = console.chart("Share of callers who pay"), np.nanmin(sales.prices)
    expect(chart).to_contain_text(f"at {lowest:g} to {np.nanmax(sales.prices):g}")
    offers = sales.accepted[sales.prices == lowest]
    console.read_by_keys("Share of callers who pay", {"Home": "At 0: 100% by the learned curve"})
    readings = []
    for _ in range(70):
        console.page.keyboard.press("ArrowRight")
        readings.append(chart.locator("[aria-live]").inner_text())
    first = next(reading for reading in readings if "really" in reading)
    assert first.endswith(f"really accepted, {offers.sum():,} of {offers.size:,} offers")
    console.check_page()


def test_a_file_that_is_no_sales_log_is_named_as_the_cause(console):
    console.provokes(422)
    console.upload("Add a sales log…", OFFICE_LOG, "calls.csv")
    console.button("Fit prices").click()
    expect(console.page.locator("#fit-error")).to_contain_text("In the sales log: ")
    console.button("Remove the sales").click()
    expect(console.field("Top price")).to_have_value("4")


def test_a_counter_report_is_fitted(visit, service):
    hours = np.arange(3 * WEEK)
    times = np.datetime64("2026-03-02T00:00") + hours.astype("timedelta64[h]")
    rows = (f"{time},{5 * load:g}" for time, load in zip(times, office(hours), strict=True))
    console = visit(service)
    console.provokes(422)
    console.choose_log("\n".join(["time,traffic (Erl)", *rows]).encode())
    console.expect_error("Mean call length", "This may settle it")
    console.fill(CELL | {"Mean call length": "1800"})
    console.page.keyboard.press("Enter")
    console.finish_fitting()
    expect(console.page.locator("#backtest .warnings")).to_contain_text("made up")
