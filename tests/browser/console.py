"""The console in a browser tab, as its user sees it."""

import csv
import json
import re
import subprocess
from datetime import time
from pathlib import Path

import numpy as np
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import solver
from tests.support.cases import EXAMPLE, KNOWN_ANSWERS
from tests.support.sales import quoting, sell
from tests.support.servers import SPOTBAND
from tests.support.traffic import ZONE, csv_of, draw_calls, office

KNOWN = {case["name"]: case for case in KNOWN_ANSWERS}
EXAMPLE_PROFIT = "1.87"
OFFICE_CALLS = draw_calls(6, 5, shape=office)
OFFICE_LOG = csv_of(*OFFICE_CALLS)
AS_CSV = {"params": {"timezone": ZONE}, "headers": {"content-type": "text/csv"}}
# The paper's example, less the rates that a log gives.
CELL = {
    "Time zone": ZONE,
    "Channels": "7",
    "Cost of an eviction": "10",
    "Calls if free": "4",
    "Top price": "4",
    "Price step": "0.5",
}

_COLOUR_AT = """(area, { x, y }) => {
  const context = area.parentNode.querySelector("canvas").getContext("2d");
  return [...context.getImageData(area.offsetLeft + x, area.offsetTop + y, 1, 1).data.slice(0, 3)];
}"""
_DRAGGED = """([text, name]) => {
  const files = new DataTransfer();
  files.items.add(new File([text], name));
  return files;
}"""


def sales_under(policy, top_price, weeks=3):
    """Sold beside the office's calls, to 4 callers an hour who would pay up to `top_price`."""
    attempts = draw_calls(4, weeks, seed=1)
    would_pay = np.random.default_rng(2).uniform(0, top_price, attempts[0].size)
    return sell(quoting(policy), policy.problem.channels, OFFICE_CALLS, attempts, would_pay)


def fitted_problem(api, problem=EXAMPLE):
    model = api.post("/v1/policies", json=problem).json()
    fit = api.post(f"/v1/policies/{model['id']}/fits", content=OFFICE_LOG, **AS_CSV).json()
    return fit["policy"]["problem"]


def live_policy(api, name):
    policy_id = api.get(f"/v1/markets/{name}").json()["policy_id"]
    return solver.Policy.model_validate_json(api.get(f"/v1/policies/{policy_id}").content)


def cells(text):
    def value(cell):
        return float(cell) if re.fullmatch(r"-?\d[\d.e+-]*", cell) else cell

    return [list(map(value, row)) for row in csv.reader(text.splitlines())]


def printed_cells(problem):
    command = [SPOTBAND, "solve", "-", "--format", "csv"]
    return cells(subprocess.check_output(command, input=json.dumps(problem), text=True))


