"""Headless Chromium with no graphics card, and what a reader does on the page."""

import shutil
from contextlib import contextmanager

import pytest

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@contextmanager
def chromium():
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("no Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=[*QUIET, "--disable-gpu"])


class Reader:
    def __init__(self, page):
        self.page = page

    def settle(self):
        self.page.wait_for_selector("#picks[aria-busy=false]")

    def axis(self, name):
        return self.page.get_by_role("group", name=name, exact=True)

    def spot(self, name, share):
        """On the screen, at that share of an axis from its foot."""
        box = self.axis(name).locator(".spine").bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + (1 - share) * box["height"]

    def drag(self, start, end):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=2)
        self.page.mouse.up()

    def brush(self, name, low, high):
        self.drag(self.spot(name, low), self.spot(name, high))

    def box(self, name, end):
        return self.axis(name).get_by_placeholder(end)

    def type(self, name, end, text):
        self.box(name, end).fill(str(text))
        self.box(name, end).press("Enter")

    def go_to(self, row):
        self.page.fill("#go", str(row))
        self.page.press("#go", "Enter")

    def limits(self, name):
        low, high = (self.box(name, end).input_value() for end in ("at least", "at most"))
        return float(low or "-inf"), float(high or "inf")

    def show(self, *standings):
        for standing in standings:
            self.page.locator("#standings").get_by_label(standing).check()

    def rows(self, selector):
        return self.page.locator(selector).evaluate_all("(all) => all.map((n) => +n.dataset.row)")

    def picks(self):
        self.settle()
        return self.rows("#picks button")

    def marked(self, kind):
        """In the parallel coordinates, and in the scatter plot."""
        return [self.rows(f"#{plot}-marks .{kind}") for plot in ("line", "point")]

    def saved(self, button="#save"):
        with getattr(self.page, "page", self.page).expect_download() as download:
            self.page.click(button)
        return download.value.path()
