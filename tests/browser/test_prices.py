import re

import pytest
from playwright.sync_api import expect

from tests.browser.console import EXAMPLE_PROFIT, KNOWN, cells, printed_cells
from tests.support.cases import EXAMPLE, EXAMPLE_PRICES
from tests.support.servers import Service

PRICE = "Price of a secondary call"
DARKEST, REFUSED = pytest.approx([25, 31, 77], abs=2), [216, 213, 212]
DAILY = EXAMPLE | {"daily": {"timezone": "Asia/Kolkata", "primary": [0, 1, 2]}}


def test_the_model_opens_on_the_papers_example(console):
    expect(console.profit).to_have_text(EXAMPLE_PROFIT)
    prices = "2.50 with 0–3 busy; 3.00 with 4–5 busy; refused with 6 busy"
    expect(console.page.get_by_role("img", name=f"{PRICE}. {prices}")).to_be_visible()
    expect(console.chart("Risk")).to_contain_text("From 2.19% to 41.9%")
    expect(console.page.locator("#answer canvas")).to_have_count(3)


def test_the_models_profit_says_that_it_is_untried(console):
    expect(console.page.locator("#answer dt").first).to_have_text("Profit Model only")
    expect(console.page.locator("#strategies")).to_contain_text("Model only")
    expect(console.page.get_by_role("link", name="Add a call log to try them")).to_be_visible()


def test_small_sums_keep_three_digits(console):
    console.select("Time unit", "Second")
    expect(console.profit).to_have_text(f"{1.8713 / 3600:.6f}")


def test_the_chart_follows_a_changed_field(console):
    before = console.picture(PRICE)
    console.type("Price step", "0.3")
    expect(console.profit).to_have_text("1.89")
    expect(console.chart(PRICE)).to_contain_text("2.40 with 0–2 busy; 2.70 with 3–4 busy")
    assert console.picture(PRICE) != before


def test_edits_during_a_solve_drop_its_answer_and_send_only_the_last(console):
    page, held = console.page, []
    page.clock.install()
    page.route("**/v1/policies", lambda route: held.append(route))
    for step in ("1", "2", "0.1", "0.3"):
        console.type("Price step", step)
        page.clock.run_for(1000)
    with page.expect_request("**/v1/policies") as following:
        held[0].continue_()
    assert held[0].request.post_data_json["price_step"] == 1
    assert following.value.post_data_json["price_step"] == 0.3
    expect(console.status).to_have_text("Solving…")
    expect(console.profit).to_have_text(EXAMPLE_PROFIT)
    page.unroute_all(behavior="ignoreErrors")


def test_a_server_that_stops_answering_can_be_tried_again(running, visit, tmp_path):
    server = running(Service(tmp_path))
    console = visit(server, "/#/model")
    console.settle()
    console.provokes("ERR_CONNECTION_REFUSED", "ERR_CONNECTION_RESET")
    server.kill()
    console.type("Price step", "0.3")
    expect(console.status).to_have_text("Out of date: not solved")
    server.start()
    console.button("Try again").click()
    expect(console.profit).to_have_text("1.89")


def test_strategies_are_compared_side_by_side(console):
    console.open_problem(KNOWN["threshold pricing, C=100"]["problem"])
    expect(console.page.locator(".strategy b")).to_have_text(["9.67", "9.20", "3.52"])
    expect(console.page.locator("#strategies")).to_contain_text("One price, 6.79, below 86 busy")


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (DAILY, "not available with “Daily cycle”"),
        (EXAMPLE | {"sources": {"primary": 9}}, "not available with “Few users”"),
        (EXAMPLE | {"channels": 10_001}, "The limit is 10,000 channels with strategy"),
    ],
)
def test_the_comparison_says_what_the_api_rules_out(console, api, problem, reason):
    console.open_problem(problem)
    expect(console.page.locator("#strategies")).to_contain_text(reason)
    assert api.post("/v1/policies", json=problem | {"strategy": "static"}).status_code == 422


def test_a_policy_by_state_is_a_heat_map_that_reads_out_its_cells(console):
    console.open_problem(KNOWN["short secondary calls"]["problem"])
    chart = console.chart(PRICE)
    expect(chart.locator(".legend")).to_have_text(re.compile(r"2\.00\s*3\.50"))
    assert console.point_at(PRICE, 6.5 / 7, 6.5 / 7) == DARKEST
    expect(chart).to_contain_text("6 primary, 0 secondary: 3.50")


def test_a_daily_policy_is_a_heat_map_by_time_of_day(console):
    console.open_problem(DAILY)
    chart = console.chart(PRICE)
    expect(chart.locator(".legend")).to_contain_text("Refused")
    assert console.point_at(PRICE, 0.9, 0.05) == REFUSED
    expect(chart).to_contain_text("16:00–24:00, 6 busy: refused")


def test_the_keyboard_reads_bars_and_heat_maps(console):
    console.read_by_keys(PRICE, {"Home": "0: 2.50", "End": "6: refused", "ArrowLeft": "5: 3.00"})
    console.page.keyboard.press("Tab")
    expect(console.chart(PRICE)).to_contain_text("2.50 with 0–3 busy")
    console.open_problem(KNOWN["short secondary calls"]["problem"])
    readings = {"ArrowUp": "0 primary, 1 secondary", "ArrowDown": "0 primary, 0 secondary: 2.00"}
    console.read_by_keys(PRICE, readings | {"End": "6 primary, 0 secondary: 3.50"})


def test_a_large_cell_shows_its_likely_occupancies_unless_asked_for_all(console):
    console.choose_example("10,000 channels")
    likely = console.picture(PRICE)
    console.page.get_by_label("Leave out low occupancies").uncheck()
    console.point_at(PRICE, 0.005, 0.5)
    expect(console.chart(PRICE)).to_contain_text(re.compile(r"Busy channels \d\d?:"))
    assert console.picture(PRICE) != likely


def test_the_download_is_the_price_table(console):
    header, *rows = cells(console.download("Download CSV"))
    assert header[:3] == ["occupancy", "price", "admit"]
    assert [row[:3] for row in rows] == [
        [n, p, "true" if n < 6 else "false"] for n, p in enumerate(EXAMPLE_PRICES)
    ]


@pytest.mark.parametrize("problem", [DAILY, KNOWN["Example V.2"]["problem"]])
def test_the_download_matches_the_command_lines(console, problem):
    console.open_problem(problem)
    assert cells(console.download("Download CSV")) == printed_cells(problem)


@pytest.mark.parametrize(("y", "shown"), [(1, "2.50"), (2, "3.00"), (4, "Refuse"), (5, "Refuse")])
def test_a_quote_comes_with_the_command_that_gives_it(console, api, y, shown):
    console.type("Secondary calls now (y)", str(y))
    expect(console.command).to_contain_text(f"x=2&y={y}")
    expect(console.quote).to_have_text(shown)
    url = re.fullmatch("curl '(.+)'", console.command.inner_text())[1]
    assert api.get(url).json()["price"] == (None if shown == "Refuse" else float(shown))


def test_a_daily_quote_takes_its_time_in_the_policys_zone(console):
    console.open_problem(DAILY)
    console.type("Secondary calls now (y)", "4")
    for time, price in (("15:59", "Refuse"), ("00:00", re.compile(r"\d"))):
        console.type("Time of day", time)
        expect(console.command).to_contain_text(f"{time[3:]}%3A00%2B05%3A30")
        expect(console.quote).to_have_text(price)
