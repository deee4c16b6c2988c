"""Someone else's table: dates, money, percentages and words, and saving it as it was given."""

import csv

import pandas as pd
import pytest

import idea_fast as idea
from idea_fast._cli import main

pytestmark = pytest.mark.xdist_group("browser")


@pytest.fixture
def with_column(opened, tmp_path):
    def open_table(name, cells):
        n = len(cells)
        table = pd.DataFrame({"f1": range(n), "f2": range(n, 0, -1), name: cells})
        table.to_csv(tmp_path / "theirs.csv", index=False)
        return opened(idea.read_csv(tmp_path / "theirs.csv"))

    return open_table


def sorted_by(reader, name):
    reader.page.get_by_label(f"Sort by {name}").click()
    return reader.rows("#designs tr")


def notices(reader):
    return reader.page.inner_text("#notices")


@pytest.mark.parametrize(
    "form",
    ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y-%m-%d", "%b %d, %Y", "%Y-%m-%dT%H:%M", "%d-%b-%y"],
)
def test_dates_have_a_true_order_and_a_range(form, with_column):
    days = pd.to_datetime(["2026-01-02", None, "2026-04-02 10:30", "2025-11-23"], format="ISO8601")
    reader = with_column("Due", days.strftime(form).fillna(""))
    assert (sorted_by(reader, "Due"), sorted_by(reader, "Due")) == ([3, 0, 2, 1], [2, 0, 3, 1])
    assert days[0].strftime(form) in reader.page.locator("#designs td").all_text_contents()
    assert "2026-01-01" in reader.axis("Due").locator(".tick").all_text_contents()
    reader.type("Due", "at least", "2026-01-02")
    reader.type("Due", "at most", "2026-04-02")
    assert (reader.rows("#designs tr"), notices(reader)) == ([2, 0], "")
    assert reader.box("Due", "at most").input_value() == "2026-04-02"
    for text in "02/01/2026", "2026-02-30":
        reader.type("Due", "at least", text)
        reader.settle()
        assert f"“{text}” is no limit" in reader.page.inner_text("#notes")


def test_where_day_and_month_cannot_be_told_apart_it_asks(with_column):
    reader = with_column("Due", ["02/01/2026", "01/04/2026", "02/11/2025"])
    assert "Due: day and month cannot be told apart" in notices(reader)
    assert not reader.box("Due", "at least").count()
    reader.page.get_by_label("Read Due").select_option("day first")
    assert sorted_by(reader, "Due") == [2, 0, 1]
    reader.page.get_by_label("Read Due").select_option("month first")
    reader.type("Due", "at least", "2026-01-01")
    reader.settle()
    reader.page.reload()
    reader.settle()
    assert reader.rows("#designs tr") == [1, 0]


@pytest.mark.parametrize(
    "cells",
    [
        ["$1,038.71", "", "$19.24", "($5.00)", "-$7.50"],
        ["1.038,71 €", "", "19,24 €", "-5,00 €", "-7,50 €"],
    ],
)
def test_money_has_a_true_order_and_a_range(cells, with_column):
    reader = with_column("Price", cells)
    assert sorted_by(reader, "Price") == [4, 3, 2, 0, 1]
    reader.type("Price", "at most", 19.24)
    assert reader.page.locator("#designs td:last-child").all_text_contents() == cells[4:1:-1]


def test_money_can_be_an_objective_but_only_in_one_currency(tmp_path):
    (path := tmp_path / "a.csv").write_text('f1,f2\n"$1,038.71",1\n$19.24,2\n')
    assert idea.read_csv(path).F[:, 0].tolist() == [1038.71, 19.24]
    path.write_text("f1,f2\n$5,1\n€6,2\n", "utf-8")
    with pytest.raises(ValueError, match="f1 has several currencies"):
        idea.read_csv(path)


def test_percentages_are_shown_and_typed_as_such(with_column):
    reader = with_column("Yield (%)", ["78%", "90%", "7%", "93.5%"])
    assert reader.page.locator("#designs td:last-child").first.inner_text() == "78%"
    assert "20%" in reader.axis("Yield (%)").locator(".tick").all_text_contents()
    for typed in "90", "90%":
        reader.type("Yield (%)", "at least", typed)
        assert reader.rows("#designs tr") == [1, 3]
    reader.page.click("#clear")
    reader.type("Yield (%)", "at most", 7)
    assert reader.rows("#designs tr") == [2]


