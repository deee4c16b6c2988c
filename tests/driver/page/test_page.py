"""The page in headless Chromium, where there is one. Each choice is made in Python too."""

import csv
import re

import numpy as np
import pytest

import idea_fast as idea
from idea_fast._core.shortlist import outliers
from idea_fast.plot import explore
from idea_kernels import non_dominated

from ...browser import Reader
from ..problems import AS_IN_CSV, HOSTILE, METALS, hostile, named
from .girder import assert_picks, assert_saves, of_objectives

pytestmark = [
    pytest.mark.xdist_group("browser"),
    pytest.mark.filterwarnings("ignore:.*evaluations failed"),
]


def test_what_is_not_on_the_front_is_set_aside_and_marked(opened, archive, table, front):
    reader = opened(archive)
    counts = {f"{n} {status}" for status, n in table.status.value_counts().items()}
    assert set(reader.page.locator("#standings label").all_text_contents()) == counts
    assert len(counts) == 4
    assert_saves(reader, archive, front.index)
    assert_picks(reader, archive, front.index)
    reader.show("dominated", "infeasible", "failed")
    assert_saves(reader, archive, table.index)
    statuses = reader.page.locator("#designs td:nth-child(2)").all_text_contents()
    assert [status.partition(":")[0] for status in statuses] == table.status[:12].tolist()
    assert reader.axis("mass").get_by_text(f"no value: {table.mass.isna().sum()}").is_visible()
    roles = [
        reader.axis(name).locator("small").inner_text() for name in ("mass", "stiffness", "size")
    ]
    assert roles == ["↓ lower is better", "↑ higher is better", "must be ≥ 2"]


def test_brushing_a_plain_a_log_and_a_choice_axis(opened, archive, table):
    reader = opened(archive)
    reader.show("dominated", "infeasible", "failed")
    reader.page.uncheck("#zoom")
    reader.brush("depth", 0.2, 0.8)
    reader.brush("rate", 1.05, 2 / 9)
    reader.brush("metal", 0.3, -0.05)
    assert reader.limits("depth") == pytest.approx((1, 2.5), abs=0.03)
    assert np.log10(reader.limits("rate")) == pytest.approx((-7, np.inf), abs=0.1)
    brush = reader.axis("depth").locator(".brush").bounding_box()
    assert brush["y"] == pytest.approx(reader.spot("depth", 0.8)[1], abs=3)
    within = table.depth.between(*reader.limits("depth")) & (table.rate >= reader.limits("rate")[0])
    expected = table.index[within & (table.metal == "steel")]
    assert reader.page.inner_text("#count") == f"{len(expected)} of {len(table)} designs"
    assert_saves(reader, archive, expected)
    assert_picks(reader, archive, expected)  # all are dominated, by designs outside the limits

    reader.page.mouse.click(*reader.spot("metal", 0.25))
    assert_saves(reader, archive, table.index[within])
    reader.page.click("#clear")
    assert_saves(reader, archive, table.index)


def test_typed_limits_include_their_ends(opened, archive, front):
    reader, most = opened(archive), front.mass.sort_values().iloc[-9]
    reader.type("mass", "at most", most)
    reader.type("ribs", "at least", 2)
    expected = front[(front.mass <= most) & (front.ribs >= 2)]
    assert_saves(reader, archive, expected.index)
    reader.type("metal", "contains", "TITAN")
    assert_picks(reader, archive, expected.index[expected.metal == "titanium"])
    reader.axis("metal").get_by_text("wood").click()
    assert_saves(reader, archive, expected.index[expected.metal != "steel"])

    reader.type("ribs", "at least", "1,5")
    assert "“1,5” is no limit" in reader.page.inner_text("#notes")
    assert reader.limits("ribs") == (2, np.inf)
    assert_saves(reader, archive, expected.index[expected.metal != "steel"])
    reader.type("mass", "at least", 1e3)
    assert "lower limit of mass is above the upper" in reader.page.inner_text("#notes")
    assert (reader.picks(), reader.page.is_disabled("#save")) == ([], True)


