"""Narrow screens, quick and shaky hands, fingers and keyboards."""

import numpy as np
import pytest

from idea_fast import Population

from .girder import assert_picks, assert_saves

pytestmark = pytest.mark.xdist_group("browser")


def at_widths(*widths):
    sizes = [{"viewport": {"width": width, "height": 900}} for width in widths]
    return pytest.mark.parametrize("opened", sizes, indirect=True, ids=map(str, widths))


def centre_of(locator):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


@at_widths(420, 800, 1280)
def test_the_comparison_keeps_its_names_whole_and_in_sight(opened, archive):
    reader, page = opened(archive), opened.page
    for k in range(5):
        page.locator("#designs tr").nth(k).locator("td").first.click()
    assert len(reader.marked("pinned")[0]) == 5
    page.eval_on_selector("#pinned .wide", "(box) => box.scrollTo(1e5, 0)")
    for name in page.locator("#comparison tbody th div").all():
        box = name.bounding_box()
        assert (box["height"] < 25, 0 < box["x"] < 40) == (True, True)
    assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]


@at_widths(420)
def test_a_long_value_on_the_first_axis_is_shown_whole(opened):
    F = np.array([[-1.2345e-5, 2, 1], [-2.3456e-5, 3, 0], [-3.4567e-5, 1, 4]])
    opened(Population(F + 1, F, F[:, :0]))
    opened.page.locator("#designs tr[data-row='1']").hover()
    value, plot = opened.page.locator("#line-marks .value").first, opened.page.locator("#lines")
    assert value.text_content() == "-2.3456e-5"
    assert value.bounding_box()["x"] >= plot.bounding_box()["x"]


@at_widths(420, 1024)
@pytest.mark.parametrize("typed", ["40", "1e-9", "4,0"])
def test_a_click_on_an_option_counts_just_after_typing(typed, opened, archive, front):
    reader, page = opened(archive), opened.page
    reader.box("mass", "at most").fill(typed)
    spot = centre_of(wood := reader.axis("metal").get_by_text("wood"))
    page.mouse.click(*spot, delay=200)
    reader.settle()
    assert (centre_of(wood), wood.get_attribute("aria-pressed")) == (spot, "true")
    within = (front.metal == "wood") & (front.mass <= float(typed.replace("4,0", "inf")))
    assert page.inner_text("#count") == f"{within.sum()} of {len(front)} designs"


@pytest.mark.parametrize("slip", [(4, 0), (0, -4), (3, 9)])
def test_a_click_that_slips_keeps_the_other_options(slip, opened, archive, front):
    reader = opened(archive)
    reader.axis("metal").get_by_text("steel").click()
    x, y = centre_of(reader.axis("metal").get_by_text("wood"))
    reader.drag((x, y), (x + slip[0], y + slip[1]))
    assert_saves(reader, archive, front.index[front.metal != "titanium"])


@pytest.mark.parametrize("with_enter", [False, True])
@pytest.mark.parametrize("delay", [0, 200])
def test_a_quick_click_pins_the_new_compromise(with_enter, delay, opened, archive, front):
    reader, page = opened(archive), opened.page
    (old, *_), spot = reader.picks(), centre_of(page.locator("#picks button").first)
    reader.box("mass", "at most").fill(str(most := front.mass[old] / 2))
    if with_enter:
        page.keyboard.press("Enter")
    page.mouse.click(*spot, delay=delay)
    assert_picks(reader, archive, front.index[front.mass <= most])
    assert reader.marked("pinned")[0] == reader.picks()[:1] != [old]


TOUCH = {"viewport": {"width": 420, "height": 700}, "has_touch": True, "is_mobile": True}


@pytest.mark.parametrize("opened", [TOUCH], indirect=True, ids=["touch"])
def test_a_finger_scrolls_over_the_plots_and_taps(opened, archive, front):
    reader, page = opened(archive), opened.page
    screen = page.context.new_cdp_session(page)
    for plot in reader.axis("mass").locator(".track"), page.locator("#scatter"):
        x, y = centre_of(plot)
        before = page.evaluate("scrollY")
        for kind, rise in ("Start", 0), *(("Move", 8 * k) for k in range(1, 9)), ("End", None):
            points = [] if rise is None else [{"x": x, "y": y - rise}]
            screen.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
        page.wait_for_function("(before) => scrollY > before", arg=before)
        assert page.inner_text("#count") == f"{len(front)} of {len(front)} designs"
    assert reader.marked("pinned") == [[], []]
    reader.box("mass", "at most").fill("40")
    reader.axis("metal").get_by_text("wood").tap()
    assert_picks(reader, archive, front.index[(front.metal == "wood") & (front.mass <= 40)])


def test_the_suggestions_are_two_presses_of_tab_from_any_limit(opened, archive, front):
    reader, keys = opened(archive), opened.page.keyboard
    reader.box("mass", "at most").focus()
    keys.type("40")
    for key in *["ArrowRight"] * 6, "ArrowDown", "Enter":  # to the axis of metals, and its top one
        keys.press(key)
    assert_picks(reader, archive, front.index[(front.metal == "wood") & (front.mass <= 40)])
    for key in "Tab", "Tab", "Enter":
        keys.press(key)
    assert reader.marked("pinned")[0] == reader.picks()[:1]
