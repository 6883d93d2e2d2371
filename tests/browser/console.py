"""The console in a browser tab, as its user sees it."""

import json
import re
from pathlib import Path

from playwright.sync_api import expect

from tests.support.cases import KNOWN_ANSWERS

KNOWN = {case["name"]: case for case in KNOWN_ANSWERS}
EXAMPLE_PROFIT = "1.8713"

_COLOUR_AT = """(area, { x, y }) => {
  const context = area.parentNode.querySelector("canvas").getContext("2d");
  return [...context.getImageData(area.offsetLeft + x, area.offsetTop + y, 1, 1).data.slice(0, 3)];
}"""


class Console:
    def __init__(self, page):
        self.page = page
        self.errors, self.requests, self.allowed_failures = [], [], []
        page.on("console", self._note)
        page.on("pageerror", lambda error: self.errors.append(error.stack))
        page.on("request", lambda request: self.requests.append(request))
        self.status = page.locator("#status")
        self.profit = page.locator("#metrics b").first
        self.quote = page.locator("#quote-answer b").first

    def _note(self, message):
        if message.type in ("error", "warning"):
            self.errors.append(message.text)

    def provokes(self, *failures):
        """Allows the line that Chromium itself logs for these statuses or network errors."""
        self.allowed_failures += failures

    def unexpected_errors(self):
        allowed = [rf"Failed to load resource: .*\b{each}\b" for each in self.allowed_failures]
        return [line for line in self.errors if not any(re.match(a, line) for a in allowed)]

    def field(self, label):
        return self.page.get_by_label(label, exact=True).locator("visible=true").first

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def chart(self, title):
        return self.page.locator("figure", has_text=title)

    def picture(self, title):
        return self.chart(title).locator("canvas").evaluate("canvas => canvas.toDataURL()")

    def point_at(self, title, across, down):
        """Hovers at these shares of a chart's plotting area, and gives the colour there."""
        area = self.chart(title).locator(".u-over")
        size = area.bounding_box()
        position = {"x": across * size["width"], "y": down * size["height"]}
        area.hover(position=position)
        return area.evaluate(_COLOUR_AT, position)

    def settle(self):
        expect(self.status).to_have_text("Up to date")
        expect(self.page.locator("[aria-busy=true]")).to_have_count(0)

    def choose_example(self, name):
        self.field("Example").select_option(name)
        self.settle()

    def upload(self, button, content, name):
        with self.page.expect_file_chooser() as chooser:
            self.button(button).click()
        chooser.value.set_files({"name": name, "mimeType": "text/plain", "buffer": content})

    def open_problem(self, problem):
        self.upload("Open…", json.dumps(problem).encode(), "problem.json")
        expect(self.field("Example")).to_have_value("")
        self.settle()

    def download(self, button):
        with self.page.expect_download() as download:
            self.button(button).click()
        return Path(download.value.path()).read_text()

    def problem(self):
        return json.loads(self.download("Save"))

    def expect_error(self, label, text):
        expect(self.field(label)).to_have_attribute("aria-invalid", "true")
        expect(self.field(label)).to_have_accessible_description(re.compile(re.escape(text)))