def test_a_box_in_the_scatter_plot_limits_both_its_columns(opened, archive, front):
    reader = opened(archive)
    reader.page.select_option("#y", "depth")
    reader.page.get_by_label("Hide depth").click()
    box = reader.page.locator("#scatter").bounding_box()
    reader.drag((box["x"] + 75, box["y"] + 2), (box["x"] + 250, box["y"] + 150))
    within = front.mass.between(*reader.limits("mass")) & front.depth.between(
        *reader.limits("depth")
    )
    assert 0 < within.sum() < (front.mass <= reader.limits("mass")[1]).sum() < len(front)
    assert_saves(reader, archive, front.index[within])


def test_pointing_in_one_view_marks_the_design_in_all(opened, rng):
    F = np.column_stack((share := rng.permutation(40) / 39, 1 - share))
    reader, page = opened(of_objectives(F)), opened.page

    def pointed():
        return [*reader.marked("pointed"), reader.rows("#designs .pointed")]

    (left, y), (right, _) = reader.spot("f1", F[30, 0]), reader.spot("f2", 0)
    page.mouse.move(left + 0.05 * (right - left), y + 0.05 * (reader.spot("f2", F[30, 1])[1] - y))
    assert pointed() == [[30]] * 3
    page.locator("#designs tr[data-row='25']").hover()
    assert pointed() == [[25]] * 3
    dot = page.locator("#point-marks .pointed circle").bounding_box()
    page.mouse.move(1, 1)
    assert pointed() == [[]] * 3
    page.mouse.click(dot["x"] + dot["width"] / 2, dot["y"] + dot["height"] / 2)
    assert pointed() == [[25]] * 3
    assert [*reader.marked("pinned"), reader.rows("#designs .pinned")] == [[25]] * 3


def test_pinned_designs_stand_side_by_side(opened, archive, front):
    reader, page = opened(archive), opened.page
    first, second = int(front.index[0]), reader.picks()[0]
    page.locator("#designs tr").first.click()
    page.locator("#picks button").first.click()
    assert reader.marked("pinned") == [[first, second]] * 2
    for name, sign in ("mass", 1), ("stiffness", -1):
        a, b = front[name][[first, second]]
        cells = page.locator(f"#comparison tr:has(th div:text-is('{name}')) td").all_text_contents()
        change, share, verdict = re.fullmatch(r"(\S+) \((\S+)%\) (\w+)", cells[3]).groups()
        figures = [float(text) for text in (cells[0], cells[2], change, share)]
        assert figures == pytest.approx([a, b, b - a, 100 * (b - a) / a], rel=0.005)
        assert verdict == ("better" if sign * b < sign * a else "worse")
    reader.type("mass", "at most", 0)
    assert_saves(reader, archive, [first, second], "#save-pinned")
    page.get_by_label(f"Unpin row {first}", exact=True).click()
    assert reader.marked("pinned") == [[second]] * 2


@pytest.mark.parametrize("m", [2, 3, 9])
@pytest.mark.parametrize("kind", ["sphere", "cloud", "ties", "penalties", "constant"])
def test_its_picks_are_those_of_python(kind, m, opened, rng):
    F = rng.random((1500, m))
    F /= np.linalg.norm(F, axis=1, keepdims=True)
    if kind == "cloud":
        F *= rng.uniform(1, 1.5, (len(F), 1))
    elif kind == "ties":
        F = (F * 12).round()
    elif kind == "penalties":
        F[:20, :2] = np.column_stack((1e9 + np.arange(20), -np.arange(20) / 100))
    elif kind == "constant":
        F = np.column_stack((F, np.ones(len(F)))) * 1e-9 + 5
    reader = opened(population := of_objectives(F))
    if not non_dominated(F).all():
        reader.show("dominated")
    opened.page.fill("#n-picks", "6")
    reader.type("x1", "at most", 899)
    assert_picks(reader, population, range(900), n=6)