def test_percentages_among_plain_numbers_get_a_notice(with_column):
    assert "only some cells have a % sign" in notices(with_column("Yield", ["78%", "90", "0.5"]))


@pytest.mark.parametrize("word", ["n/a", "tbd"])
def test_a_few_words_among_numbers_count_as_no_value(word, with_column):
    reader = with_column("Life", [10, word, 9, 100, 30, 40, 50, 60, 70, word])
    assert f"Life: 2 cells have words, such as “{word}”" in notices(reader)
    assert sorted_by(reader, "Life") == [2, 0, 4, 5, 6, 7, 8, 3, 1, 9]
    assert reader.page.locator("#designs td:last-child").last.inner_text() == word
    reader.type("Life", "at least", 50)
    assert reader.rows("#designs tr") == [6, 7, 8, 3]


def test_codes_stay_text_and_blanks_go_last(with_column):
    reader = with_column("Part", ["", "010", "007", "n/a", "020", "030"])
    assert (sorted_by(reader, "Part"), notices(reader)) == ([2, 1, 4, 5, 3, 0], "")
    assert sorted_by(reader, "Part") == [3, 5, 4, 1, 2, 0]


@pytest.mark.parametrize("n", [16, 60])
def test_the_colour_key_names_every_value_or_says_how_many(n, with_column):
    reader = with_column("Plant", names := [f"site {k}" for k in range(n)])
    reader.page.select_option("#colour", "Plant")
    if n == 16:
        assert reader.page.locator("#key > span").all_text_contents() == names
    else:
        assert reader.page.text_content("#key") == "site 0site 5960 values, in order"


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_cells_come_back_as_they_were_given(delimiter, opened, tmp_path):
    given = [
        ["", "Status", "Cost", "=Note", "Yield", "Due", "Mass", "Load"],
        ["1", "ok", "$1,038.70", 'a;b,"c"\nd', "78%", "13/01/2026", "1.50", "-2e3"],
        ["2", "", "-$19.20", "=cmd()", "", "", "+2.0", "n/a"],
        ["3", "no ", "$5.00", "-1+1", "7.0%", "02/04/2026", "", "12"],
    ]
    with (path := tmp_path / "theirs.csv").open("w", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(given)
    goals = ["--min", "Mass", "Cost", "--constraint", "Load <= 0"]
    assert main(["explore", str(path), *goals, "--out", str(tmp_path / "theirs.html")]) == 0
    reader = opened(idea.read_csv(path, objectives=["Mass", "Cost"]))
    opened.page.goto((tmp_path / "theirs.html").as_uri())
    reader.show("infeasible", "failed")
    with reader.saved().open(newline="", encoding="utf-8-sig") as file:
        saved = list(csv.reader(file, delimiter=delimiter))
    ours = [["row", "page_status"], ["0", "on the front"], ["1", "failed"], ["2", "infeasible"]]
    guarded = {"=Note", "=cmd()", "-1+1"}
    expected = [["'" * (cell in guarded) + cell for cell in line] for line in given]
    assert saved == [first + rest for first, rest in zip(ours, expected, strict=True)]


def test_a_variable_that_crowds_at_its_bound_keeps_its_whole_axis(with_column):
    reader = with_column("Wall", [40 - k * 1e-7 for k in range(40)] + [24, 30, 35])
    assert reader.axis("Wall").locator(".tick").all_text_contents() == ["25", "30", "35", "40"]


def test_several_of_many_options_can_be_typed(with_column):
    reader = with_column("Plant", [f"site {k}" for k in range(16)])
    reader.type("Plant", "contains", "site 1, Site 15")
    assert reader.rows("#designs tr") == [1, 15]


def test_a_limit_outlasts_another_reading_of_the_dates(with_column):
    reader = with_column("Due", ["02/01/2026", "01/04/2026", "02/11/2025"])
    reader.page.get_by_label("Read Due").select_option("day first")
    reader.type("Due", "at least", "2026-02-01")
    assert reader.rows("#designs tr") == [1]
    reader.page.get_by_label("Read Due").select_option("month first")
    assert reader.rows("#designs tr") == [0]


def test_a_column_named_row_is_told_from_the_pages_own(with_column):
    headings = with_column("row", [7, 8, 9]).page.locator("#headings th").all_text_contents()
    assert headings == ["row here", "status", "f1", "f2", "row"]
