import csv
import io
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import idea_fast as idea

from ..problems import NAMES, VARIABLES, hostile, named

COATS = [None, "-40 °C", "007", (1, 2), 0.5, 1, 1.0, True, "é;ü", 2**60 + 1, object(), object()]
COATS += ["=a", "'=a"]
PROBLEM = named(variables=VARIABLES | {"coat": idea.Choice(COATS)})


@pytest.fixture(scope="module")
def members():
    return idea.minimize(PROBLEM, pop_size=80, n_gen=1, seed=1).population


@pytest.fixture
def path(members, tmp_path):
    members.to_csv(tmp_path / "front.csv")
    return tmp_path / "front.csv"


def saved(text, delimiter=",", number=str, **options):
    rows, out = list(csv.reader(io.StringIO(text))), io.StringIO()
    csv.writer(out, delimiter=delimiter, **options).writerows(
        [number(cell) if re.fullmatch(r"-?\d+\.\d+(e-\d+)?", cell) else cell for cell in row]
        for row in rows
    )
    return out.getvalue()


def comma(cell):
    return cell.replace(".", ",")


SAVED = {
    "as it is": str.encode,
    "with a mark": lambda t: t.encode("utf-8-sig"),
    "tabs": lambda t: saved(t, "\t").encode(),
    "remarks": lambda t: ("# of March, by hand\n#" + t + "#\n# the end\n").encode(),
    "european": lambda t: ("sep=;\r\n" + saved(t, ";", comma)).encode(),
    "quoted commas": lambda t: saved(t, ",", comma, quoting=csv.QUOTE_ALL).encode(),
    "15 digits": lambda t: saved(t, "|", lambda c: f"{float(c):.14E}").encode(),
    "a true minus": lambda t: saved(t, ",", lambda c: c.replace("-", "\u2212")).encode(),
    "title and gaps": lambda t: ("Beams, March\n\n" + t.replace("\n", "\n,,,\n\n")).encode(),
    "capitals": lambda t: t.replace("mass", " MASS (kg)").replace("True", "TRUE").encode(),
    "old Mac": lambda t: t.replace("\n", "\r").encode(),
    "header again": lambda t: (t + t.partition("\n")[0]).encode(),
    "pandas": lambda t: pd.read_csv(io.StringIO(t)).iloc[:, ::-1].to_csv().encode(),
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_a_file_as_spreadsheets_save_it_gives_the_same_designs(save, members, path):
    path.write_bytes(save(path.read_text("utf-8")))
    read = idea.read_csv(path, problem=PROBLEM)
    for ours, theirs in zip(vars(read).values(), vars(members).values(), strict=True):
        assert_allclose(ours, theirs, rtol=1e-12)
    assert_array_equal(idea.pick(read, 3), idea.pick(members, 3))


@pytest.mark.parametrize("encoding", ["cp1252", "mac-roman", "utf-16", "utf-16-le", "utf-32"])
def test_another_encoding_is_refused_until_it_is_named(encoding, members, path):
    members.to_csv(path, encoding=encoding)
    with pytest.raises(ValueError, match="encoding="):
        idea.read_csv(path, problem=PROBLEM)
    with pytest.raises(ValueError, match="unknown encoding"):
        idea.read_csv(path, problem=PROBLEM, encoding="klingon")
    assert_array_equal(idea.read_csv(path, problem=PROBLEM, encoding=encoding).X, members.X)
    before = path.read_bytes()
    with pytest.raises(ValueError, match="ascii cannot hold"):
        members.to_csv(path, encoding="ascii")
    assert path.read_bytes() == before
    members.to_csv(path, encoding="utf-8-sig")
    assert path.read_bytes().count("\ufeff".encode()) == 1


def test_without_a_problem_text_columns_are_choices(members, path):
    read = idea.read_csv(path, **NAMES)
    assert list(map(type, read.designs[0].values())) == [float, float, int, str, str]
    assert len({design["coat"] for design in read.designs}) == len(COATS)
    assert_array_equal(idea.pick(read, 3), idea.pick(members, 3))
    again = idea.minimize(PROBLEM, pop_size=80, n_gen=1, x0=read, archive="all")
    assert_array_equal(again.archive.X, members.X)


def test_formulas_come_back_as_the_text_that_they_were(tmp_path):
    members = idea.minimize(hostile(), pop_size=40, n_gen=1, seed=1).population
    members.to_csv(path := tmp_path / "front.csv")
    assert idea.read_csv(path, problem=hostile()).designs == members.designs


@pytest.mark.parametrize(
    ("text", "F"),
    [
        ("x;f1;f2\n1;1.234,5;2.000\n", [[1234.5, 2000]]),
        ('x,f1,f2\n1,"1,234.5","2,000"\n', [[1234.5, 2000]]),
        ("x;f1;f2\n1;1\u00a0234,5;(3)\n", [[1234.5, -3]]),
        ("x,f1,f2\n1,12.5%,1.234\n", [[0.125, 1.234]]),
        ("x,f1,f2\n1,#N/A,-inf\n2,,\nA note\n", [[np.nan, -np.inf], [np.nan, np.nan]]),
    ],
)
def test_numbers(text, F, tmp_path):
    (path := tmp_path / "a.csv").write_text(text, "utf-8")
    assert_array_equal(idea.read_csv(path).F, F)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x;f1;f2\n1;1.234;2\n", "line 2: '1.234' is ambiguous"),
        ("x;f1;f2\n1.234;1;2\n", "line 2: '1.234' is ambiguous"),
        ("x,f1,f2\n1,0,5,2\n", "line 2: it has 4 fields, and the header 3"),
        ("x,f1,f2\n1,2,3\n4,5", "line 3: it has 2 fields"),
        ("x,f1,f2\n1,2,3 kg\n", "line 2: f2 must be a number, not '3 kg'"),
        ("x;f1;f2\n7;2;3;4\n5;2;3;4\n", "line 2: it has 4 fields, and the header 3"),
        ("0.1 0.9\n0.4 0.5 0.6\n", "line 2: it has 3 fields"),
        ("# x cost mass\n1 2 3\n", "no column 'f1'; it has 'x', 'cost', 'mass'"),
        ("0,1\n0.5,0.25\n", "no column 'f1'; it has '0', '1'"),
        ("f1,f2\n1,9\n2,8\n3,7\n6,24\n", "line 5: it is the sum of the rows above"),
        (
            "x,f1,f2\n" + "".join(f"0.{k},1,2\n" for k in range(9)) + "Other,1,1\n",
            "line 11: x must",
        ),
        ("x,x,f1,f2\n1,2,3,4\n", "two columns named x"),
        ("x,f1,f2\n", "no rows"),
        ("a,b\n1,2\n", "no column 'f1'; it has 'a', 'b'"),
        ("", "it is empty"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_what_cannot_be_read_is_named(text, message, tmp_path):
    (path := tmp_path / "a.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        idea.read_csv(path)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,1,2.5,wood", "ribs must be a whole number"),
        (",1,2,wood", "depth must be"),
        ("1,1,2,tin", "'tin'"),
    ],
)
def test_a_row_that_is_no_design_of_the_problem_is_named(row, message, tmp_path):
    (path := tmp_path / "a.csv").write_text(
        f"{','.join(VARIABLES)},mass,stiffness,stress\n{row},1,2,3\n"
    )
    with pytest.raises(ValueError, match=f"line 2: .*{message}"):
        idea.read_csv(path, problem=named())


