from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect

CHOOSE = "Choose a CSV file…"


def steady_log(hours):
    """A call of half an hour every ten minutes."""
    starts = (datetime(2024, 3, 15) + timedelta(minutes=10 * n) for n in range(6 * hours + 1))
    return "start,duration\n" + "".join(f"{start},1800\n" for start in starts)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_log_fills_in_the_rates_in_the_forms_unit(console, encoding):
    console.field("Time unit").select_option("Minute")
    console.upload(CHOOSE, steady_log(5).encode(encoding), "calls.csv")
    expect(console.field("Primary arrivals")).to_have_value("0.1")
    expect(console.field("Completion rate")).to_have_value("0.0333333")
    expect(console.page.locator("#estimate")).to_contain_text("does not cover a whole day")
    console.settle()


def test_skipped_rows_and_file_names_stay_text(console):
    console.upload(CHOOSE, f"{steady_log(1)}<i>soon</i>,60\n".encode(), "<i>calls.csv")
    console.page.get_by_text("1 row skipped").click()
    expect(console.page.get_by_text("Line 9: start '<i>soon</i>'")).to_be_visible()
    expect(console.page.get_by_text("Read <i>calls.csv.")).to_be_visible()


def test_daily_factors_enter_the_problem_only_when_accepted(console):
    console.page.get_by_text("How to read the log").click()
    console.field("Time zone of the log").fill("Europe/Rome")
    console.upload(CHOOSE, steady_log(48).encode(), "calls.csv")
    expect(console.field("Primary arrivals")).to_have_value("6")
    assert "daily" not in console.problem()
    console.button("Use this daily cycle").click()
    assert console.problem()["daily"] == {"timezone": "Europe/Rome", "primary": [1] * 24}


def test_an_ambiguous_log_is_settled_at_the_option_it_names(console):
    console.provokes(422)
    log = b"start,duration\n01/02/2024 09:00,60\n01/02/2024 09:30,60\n01/02/2024 10:00,60\n"
    console.upload(CHOOSE, log, "calls.csv")
    console.expect_error("Date order", "Set this")
    console.field("Date order").select_option("Day first")
    expect(console.field("Primary arrivals")).to_have_value("2")
