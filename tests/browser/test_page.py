import pytest
from playwright.sync_api import expect


def test_the_api_docs_render_offline(visit, service):
    expect(visit(service, "/docs").page.get_by_text("/v1/quotes", exact=True)).to_be_visible()


def test_each_place_has_an_address_that_history_follows(visit, service):
    console = visit(service)
    page = console.page
    expect(console.button("Choose a file…")).to_be_in_viewport()
    for place, address in (("Explore the model", "model"), ("Markets", "markets")):
        console.go(place)
        expect(page).to_have_url(f"{service.url}/#/{address}")
        expect(page.get_by_role("main")).to_have_id(address)
    page.go_back()
    expect(page).to_have_title("Explore the model · Spotband")
    page.goto(f"{service.url}/#/constructor")
    expect(page.get_by_role("main")).to_have_id("log")


@pytest.mark.parametrize("place", ["Explore the model", "Markets"])
def test_the_tab_key_reaches_every_control(console, place):
    console.go(place)
    expect(console.page.locator("main:visible [aria-busy=true]")).to_have_count(0)
    for summary in console.page.locator("summary:visible").all():
        summary.press("Enter")
    controls = console.page.locator("a, button, input, select, textarea, summary, [tabindex='0']")
    visible = controls.locator("visible=true").all()
    visible[0].focus()
    for control in visible:
        expect(control).to_be_focused()
        console.page.keyboard.press("Tab")


@pytest.mark.parametrize("example", ["Daily cycle", "Primaries pay too", "10,000 channels"])
def test_the_model_is_accessible_and_fits_a_phone(console, example):
    console.choose_example(example)
    console.page.locator("#problem summary").click()
    console.check_page()