def test_limits_that_only_dominated_designs_meet(opened):
    F = np.array([[0, 0], [1, 9999999], [2, 1], [3, 3]])
    problem = named(
        lambda d: (F[d["k"]], [d["k"]]),
        {"k": idea.Integer(0, 3)},
        objectives=["a", "b"],
        constraints={"g": "< 3"},
    )
    rows = idea.minimize(problem, x0=[[k] for k in range(4)], pop_size=4, n_gen=1, archive="all")
    reader = opened(rows.archive)
    reader.type("a", "at least", "50%")
    assert opened.page.inner_text("#notes").startswith("2 dominated designs meet these limits")
    reader.show("dominated")
    assert opened.page.locator("#designs td:nth-child(4)").all_text_contents() == ["9999999", "1"]
    assert reader.axis("g").locator("small").inner_text() == "must be < 3"


def test_sorting_scrolling_and_pinning_by_keyboard(opened, archive, front):
    reader, keys = opened(archive), opened.page.keyboard
    opened.page.get_by_label("Sort by stiffness").focus()
    keys.press("Enter")
    order = front.sort_values("stiffness", ascending=False, kind="stable").index
    assert reader.rows("#designs tr") == order[:12].tolist()
    assert_saves(reader, archive, order)
    opened.page.focus("#skip")
    for key in "Enter", "ArrowDown", "ArrowDown", "Enter", "End", "ArrowUp", "Enter":
        keys.press(key)
    assert reader.marked("pinned")[0] == [order[1], order[-2]]
    assert reader.rows("#designs tr") == order[-12:].tolist()
    opened.page.eval_on_selector("#scroller", "(box) => box.scrollTo(0, 5 * 24)")
    opened.page.wait_for_selector(f"#designs tr:first-child[data-row='{order[5]}']")


def test_axes_move_and_hide_and_any_column_gives_the_colour(opened, archive, front):
    reader, page = opened(archive), opened.page
    page.get_by_label("Move mass right").focus()
    page.keyboard.press("Enter")
    page.keyboard.press("Enter")
    reader.axis("ribs").locator(".name").drag_to(reader.axis("stiffness").locator(".name"))
    reader.type("depth", "at most", 1)
    page.get_by_label("Hide depth").click()
    names = ["ribs", "stiffness", "coût", "mass", "rate", "metal", "size"]
    assert page.locator(".name").all_text_contents() == names
    assert_saves(reader, archive, front.index)
    page.click("summary")
    page.locator("#menu").get_by_label("depth").check()
    assert page.locator(".name").all_text_contents() == [*names, "depth"]

    before = page.eval_on_selector("#lines-within", "(canvas) => canvas.toDataURL()")
    page.select_option("#colour", "metal")
    assert page.locator("#key > span").all_text_contents() == list(METALS)
    assert page.eval_on_selector("#lines-within", "(canvas) => canvas.toDataURL()") != before


def test_an_outlier_stands_at_the_end_of_its_axis(opened):
    F = np.column_stack((np.linspace(0, 10, 60), np.linspace(1, 0, 60)))
    F[-2:, 0] = 1e6, 1e9
    reader = opened(of_objectives(F))
    ticks = reader.axis("f1").locator(".tick").all_text_contents()
    assert ticks == ["0", "2", "4", "6", "8", "▲ far above: 2"]
    reader.brush("f1", 1.1, 1.01)
    assert reader.rows("#designs tr") == np.flatnonzero(outliers(F)[:, 0]).tolist()


def test_long_names_stay_distinct_and_numbers_sort_as_numbers(opened):
    long = [f"residual_network_{part}_pretrained_on_images" for part in ("18", "34", "101")]
    options = {long[0]: [128, 16, 4.5, None], long[1]: ["M10", "16", "M8", "4"], long[2]: long}
    variables = {name: idea.Choice(own) for name, own in options.items()}
    problem = named(lambda _: [0, 0], variables, constraints=[])
    reader = opened(idea.minimize(problem, pop_size=48, n_gen=1, seed=1))
    labels = [reader.axis(name).locator(".tick").all_text_contents() for name in long]
    assert labels[:2] == [["4.5", "16", "128", "None"], ["4", "16", "M8", "M10"]]
    headings = opened.page.locator("#headings th").all_text_contents()[-3:]
    for texts, most in (labels[2], 15), (headings, 25):
        assert [re.search(r"\d+", text)[0] for text in texts] == ["18", "34", "101"]
        assert max(map(len, texts)) <= most


