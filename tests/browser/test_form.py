import json

import pytest
from playwright.sync_api import expect

import solver
from tests.browser.console import EXAMPLE_PROFIT, KNOWN
from tests.support.cases import EXAMPLE, table

SCHEMA = solver.Problem.model_json_schema()
WAITING = EXAMPLE | {"waiting_room": {"places": 3, "cost_rate": 2, "mean_patience": 0.5}}
OPTIONS = [
    *(case["problem"] for case in KNOWN.values() if case["problem"]["channels"] == 7),
    KNOWN["preemption cap, C=100"]["problem"] | {"strategy": "static", "currency": "EUR"},
    EXAMPLE | {"time_unit": "minute", "daily": {"timezone": "Asia/Tokyo", "secondary": [1, 1 / 3]}},
    WAITING | {"sources": {"primary": 9}},
]


def pointers(schema, parent=""):
    """Every place in a document, short of the items of its lists."""
    if "$ref" in schema:
        schema = SCHEMA["$defs"][schema["$ref"].rpartition("/")[2]]
    for choice in schema.get("anyOf", schema.get("oneOf", ())):
        yield from pointers(choice, parent)
    for name, child in schema.get("properties", {}).items():
        yield from list(pointers(child, f"{parent}/{name}")) or [f"{parent}/{name}"]


def test_every_field_of_a_problem_has_a_control(console):
    controls = console.page.locator("#problem-form [name]")
    typed_in = {pointer for pointer in pointers(SCHEMA) if not pointer.startswith("/fitted/")}
    assert typed_in <= set(controls.evaluate_all("all => all.map(c => c.name)"))


def test_a_problem_passes_through_the_form_unchanged_by_the_one_before(console):
    for problem in OPTIONS:
        console.open_problem(problem)
        assert solver.Problem(**console.problem()) == solver.Problem(**problem)


def test_every_example_is_solved(console):
    for name in console.page.locator("#preset option:enabled").all_inner_texts():
        console.choose_example(name)
        expect(console.page.locator("#answer .warnings li")).to_have_count(0)


def test_an_option_that_is_switched_off_leaves_the_problem(console):
    console.choose_example("Primaries pay too")
    console.page.locator("#problem summary").click()
    console.field("Price primaries too").uncheck()
    expect(console.field("Primary arrivals")).to_have_value("3")
    assert "primary_pricing" not in console.problem()


@pytest.mark.parametrize(
    "problem",
    [
        KNOWN["discounted at rate 0.5"]["problem"],
        KNOWN["table demand with two revenue peaks"]["problem"],
        KNOWN["short secondary calls"]["problem"],
        KNOWN["Example V.2"]["problem"],
        WAITING,
    ],
)
def test_another_time_unit_keeps_the_prices_and_converts_back_exactly(console, problem):
    console.open_problem(problem)
    hourly = console.problem()
    charts = console.page.locator("#answer .charts .hint")
    summaries = charts.all_inner_texts()
    for unit in ("Second", "Minute", "Hour"):
        console.select("Time unit", unit)
        console.settle()
        expect(charts).to_have_text(summaries)
        expect(console.field("Completion rate")).to_have_accessible_description(
            f"/ {unit.lower()} Mean call: 1 h"
        )
    assert console.problem() == hourly


def test_the_apis_error_is_shown_at_its_field_until_corrected(console):
    console.provokes(422)
    console.type("Channels", "0")
    console.expect_error("Channels", "greater than or equal to 1")
    expect(console.status).to_contain_text("Out of date")
    expect(console.button("Download CSV")).to_be_disabled()
    console.type("Channels", "7")
    console.settle()
    expect(console.field("Channels")).to_have_attribute("aria-invalid", "false")


@pytest.mark.parametrize(
    ("typed", "error"),
    [("", "Fill this in"), ("1,500", "without commas"), ("<b>3", "“<b>3” is not a number")],
)
def test_a_mistyped_number_is_never_guessed_at(console, typed, error):
    console.type("Completion rate", typed)
    console.expect_error("Completion rate", error)


def test_an_error_inside_a_list_names_the_entry(console):
    console.provokes(422)
    console.open_problem(EXAMPLE | {"demand": table((2, 2))})
    console.type("Calls at each price", "1 5\n2, -1")
    console.expect_error("Calls at each price", "Entry 2 rate: ")


def test_options_that_clash_are_both_marked(console):
    console.provokes(422)
    console.choose_example("Daily cycle")
    console.page.locator("#problem summary").click()
    console.field("Discount future profit").check()
    for label in ("Daily cycle", "Discount future profit"):
        console.expect_error(label, "cannot be combined with daily")


def test_a_daily_cycle_has_no_zone_until_one_is_given(console):
    console.page.locator("#problem summary").click()
    console.field("Daily cycle").check()
    console.type("Primary factors", "0 1 2")
    console.expect_error("Time zone", "Fill this in")
    expect(console.button("Publish…")).to_be_disabled()


def test_a_reload_keeps_the_form_with_its_mistakes(console):
    console.choose_example("Daily cycle")
    console.select("Time unit", "Minute")
    problem = console.problem()
    console.type("Channels", "3o")
    console.page.reload()
    console.expect_error("Channels", "“3o” is not a number")
    console.type("Channels", "30")
    assert console.problem() == problem


def test_a_file_with_an_unknown_field_is_refused_whole(console):
    console.provokes(422)
    console.upload("Open…", json.dumps(EXAMPLE | {"channels": 9, "mu": 2}).encode(), "cell.json")
    expect(console.page.locator("#file-error")).to_contain_text("Did you mean 'service_rate'?")
    expect(console.field("Channels")).to_have_value("7")
    expect(console.profit).to_have_text(EXAMPLE_PROFIT)
