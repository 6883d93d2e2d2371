import pytest
from playwright.sync_api import expect

from tests.browser.console import AS_CSV, EXAMPLE_PROFIT, live_policy, sales_under
from tests.support.cases import EXAMPLE, linear
from tests.support.servers import Service

FINER = EXAMPLE | {"price_step": 0.3}


def test_the_fleet_opens_on_what_needs_attention_beyond_its_first_page(running, visit, tmp_path):
    server = running(Service(tmp_path))
    api, console = server.client, visit(server, "/#/markets")
    expect(console.page.get_by_text("None is published yet")).to_be_visible()
    special = {487: FINER, 700: EXAMPLE | {"demand": linear(4, 0.5), "preemption_cost": 1e6}}
    for number in range(1003):
        problem = special.get(number, EXAMPLE)
        api.put(f"/v1/markets/Rome-{number:04}", json=problem).raise_for_status()
    for name, top_price in (("Rome-1001", 3.2), ("Rome-1002", 2.6)):
        sales = sales_under(live_policy(api, name), top_price).csv()
        audit = api.post(f"/v1/markets/{name}/audits", content=sales, **AS_CSV).json()

    console.button("Refresh").click()
    count, names = console.page.locator("#search-count"), console.page.locator("#market-list a")
    expect(count).to_have_text("1,003 markets")
    assert names.all_inner_texts()[:4] == ["Rome-1002", "Rome-1001", "Rome-0700", "Rome-0000"]
    expect(console.page.locator("#fleet-totals b")).to_have_text(["3", "2", "0", "1,001"])
    worst, _, idle = console.page.locator("#market-list tbody tr").all()[:3]
    earned = f"{audit['profit_rate']['observed']:.2f}"
    expect(worst.locator("b, .tag")).to_have_text([EXAMPLE_PROFIT, earned, "Short"])
    expect(idle).to_contain_text("Not auditedRefuses every call")
    console.check_page()
    console.button("Show more markets").click()
    expect(names.nth(50)).to_be_focused()

    console.type("Search by name", "E-0487")
    expect(count).to_have_text("1 of 1,003 markets")
    console.page.keyboard.press("Enter")
    expect(console.profit).to_have_text("1.89")
    console.page.reload()
    console.page.get_by_role("link", name="All markets").click()
    expect(names).to_have_text(["Rome-0487"])


def test_a_market_shows_its_own_prices_and_each_revisions(console, api, name):
    api.put(f"/v1/markets/{name}", json=EXAMPLE, params={"note": "First"})
    api.put(f"/v1/markets/{name}", json=FINER, params={"note": "Finer", "author": "ops"})
    console.go("Markets")
    expect(console.profit).to_be_hidden()
    console.type("Search by name", name)
    console.page.get_by_role("link", name=name).click()
    expect(console.profit).to_have_text("1.89")
    expect(console.chart("Price of a")).to_contain_text("2.40 with 0–2 busy")
    expect(console.quote).to_have_text("2.70")
    expect(console.page.locator("#revisions .note")).to_have_text(["Finer", "First"])
    console.page.get_by_role("link", name="Revision 1", exact=True).click()
    expect(console.page.locator("#market header")).to_contain_text("Revision 1, not live")
    expect(console.profit).to_have_text(EXAMPLE_PROFIT)
    expect(console.quote).to_have_text("2.50")


@pytest.mark.parametrize(
    ("ending", "message"),
    [("-gone", "No market is named"), ("?x", "No market is named"), ("/7", "has no revision 7")],
)
def test_a_wrong_address_leaves_no_prices_on_show(visit, service, api, name, ending, message):
    api.put(f"/v1/markets/{name}", json=EXAMPLE)
    console = visit(service, f"/#/markets/{name}")
    console.provokes(404)
    expect(console.profit).to_have_text(EXAMPLE_PROFIT)
    console.page.goto(console.page.url + ending)
    expect(console.page.locator("#market-status")).to_contain_text(message)
    expect(console.profit).to_be_hidden()


def test_a_long_history_comes_a_page_at_a_time(visit, service, api, name):
    for cost in range(11):
        api.put(f"/v1/markets/{name}", json=EXAMPLE | {"preemption_cost": cost})
    console = visit(service, f"/#/markets/{name}")
    console.button("Show more").click()
    expect(console.page.locator("#revisions li")).to_have_count(11)
    expect(console.page.get_by_role("link", name="Revision 1", exact=True)).to_be_focused()


def test_long_names_and_notes_fit_a_phone(visit, service, api, name):
    name = name.ljust(128, "w")
    api.put(f"/v1/markets/{name}", json=EXAMPLE, params={"note": "w" * 1000, "author": "w" * 200})
    console = visit(service, f"/#/markets/{name}")
    console.page.set_viewport_size({"width": 340, "height": 700})
    expect(console.page.locator("#revisions li")).to_be_visible()
    assert console.page.evaluate("document.documentElement.scrollWidth") == 340
    console.page.get_by_role("link", name="All markets").click()
    console.type("Search by name", name[:13])
    expect(console.page.get_by_role("link", name=name)).to_be_in_viewport()
    assert console.page.evaluate("document.documentElement.scrollWidth") == 340