def test_names_and_options_stay_text(opened):
    reader, page = opened(idea.minimize(hostile(), pop_size=40, n_gen=1, seed=1)), opened.page
    page.locator("#designs tr").first.click()
    assert page.evaluate("window.hacked") is None
    for selector in ".name", "#colour option", "#comparison tbody tr + tr th":
        assert set(page.locator(selector).all_text_contents()) == set(HOSTILE)
    assert "<b>µ</b>&amp;" in page.locator("button.tick").all_text_contents()
    with reader.saved().open(newline="", encoding="utf-8-sig") as file:
        header, *lines = csv.reader(file)
    assert (header[2:], {line[2] for line in lines}) == (AS_IN_CSV, set(AS_IN_CSV))


def test_outputs_and_awkward_numbers_are_saved_as_to_csv_has_them(opened, tmp_path):
    numbers = [-0.0, 5e-324, 1e21, 0.1 + 0.2, -1.7e308, 3.0]

    def model(design):
        k = design["k"]
        kept = {"job": [None, "=1", "007", 2**60, True, 1.5][k], "n": k or None, "t": numbers[k]}
        return {"mass": k, "stiffness": k, **kept}

    problem = named(model, {"k": idea.Integer(0, 5)}, constraints=[], outputs=["job", "n", "t"])
    (result := idea.minimize(problem, pop_size=6, n_gen=9, seed=1)).to_csv(tmp_path / "ours.csv")
    saved, ours = (
        path.read_text("utf-8-sig").splitlines()
        for path in (opened(result).saved(), tmp_path / "ours.csv")
    )
    assert [line.split(",", 2)[2] for line in saved] == ours


def test_a_narrow_window_with_one_infeasible_design_and_very_many_columns(opened):
    opened.page.set_viewport_size({"width": 360, "height": 700})
    F = np.array([[np.nan, 1], [0, 1]])
    reader = opened(idea.Population(np.ones((2, 70)), F, np.array([[0.0], [1]])))
    assert opened.page.inner_text("#notes") == "No design is feasible."
    assert (reader.rows("#designs tr"), reader.picks()) == ([1], [])
    assert opened.page.inner_text("summary") == "Axes: 20 of 73"
    assert opened.page.evaluate("document.documentElement.scrollWidth") == 360
    assert idea.read_csv(reader.saved()).X.shape == (1, 2 + 70)


def test_a_sample_of_lines_has_the_rare_ones(opened, rng):
    F = np.column_stack((share := rng.random(30_000), 1 - share))
    X = np.where(np.arange(len(F)) == 12_345, 0.5, rng.integers(2, size=len(F)))[:, None]
    reader = opened(idea.Population(X, F, X[:, :0]))
    assert re.fullmatch(r"A sample of 1,\d+ lines is drawn.", opened.page.inner_text("#notes"))
    x, y = reader.spot("x1", 0.5)
    opened.page.mouse.move(x - 13, y)
    assert reader.rows("#designs .pointed") == [12_345]


def test_a_notebook_shows_it_inline(opened, archive, front):
    opened.page.set_content(explore(archive)._repr_html_())
    reader = Reader(opened.page.frames[1])
    assert_picks(reader, archive, front.index)
    assert "path" in repr(explore(archive))


def test_bad_arguments(tmp_path):
    with pytest.raises(TypeError, match="a Result or a Population"):
        explore(np.eye(3), tmp_path / "front.html")
    with pytest.raises(OSError, match="cannot write"):
        explore(idea.Population(*[np.eye(3)] * 3), tmp_path / "missing" / "front.html")
    with pytest.raises(ValueError, match="no row has objective values"):
        explore(of_objectives([[np.nan, 1]]))
