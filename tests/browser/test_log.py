"""Reading a log, up to the fit."""

import gzip
import io
import zipfile
from datetime import datetime, timedelta

import pyarrow.csv
import pyarrow.parquet
import pytest
from playwright.sync_api import expect

import solver
from tests.browser.console import CELL

LOAD = "Primary calls in progress over the week"


def steady_log(hours):
    """A call of half an hour every ten minutes, from a Friday's midnight."""
    starts = (datetime(2024, 3, 15) + timedelta(minutes=10 * n) for n in range(6 * hours + 1))
    return "Begin,Length\n" + "".join(f"{start},1800\n" for start in starts)


def zipped(text):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("calls.csv", text)
    return packed.getvalue()


def parquet(text):
    table = pyarrow.csv.read_csv(io.BytesIO(text.encode()))
    pyarrow.parquet.write_table(table, packed := io.BytesIO())
    return packed.getvalue()


@pytest.fixture
def console(visit, service):
    return visit(service)


def expect_figures(console, *figures):
    expect(console.page.locator("#estimate b")).to_have_text(figures)


def test_every_option_of_a_log_has_a_control(console):
    controls = console.page.locator("#log [name]")
    expect(controls.first).to_be_attached()
    names = set(controls.evaluate_all("all => all.map(c => c.name)"))
    assert {f"/{option}" for option in solver.LogOptions.model_fields} <= names


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-16"),
        lambda text: gzip.compress(text.encode()),
        zipped,
        parquet,
    ],
    ids=["utf-16", "gzip", "zip", "parquet"],
)
def test_a_log_shows_its_rates_and_the_columns_used(console, save):
    console.choose_log(save(steady_log(5)))
    expect_figures(console, "31", "6", "30 min")
    expect(console.page.locator(".columns li")).to_have_text(["Start Begin", "Duration Length"])
    expect(console.page.locator("#estimate .warnings")).to_contain_text("not cover a whole day")


def test_a_dropped_log_is_sent_compressed(console):
    text = steady_log(500)
    console.page.evaluate(
        """() => {
          const { send } = XMLHttpRequest.prototype;
          XMLHttpRequest.prototype.send = function (body) {
            window.sent = body.size;
            send.call(this, body);
          };
        }"""
    )
    console.drop("#welcome", text.encode(), "calls.csv")
    expect_figures(console, "3,001", "6", "30 min")
    assert console.page.evaluate("sent") < len(text) / 5


def test_the_load_is_drawn_against_the_channels_on_the_cells_clock(console):
    # 17:00 UTC is 09:00 in Los Angeles in January.
    calls = "".join(f"2024-01-{day:02}T17:00:00Z,3600\n" for day in (1, 2, 3, 3, 3, 4, 9))
    console.choose_log(f"start,duration\n{calls}".encode())
    expect(console.chart(LOAD)).to_contain_text("Busiest on Wednesday 17:00; at most 3 at once")
    console.fill({"Time zone": "America/Los_Angeles", "Channels": "2"})
    expect(console.chart(LOAD)).to_contain_text("Busiest on Wednesday 09:00")
    expect(console.page.locator("#load .notice")).to_contain_text("the cell has 2 channels")
    console.point_at(LOAD, (2 * 24 + 9.5) / 168, 0.5)
    expect(console.chart(LOAD)).to_contain_text("Wednesday 09:00: Mean 3 · Peak 3 · Channels 2")


def test_reading_again_does_not_move_the_form(console):
    console.choose_log(steady_log(5).encode())
    expect_figures(console, "31", "6", "30 min")
    console.page.route("**/traffic?*", lambda route: None)
    top = "cell => cell.getBoundingClientRect().top + scrollY"
    before = console.page.locator("#cell").evaluate(top)
    console.type("Time zone", "Asia/Tokyo")
    expect(console.page.get_by_role("progressbar", name="Reading")).to_be_visible()
    assert console.page.locator("#cell").evaluate(top) == before


def test_rows_columns_and_file_names_stay_text(console):
    text = steady_log(1).replace("Length", "<i>end_column</i>")
    console.provokes(422)
    console.choose_log(f"{text}<i>soon</i>,60\n".encode(), "<i>calls.csv")
    error = console.page.locator("#log-error")
    expect(error).to_contain_text("<i>calls.csv was not read")
    expect(error).to_contain_text("'<i>end_column</i>'")
    console.type("Duration column", "2")
    console.page.get_by_text("1 row skipped").click()
    expect(console.page.get_by_text("Line 9: Begin '<i>soon</i>'")).to_be_visible()
    expect(console.page.locator(".columns code").last).to_have_text("<i>end_column</i>")


def test_an_ambiguous_log_is_settled_at_the_option_it_names(console):
    console.provokes(422)
    log = b"start,duration\n01/02/2024 09:00,60\n01/02/2024 09:30,60\n01/02/2024 10:00,60\n"
    console.choose_log(log)
    expect(console.page.locator("#log-error")).to_contain_text("Set date_order to day_first")
    console.expect_error("Date order", "Set this")
    console.select("Date order", "Day first")
    expect_figures(console, "3", "2", "1 min")


def test_cells_that_were_added_up_are_in_full_view_and_can_be_picked(console):
    rows = steady_log(6).splitlines()[1:]
    text = "".join(f"{row},{'ABC'[n % 3]}\n" for n, row in enumerate(rows))
    console.choose_log(f"start,duration,cell_id\n{text}".encode())
    warnings = console.page.locator("#estimate > .warnings")
    expect(warnings).to_contain_text("Pick one with where")
    console.page.get_by_text("How to read the log").click()
    expect(console.page.locator("#log-form").get_by_text("Only rows with where")).to_be_visible()
    console.type("Only rows with", "cell_id=A\ncell_id=B")
    expect_figures(console, "25", "4", "30 min")


def test_the_next_log_inherits_no_zone_options_or_sales(console):
    console.choose_log(steady_log(5).encode())
    console.page.get_by_text("How to read the log").click()
    console.select("Unit of durations", "Minutes")
    console.fill(CELL)
    console.upload("Add a sales log…", b"time,price", "sales.csv")
    console.upload("Choose another…", steady_log(4).encode(), "other.csv")
    expect_figures(console, "25", "6", "30 min")
    expect(console.field("Time zone")).to_have_value("")
    expect(console.button("Add a sales log…")).to_be_visible()


def test_a_removed_log_leaves_the_browser(console):
    count = """() => new Promise((resolve) => {
      indexedDB.open("spotband").onsuccess = ({ target }) => {
        const request = target.result.transaction("logs").objectStore("logs").count();
        request.onsuccess = () => resolve(request.result);
      };
    })"""
    console.choose_log(steady_log(5).encode())
    expect_figures(console, "31", "6", "30 min")
    assert console.page.evaluate(count) == 1
    console.button("Remove").click()
    assert console.page.evaluate(count) == 0
    expect(console.button("Choose a file…")).to_be_visible()


def test_a_counter_report_leads_to_the_model_in_the_forms_unit(console):
    rows = "".join(f"2024-03-15 {hour:02}:00,120,3\n" for hour in range(24))
    console.choose_log(f"time,call attempts,traffic (Erl)\n{rows}".encode())
    console.fill(CELL)
    console.select("Time unit", "Minute")
    console.finish_reading()
    console.button("Explore the model with these rates").click()
    console.settle()
    problem = console.problem()
    assert (problem["primary_rate"], problem["service_rate"]) == (2, pytest.approx(2 / 3, 1e-5))
    assert problem["daily"]["timezone"] == CELL["Time zone"]
