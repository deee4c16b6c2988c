"""The reader's decision: keeping it, passing it on, and seeing what it means."""

import numpy as np
import pandas as pd
import pytest

import idea_fast as idea
from idea_fast._cli import main
from idea_fast.plot import explore

from ...browser import Reader
from ..modelling.test_arrays import OPTIONS, TRIP
from ..problems import named
from .girder import assert_picks, assert_saves, of_objectives

pytestmark = [
    pytest.mark.xdist_group("browser"),
    pytest.mark.filterwarnings("ignore:.*evaluations failed"),
]


def decide(reader):
    page = reader.page
    reader.show("dominated")
    reader.type("mass", "at most", 30)
    reader.axis("metal").get_by_text("wood").click()
    reader.axis("metal").get_by_text("steel").click()
    page.get_by_label("Hide rate").click()
    page.get_by_label("Move ribs left").click()
    page.select_option("#colour", "metal")
    page.select_option("#x", "depth")
    page.get_by_label("Sort by ribs").click()
    reader.settle()
    for k in 0, 2, 1:
        page.locator("#picks button").nth(k).click()
    return seen_by(reader)


def seen_by(reader):
    reader.settle()
    page = reader.page
    return {
        "count": page.inner_text("#count"),
        "mass": reader.limits("mass"),
        "options": page.locator("[aria-pressed=true]").all_text_contents(),
        "axes": page.locator(".name").all_text_contents(),
        "menus": [page.input_value(menu) for menu in ("#colour", "#x", "#y")],
        "pins": reader.marked("pinned"),
        "picks": reader.picks(),
        "sorted": page.locator("[aria-sort]").all_text_contents(),
        "ticks": reader.axis("mass").locator(".tick").all_text_contents(),
    }


def test_the_choice_outlasts_a_reload_and_going_back(opened, archive, table, tmp_path):
    reader, page = opened(archive), opened.page
    untouched, chosen = seen_by(reader), decide(reader)
    assert all(chosen[part] != untouched[part] for part in chosen)
    page.reload()
    assert seen_by(reader) == chosen
    (elsewhere := tmp_path / "other.html").write_text("<link rel=icon href=data:,>")
    page.goto(elsewhere.as_uri())
    page.go_back()
    assert seen_by(reader) == chosen
    within = table[(table.mass <= 30) & (table.metal != "titanium") & (table["size"] >= 2)]
    assert_saves(reader, archive, within.sort_values("ribs", kind="stable").index)


def test_an_address_that_is_pasted_is_followed(opened, archive):
    reader, page = opened(archive), opened.page
    chosen, address = decide(reader), page.url
    page.click("#clear")
    reader.settle()
    page.goto(address)
    page.wait_for_selector("[aria-pressed=true]")
    assert seen_by(reader) == chosen


@pytest.mark.parametrize("damage", ["cut", "letter", "%zz", "other designs"])
def test_a_damaged_or_outdated_address_opens_the_whole_front(damage, opened, archive):
    reader, page = opened(archive), opened.page
    decide(reader)
    (file, _, choice), rows = page.url.partition("#"), archive
    if damage == "other designs":
        rows = archive._take(np.arange(len(archive.X))[::-1])
    else:
        changed = choice[:40] + chr(ord(choice[40]) ^ 1) + choice[41:]
        choice = {"cut": choice[:-9], "letter": changed}.get(damage, damage)
    whole = seen_by(opened(rows))
    assert page.is_hidden("#bad-address")
    page.goto("about:blank")
    page.goto(f"{file}#{choice}")
    assert seen_by(reader) == whole
    assert page.is_visible("#bad-address")


@pytest.mark.parametrize("in_a_notebook", [False, True])
def test_a_saved_page_opens_with_the_choice(in_a_notebook, opened, archive, tmp_path):
    reader, page = opened(archive), opened.page
    if in_a_notebook:
        page.goto("about:blank")
        page.set_content(explore(archive)._repr_html_())
        (reader := Reader(page.frames[1])).settle()
    chosen = decide(reader)
    (copy := tmp_path / "choice.html").write_bytes(reader.saved("#save-page").read_bytes())
    page.goto(copy.as_uri())
    colleague = Reader(page)
    assert seen_by(colleague) == chosen
    page.click("#clear")
    colleague.settle()
    page.reload()
    assert seen_by(colleague)["mass"] == (-np.inf, np.inf)

    archive.to_csv(tmp_path / "choice.csv")
    with pytest.raises(SystemExit, match="2"):  # It would write over the saved page.
        main(["explore", str(tmp_path / "choice.csv"), "--min", "mass", "coût"])