FRONT = [[0.5, 9], [1.5, 4], [2.25, 1]]
PUBLISHED = {
    "spaces": "0.5 9\n1.5 4\n2.25 1\n",
    "aligned": "  5.0e-01\t 9 \r\n  1.5e+00\t 4 \r\n  2.25\t 1 \r\n\r\n",
    "tabs at the ends": "0.5\t9\t\n1.5\t4\t\n2.25\t1\t\n",
    "commas": "0.5, 9\n1.5, 4\n2.25, 1",
    "decimal commas": "0,5;9\n1,5;4\n2,25;1",
    "decimal commas and spaces": "0,5 9\n1,5 4\n2,25 1",
    "remarks": "# run 1 of ten\n0.5 9 # best\n#7 7\n1.5 4\n\n# 8 8\n2.25 1\n#\n",
    "remarks and commas": "#a front\n0.5,9 # best\n1.5,4\n2.25,1\n",
    "a header after #": "# f1 is the cost, and f2 the mass\n# f1 f2\n0.5 9\n1.5 4\n2.25 1\n",
    "from 0": "x0,f0,f1\n7,0.5,9\n7,1.5,4\n7,2.25,1\n",
    "R": '"f1" "f2"\n"7" 0.5 9\n"a b" 1.5 4\n"2" 2.25 1\n',
    "R with commas": '"f1","f2"\n"1",0.5,9\n"2",1.5,4\n"3",2.25,1\n',
    "R without quotes": "f1\tf2\n1\t0.5\t9\n2\t1.5\t4\n3\t2.25\t1\n",
    "a column named #": "#,f1,f2\n#1,0.5,9\n#2,1.5,4\n#3,2.25,1\n",
    "blanks": "x,y,f1,f2\n,,0.5,9\n1,,1.5,4\n,a,2.25,1\n",
    "totals": "x,f1,f2\n1,0.5,9\n2,1.5,4\n3,2.25,1\nTotal:,4.25,14\n",
    "one total": "x,f1,f2\n1,0.5,9\n2,1.5,4\n3,2.25,1\nSUM,,14\n",
    "totals in German": "x;f1;f2\n1;0,5;9\n2;1,5;4\n3;2,25;1\nSumme;4,25;14\n",
    "totals with no label": "x,f1,f2\n1,0.5,9\n2,1.5,4\n3,2.25,1\n,4.25,14\n",
    "rounded means": "x,f1,f2\na,0.5,9\nb,1.5,4\nc,2.25,1\nAverage,1.42,4.67\n",
}