class Console:
    def __init__(self, page):
        self.page = page
        self.errors, self.requests, self.allowed_failures = [], [], []
        self._typing, self._half_typed = False, []  # the requests that were sent between two keys
        page.set_default_timeout(120_000)
        page.on("console", self._note)
        page.on("response", self._note_failure)
        page.on("pageerror", lambda error: self.errors.append(error.stack))
        page.on("request", self._note_request)
        self.status = page.locator("#status")
        self.profit = page.locator("main:visible .metrics b").first
        self.quote = page.locator("main:visible .quote b").first
        self.command = page.locator("main:visible .command code")
        self.review = page.locator("#review")

    def _note(self, message):
        if message.type in ("error", "warning") and "with a status of" not in message.text:
            self.errors.append(message.text)

    def _note_request(self, request):
        self.requests.append(request)
        if self._typing:
            self._half_typed.append(request)

    def _note_failure(self, response):
        # The console learns what excludes a single price by asking for one.
        sent = response.request.post_data_buffer or b""
        may_be_refused = b'"strategy":"threshold"' in sent or response.request in self._half_typed
        if response.status >= 400 and not (response.status == 422 and may_be_refused):
            self.errors.append(f"Failed to load resource: {response.status} from {response.url}")

    def provokes(self, *failures):
        """Allows these statuses or network errors."""
        self.allowed_failures += failures

    def unexpected_errors(self):
        allowed = [rf"Failed to load resource: (net::)?{each}\b" for each in self.allowed_failures]
        return [line for line in self.errors if not any(re.match(a, line) for a in allowed)]

    def field(self, label):
        return self.page.get_by_label(label, exact=True).locator("visible=true").first

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def chart(self, title):
        return self.page.locator("figure:visible", has_text=title)

    def picture(self, title):
        return self.chart(title).locator("canvas").evaluate("canvas => canvas.toDataURL()")

    def point_at(self, title, across, down):
        """Hovers at these shares of a chart's plotting area, and gives the colour there."""
        area = self.chart(title).locator(".u-over")
        size = area.bounding_box()
        position = {"x": across * size["width"], "y": down * size["height"]}
        area.hover(position=position)
        return area.evaluate(_COLOUR_AT, position)

    def read_by_keys(self, title, readings):
        """Presses each key on a chart, and expects its readout to follow."""
        for key, reading in readings.items():
            self.chart(title).get_by_role("img").press(key)
            expect(self.chart(title).locator("[aria-live]")).to_contain_text(reading)

    def settle(self):
        expect(self.status).to_have_text("Up to date")
        expect(self.page.locator("main:visible [aria-busy=true]")).to_have_count(0)

    def go(self, place):
        self.page.get_by_role("navigation").get_by_role("link", name=place).click()

    def type(self, label, text):
        """Replaces a field's text key by key. Setting its value would miss a swallowed key."""
        field, self._typing = self.field(label), True
        if field.get_attribute("type") == "time":
            field.blur()  # so that typing starts at the hours
            field.press_sequentially(time.fromisoformat(text).strftime("%I%M%p")[:-1])
        else:
            field.press("ControlOrMeta+a")
            field.press_sequentially(text) if text else field.press("Delete")
        expect(field).to_have_value(text)
        self._typing = False

    def select(self, label, choice):
        field = self.field(label)
        wanted = field.locator("option").all_inner_texts().index(choice)
        steps = wanted - field.evaluate("select => select.selectedIndex")
        for _ in range(abs(steps)):
            field.press("ArrowDown" if steps > 0 else "ArrowUp")
        expect(field.locator("option:checked")).to_have_text(choice)

    def fill(self, fields):
        for label, text in fields.items():
            self.type(label, text)

    def choose_log(self, content=OFFICE_LOG, name="calls.csv"):
        self.upload("Choose a file…", content, name)

    def finish_reading(self):
        """Until then, what is found in the log may move the buttons below it."""
        expect(self.page.locator("#estimate")).to_have_attribute("aria-busy", "false")

    def fit(self):
        self.finish_reading()
        self.button("Fit prices").click()
        self.finish_fitting()

    def finish_fitting(self):
        expect(self.button("Publish…").or_(self.page.locator("#fit-error:visible"))).to_be_visible()
        assert self.page.locator("#fit-error").text_content() == ""

    def review_as(self, market):
        self.button("Publish…").click()
        self.type("Market name", market)
        self.button("Review").click()
        expect(self.review).to_contain_text(market)

    def confirm(self, market, revision, note=""):
        self.type("Note", note)
        self.page.locator("#publish").click()
        expect(self.page.locator("#market header")).to_contain_text(
            f"{market}Live: revision {revision}"
        )

    def choose_example(self, name):
        self.select("Example", name)
        self.settle()

    def upload(self, button, content, name):
        with self.page.expect_file_chooser() as chooser:
            self.button(button).click()
        chooser.value.set_files({"name": name, "mimeType": "text/plain", "buffer": content})

    def open_problem(self, problem):
        with self.page.expect_request(re.compile(r"/v1/policies/\w+$")):
            self.upload("Open…", json.dumps(problem).encode(), "problem.json")
        self.settle()

    def drop(self, selector, content, name):
        files = self.page.evaluate_handle(_DRAGGED, [content.decode(), name])
        self.page.locator(selector).dispatch_event("drop", {"dataTransfer": files})

    def check_page(self):
        """axe finds nothing, and nothing overflows a phone."""
        expect(self.page.locator("main:visible [aria-busy=true]")).to_have_count(0)
        size = self.page.viewport_size
        for width in (size["width"], 340):
            self.page.set_viewport_size(size | {"width": width})
            found = Axe().run(self.page)
            assert not found.violations_count, found.generate_report()
            assert self.page.evaluate("document.documentElement.scrollWidth") == width
        self.page.set_viewport_size(size)

    def download(self, button):
        with self.page.expect_download() as download:
            self.button(button).click()
        return Path(download.value.path()).read_text()

    def problem(self):
        return json.loads(self.download("Save"))

    def expect_error(self, label, text):
        expect(self.field(label)).to_have_attribute("aria-invalid", "true")
        expect(self.field(label)).to_have_accessible_description(re.compile(re.escape(text)))