def test_the_plots_zoom_to_the_limits(opened, rng):
    F = np.column_stack((share := rng.random(10_000), 1 - share))
    reader, page = opened(of_objectives(F)), opened.page

    def width_of_the_picks():
        reader.settle()
        return page.locator("#point-marks").evaluate("(svg) => svg.getBBox().width")

    reader.type("f1", "at least", 0.5)
    reader.type("f1", "at most", 0.53)
    assert width_of_the_picks() > 200
    ticks = list(map(float, reader.axis("f2").locator(".tick").all_text_contents()))
    assert 0.47 <= min(ticks) < max(ticks) <= 0.5
    reader.brush("f1", 0.25, 0.75)
    assert reader.limits("f1") == pytest.approx((0.5075, 0.5225), abs=1e-3)
    page.uncheck("#zoom")
    assert width_of_the_picks() < 40


def test_a_pin_that_breaks_the_limits_says_so(opened, archive, front):
    reader, page = opened(archive), opened.page
    heavy, light = front.mass.idxmax(), front.mass.idxmin()
    for row in heavy, light:
        reader.go_to(row)
        page.keyboard.press("Enter")
    reader.type("mass", "at most", front.mass.median())
    statuses = page.locator("#comparison .status").all_text_contents()
    assert statuses == ["outside your limits on mass; on the front", "on the front"]
    assert reader.marked("pinned.outside") == [[heavy]] * 2
    assert page.locator("#comparison td.broken:not(.status)").inner_text().startswith("✕")


def test_no_suggestion_is_the_compromise_again(opened):
    F = np.column_stack((share := np.linspace(0, 1, 41), 1 - share))
    reader = opened(population := of_objectives(F))
    opened.page.fill("#n-picks", "3")
    opened.page.keyboard.press("Enter")
    assert idea.pick(F)[0] in idea.pick(F, 3, by="spread")
    assert_picks(reader, population, range(41), n=3)
    for button in opened.page.locator("#picks button").all():
        button.click()
    assert reader.marked("pinned")[0] == reader.picks()


def fragile(d):
    if d["k"] == 1:
        raise ValueError("the <b>mesh</b> is too coarse")
    return {"a": d["k"], "b": np.nan if d["k"] == 2 else -d["k"], "g": d["k"] ** 2, "h": d["k"]}


@pytest.mark.parametrize("source", ["result", "checkpoint"])
def test_a_design_says_why_it_failed_or_is_infeasible(source, opened, tmp_path):
    goals = {"objectives": ["a", "b"], "constraints": {"g": "<= 12.5", "h": ">= 0.25"}}
    problem, path = named(fragile, {"k": idea.Integer(0, 4)}, **goals), tmp_path / "run.npz"
    options = {"x0": [[k] for k in range(5)], "pop_size": 5, "n_gen": 1, "archive": "all"}
    result = idea.minimize(problem, **options, on_error="skip", checkpoint=path)
    reader = opened(result.archive)
    if source == "checkpoint":
        assert main(["explore", str(path), "--out", str(opened.path)]) == 0
        opened.page.reload()
    reader.show("infeasible", "failed")
    assert opened.page.locator("#designs td:nth-child(2)").all_text_contents()[:3] == [
        "infeasible: h must be ≥ 0.25, and is 0.25 under",
        f"failed: {result.errors[0].reason}",
        "failed: no value for b",
    ]
    opened.page.locator("#designs tr").last.click()
    expected = f"infeasible: g must be ≤ 12.5, and is {result.archive.G[4, 0]} over"
    assert opened.page.inner_text("#comparison .status") == expected


def test_going_to_a_row_by_its_number(opened, archive, table, front):
    reader, page = opened(archive), opened.page
    for row in front.index[-1], table.index[table.status == "infeasible"][-1]:
        reader.go_to(row)
        assert reader.rows("#designs .pointed") == [row]
    assert_saves(reader, archive, front.index)
    reader.go_to(len(table))
    assert page.inner_text("#no-row") == f"The rows are 0 to {len(table) - 1}."


def test_a_saved_file_has_row_numbers_statuses_and_blanks(opened, archive, table):
    (reader := opened(archive)).show("dominated", "infeasible", "failed")
    saved = pd.read_csv(reader.saved(), keep_default_na=False)
    assert list(saved) == ["row", "status", *archive.to_pandas()]
    assert (saved.row.tolist(), saved.status.tolist()) == (list(table.index), list(table.status))
    assert (saved.mass == "").tolist() == table.mass.isna().tolist()


def test_orders_subsets_and_shares_are_cells(opened):
    result = idea.minimize(TRIP, **OPTIONS)
    reader = opened(result)
    assert "route" not in opened.page.locator(".name").all_text_contents()
    assert result.to_pandas().route[0] in opened.page.locator("#designs td").all_text_contents()
    assert np.array_equal(idea.read_csv(reader.saved(), problem=TRIP).X, result.X)
