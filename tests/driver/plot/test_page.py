"""The page in headless Chromium, where there is one."""

import csv
import shutil

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import idea_fast as idea
from idea_fast.plot import explore

from ..problems import AS_IN_CSV, HOSTILE, hostile, named

pytestmark = pytest.mark.xdist_group("browser")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("no Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=[*QUIET, "--disable-gpu"])


@pytest.fixture
def opened(browser, tmp_path):
    page, faults = browser.new_page(offline=True, viewport={"width": 1200, "height": 800}), []
    page.on("pageerror", faults.append)
    page.on("request", lambda r: r.url.startswith(("file:", "blob:")) or faults.append(r.url))

    def open_page(result):
        explore(result, path := tmp_path / "front.html")
        page.goto(path.as_uri())
        page.wait_for_selector(".nsewdrag", state="attached")
        return page

    yield open_page
    page.close()
    assert faults == []


def brush(page, axis, top, bottom):
    """Drag between two shares of the values, from the top. An axis is a little longer."""
    before = page.inner_text("#count")
    box = page.locator(".nsewdrag").nth(axis).bounding_box()
    x, top, bottom = box["x"] + box["width"] / 2, (top + 0.025) / 1.05, (bottom + 0.025) / 1.05
    page.mouse.move(x, box["y"] + top * box["height"])
    page.mouse.down()
    page.mouse.move(x, box["y"] + bottom * box["height"], steps=3)
    page.mouse.up()
    page.wait_for_function("(text) => count.textContent !== text", arg=before)


def saved(page):
    with page.expect_download() as download:
        page.click("#save")
    with download.value.path().open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@pytest.mark.compiled
def test_brushing_10000_designs_on_a_plain_a_log_and_a_choice_axis(opened):
    rows = idea.minimize(named(), pop_size=10_000, n_gen=1, seed=1).population
    page, table = opened(rows), rows.to_pandas()
    assert page.inner_text("#count") == "10,000 of 10,000 designs"
    tick, axis = (
        page.locator(s).bounding_box()
        for s in ('.y4tick:has-text("1e\u22126")', ".nsewdrag >> nth=3")
    )
    assert (tick["y"] + tick["height"] / 2 - axis["y"]) / axis["height"] == pytest.approx(
        0.66, abs=0.02
    )
    brush(page, 2, 0.2, 0.6)
    brush(page, 3, 4 / 9, 7 / 9)
    brush(page, 5, 0.4, 0.6)
    header, *lines = saved(page)
    assert header == list(table)
    depth, rate = np.array(lines)[:, :2].astype(float).T
    assert [depth.min(), depth.max()] == pytest.approx([1.5, 2.5], abs=0.05)
    assert np.log10([rate.min(), rate.max()]) == pytest.approx([-7, -4], abs=0.2)
    within = table.depth.between(depth.min(), depth.max()) & table.rate.between(
        rate.min(), rate.max()
    )
    expected = table[within & (table.metal == "titanium")]
    assert_array_equal(np.array(lines)[:, 4:].astype(float), expected.iloc[:, 4:])
    assert page.inner_text("#count") == f"{len(expected)} of 10,000 designs"

    page.click("th:text-is('mass')")
    assert page.inner_text("td") == str(expected.mass.idxmin())
    assert page.locator("#designs tr").count() == 200
    page.locator(".nsewdrag").nth(5).click()
    page.wait_for_function(
        "(n) => parseInt(count.textContent.replace(',', '')) > 2 * n", arg=len(expected)
    )
    page.click("#clear")
    page.wait_for_selector("h1:text-is('10,000 of 10,000 designs')")


def test_names_and_options_stay_text(opened):
    page = opened(idea.minimize(hostile(), pop_size=40, n_gen=1, seed=1))
    assert page.evaluate("window.hacked") is None
    assert set(page.locator("th").all_text_contents()) == {"row", *HOSTILE}
    assert "<b>µ</b>&amp; (max)" in page.locator(".annotation-text").all_text_contents()
    assert "<b>µ</b>&amp;" in page.locator(".y3tick").all_text_contents()
    header, *lines = saved(page)
    assert (header, {line[0] for line in lines}) == (AS_IN_CSV, set(AS_IN_CSV))


def test_one_design_with_more_columns_than_axes_beside_a_failure(opened):
    page = opened(
        idea.Population(np.ones((2, 70)), np.array([[np.nan, 1], [0, 1]]), np.ones((2, 0)))
    )
    assert page.inner_text("#notes") == (
        "Rows left out for lack of values: 1. Only the first 60 columns have an axis."
    )
    assert (page.inner_text("td"), len(saved(page)[1])) == ("1", 72)


def test_bad_arguments(tmp_path):
    with pytest.raises(TypeError, match="a Result or a Population"):
        explore(np.eye(3), tmp_path / "front.html")
    with pytest.raises(OSError, match="cannot write"):
        explore(idea.Population(*[np.eye(3)] * 3), tmp_path / "missing" / "front.html")