@pytest.mark.parametrize("text", PUBLISHED.values(), ids=PUBLISHED)
def test_a_front_as_the_field_publishes_it(text, tmp_path):
    (path := tmp_path / "front").write_bytes(text.encode())
    assert idea.read_csv(path).F.tolist() == FRONT


def test_a_last_design_is_not_taken_for_totals(tmp_path):
    (path := tmp_path / "a.csv").write_text("pool,f1,f2\nmax,1,9\nmin,2,8\nsum,3,7\n")
    assert len(idea.read_csv(path).F) == 3


def test_figures_are_never_headings(tmp_path):
    (path := tmp_path / "a.csv").write_text("0.5,9\n1.5,4\n")
    with pytest.raises(ValueError, match="no header, so its columns are f1 to f2"):
        idea.read_csv(path, objectives=["0.5", "9"])
    assert idea.read_csv(path, objectives={"f2": "max", "f1": "min"}).F[0].tolist() == [9, 0.5]


@pytest.mark.parametrize(
    "summary", ["Best,,1,7", "Min,,1,7\nMax,,4,9\nMean,2,2.333,8", "median,,2,8\nTotal,,7,24"]
)
def test_labelled_summaries_are_no_designs(summary, tmp_path):
    (path := tmp_path / "a.csv").write_text(f"id,x,f1,f2\na,1,1,9\nb,2,2,8\nc,3,4,7\n{summary}\n")
    assert idea.read_csv(path).F.tolist() == [[1, 9], [2, 8], [4, 7]]


def test_row_names_from_r_may_have_been_sorted(tmp_path):
    (path := tmp_path / "a.txt").write_text("f1 f2\n3 1 9\n1 2 8\n2 4 7\n")
    assert idea.read_csv(path).F.tolist() == [[1, 9], [2, 8], [4, 7]]
