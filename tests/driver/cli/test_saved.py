"""`idea-fast explore` and `idea-fast pick`."""

import shutil

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import idea_fast as idea
from idea_fast._cli import main
from idea_fast._storage.checkpoint import designs_in
from idea_fast.plot import explore

from ...conftest import ROOT
from ..problems import QUICK, VARIABLES, beam, fenced_plane, hostile, named, small

SENSES = ["--min", "mass", "--max", "stiffness"]
FOREIGN = """Trials of March

Name;Cost (€);Größe;score
"a\x1b[2J";10,5;1;0,5
b;12,5;2;0,9
c;13,5;3;0,8
=d;1,5;9;1,0
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trials.csv").write_text(FOREIGN, "utf-8")
    return tmp_path


def picked(capsys, *arguments):
    assert main(["pick", *arguments]) == 0
    return [int(line.split()[0]) for line in capsys.readouterr().out.splitlines()[1:]]


def model(design):
    f, g = beam(design)
    return {**f, **g, "job": f"={design['ribs']}"}


def test_a_checkpoint_gives_the_page_and_the_picks_of_its_run(folder, capsys):
    variables = VARIABLES | {
        "t": idea.Real(0, 1, step=0.25),
        "n": idea.Choice([16, 4, None, "a, ("]),
    }
    problem = named(model, variables, constraints={"stress": "== -5 +- 4"}, outputs=["job"])
    archive = idea.minimize(problem, **QUICK, archive="all", checkpoint="run.npz").archive
    assert main(["explore", "run.npz"]) == 0
    assert capsys.readouterr().out.startswith("96 designs: ")
    explore(archive, "ours.html")
    assert (folder / "run.html").read_bytes() == (folder / "ours.html").read_bytes()

    archive.to_csv("run.csv")
    rule = ["--constraint", "stress == -5 +- 4"]
    for source in ["run.npz"], ["run.npz", *SENSES], ["run.csv", *SENSES, *rule]:
        chosen = picked(capsys, source[0], "4", *source[1:], "--by", "spread", "--out", "four.csv")
        assert chosen == idea.pick(archive, 4, by="spread").tolist()
        assert_array_equal(idea.read_csv("four.csv", problem=problem).F, archive.F[chosen])

    table = archive.to_pandas()
    G = np.column_stack((archive.G, table.mass - 30))
    other = idea.Population(archive.X, table[["depth", "stiffness"]].to_numpy() * [1, -1], G)
    flags = "--min", "depth", "--max", "stiffness", "--constraint", "mass<=30"
    assert picked(capsys, "run.npz", "3", *flags) == idea.pick(other, 3).tolist()


def test_options_that_are_markup_or_objects_come_back_by_name(folder):
    functions = named(lambda _: [0, 0], {"f": idea.Choice([beam, float, (1, 2)])}, constraints=[])
    for k, problem in enumerate((hostile(), functions)):
        idea.minimize(problem, **QUICK, checkpoint=f"{k}.npz").population.to_csv("ours.csv")
        designs_in(folder / f"{k}.npz").to_csv("stored.csv")
        assert (folder / "stored.csv").read_text("utf-8") == (folder / "ours.csv").read_text(
            "utf-8"
        )


@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/data/*.npz")), ids=lambda path: path.stem)
def test_a_checkpoint_of_any_release_opens(path, folder, capsys):
    assert main(["explore", str(shutil.copy(path, folder / "run"))]) == 0
    assert "on the front" in capsys.readouterr().out
    assert (folder / "run").read_bytes() == path.read_bytes()


def test_numbered_columns_need_no_flags(capsys):
    rows = idea.minimize(small(fenced_plane, n_constr=1), **QUICK, archive="all").archive
    rows.to_csv("rows.csv")
    np.savez("rows.npz", X=rows.X, F=rows.F, G=rows.G)
    assert "say with --min and --max" in refusal(capsys, "pick", "rows.npz", "1")
    flags = "--min", "f1", "f2", "f3"
    for source in ["rows.csv"], ["rows.npz", *flags], ["rows.csv", *flags]:
        assert picked(capsys, source[0], "96", *source[1:]) == idea.pick(rows, 96).tolist()


def test_our_own_arrays_know_their_names_senses_and_limits(folder, capsys):
    problem = named(model, constraints={"stress": ">= -5"}, outputs=["job"])
    archive = idea.minimize(problem, **QUICK, archive="all", checkpoint="run.npz").archive
    picked(capsys, "run.npz", "96", "--out", "all.npz")
    for name in "run", "all":
        picked(capsys, f"{name}.npz", "1", "--out", f"{name}.csv")
    assert (folder / "all.csv").read_text() == (folder / "run.csv").read_text()
    assert idea.read_csv("all.csv", problem=problem).designs == [
        archive.designs[idea.pick(archive)[0]]
    ]


def test_the_journal_of_a_killed_run_is_read_too(folder, monkeypatch):
    def fatal(design):
        answers.append(model(design))
        return answers[-1] if len(answers) <= 30 else {}["killed"]

    monkeypatch.setattr("idea_fast._workers.evaluators.SLOW_ENOUGH_TO_KEEP", -1)
    for name, value in {"SLOW_ENOUGH_TO_KEEP": -1, "_WORK_PER_WRITE": 1e12}.items():
        monkeypatch.setattr(f"idea_fast._storage.checkpoint.{name}", value)
    monkeypatch.setattr("idea_fast._storage.checkpoint.Checkpoint.close", lambda _: None)
    answers = []
    with pytest.raises(KeyError):
        idea.minimize(named(fatal, outputs=["job"]), **QUICK, archive="all", checkpoint="run.npz")
    table = designs_in(folder / "run.npz").to_pandas()
    assert table[list(answers[0])].to_dict("records") == answers[:30]


def test_another_encoding_is_named_by_a_flag(folder, capsys):
    (folder / "trials.csv").write_text(FOREIGN, "cp1252")
    arguments = "trials.csv", "1", "--min", "cost", "Größe"
    assert "--encoding cp1252" in refusal(capsys, "pick", *arguments)
    assert len(picked(capsys, *arguments, "--encoding", "cp1252")) == 1


def test_a_table_from_elsewhere(capsys):
    flags = "--min", "cost", "--max", "SCORE", "--constraint", "Größe ≤ 5"
    assert main(["pick", "trials.csv", "4", *flags]) == 0
    assert capsys.readouterr().out.splitlines() == [
        "row        status      Name  Cost (€)  score  Größe",
        "  0  on the front  a\\x1b[2J      10.5    0.5      1",
        "  1  on the front         b      12.5    0.9      2",
        "  2     dominated         c      13.5    0.8      3",
        "  3    infeasible        =d       1.5      1      9",
    ]


def test_rules_add_up_and_may_be_on_an_objective(folder, capsys):
    lines = (f"{125_000 + k},{9 - k},{'n.c.' if k == 2 else k + 0.5}" for k in range(9))
    (folder / "a.csv").write_text("\n".join(("cost,mass,gap", *lines)))
    rules = "--constraint", "cost <= 125004", "cost > 125001"
    assert main(["pick", "a.csv", "4", "--min", "cost", "mass", *rules, "--out", "b.csv"]) == 0
    lines = capsys.readouterr().out.splitlines()[1:]
    assert sorted(line.split()[-3] for line in lines if "front" in line) == [
        "125002",
        "125003",
        "125004",
    ]
    assert "infeasible" in lines[3]
    assert len(picked(capsys, "b.csv", "4", "--min", "cost", "mass")) == 4


def test_only_a_page_of_ours_is_overwritten_unasked(folder, capsys):
    command = ["explore", "trials.csv", "--min", "cost", "score"]
    assert main(command) == main(command) == 0
    (folder / "trials.html").write_text("mine")
    capsys.readouterr()
    assert "not a page of ours" in refusal(capsys, *command)
    assert (folder / "trials.html").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("explore nothing.csv", "there is no file 'nothing.csv'"),
        ("explore trials.csv", "say with --min and --max which columns"),
        ("explore trials.csv --min cost mass", "no column 'mass'; it has 'Name', 'Cost (€)'"),
        ("explore trials.csv --min cost", "two columns or more"),
        ("explore trials.csv --min cost --max cost score", "both --min and --max"),
        ("explore trials.csv --min cost Name", "line 4: Name must be a number"),
        ("explore trials.csv --min cost score --constraint Größe", 'like "stress <= 250"'),
        ("pick trials.csv 1 --min cost score --constraint Größe==big", "a column with a number"),
        ("explore trials.csv --min cost score --out front.png", "--out must end in .html"),
        ("pick trials.csv 1 --min cost score --out trials.csv", "would overwrite"),
        ("pick trials.csv 5 --min cost score", "only 4 rows"),
        ("pick trials.csv --min cost score 2", "before the flags"),
        ("pick run.npz 1 --min mass weight", "no column 'weight'"),
        ("pick run.npz 1 --min mass metal", "'metal' of 'run.npz' has text"),
    ],
)
def test_a_mistake_gets_one_line(arguments, cause, capsys):
    idea.minimize(named(), **QUICK, checkpoint="run.npz")
    assert cause in refusal(capsys, *arguments.split())


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.csv", b"", "it is empty"),
        ("a.csv", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + b"," * 99, "is not text in the encoding"),
        ("a.csv", b'{"mass": 1, "stiffness": 2}', "is no table"),
        ("a.csv", b"Dear all\nthe run is done\n", "it has no columns"),
        ("a.csv", b"mass,stiffness\n", "no rows"),
        ("a.xlsx", b"PK\x03\x04", "save it as CSV"),
        ("a.npz", b"PK\x03\x04", "damaged"),
    ],
)
def test_a_file_that_is_no_table_gets_one_line(name, content, cause, folder, capsys):
    (folder / name).write_bytes(content)
    assert cause in refusal(capsys, "explore", name, *SENSES)
    assert not list(folder.glob("*.html"))


def refusal(capsys, *arguments):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    out, errors = capsys.readouterr()
    assert (out, errors.count("\n")) == ("", 1)
    return errors


def test_a_limit_on_percentages(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("eff,f1,f2\n77.2%,2,2\n90%,1,1\n")
    for limit, row in ("<= 80%", "0"), ("<= 0.8", "0"), (">= 99 %", "1"):
        main(["pick", "a.csv", "1", "--constraint", f"eff {limit}"])
        out, errors = capsys.readouterr()
        assert (out.splitlines()[1].split()[0], "No design meets" in errors) == (row, row == "1")
    with pytest.raises(SystemExit, match="2"):
        main(["pick", "a.csv", "1", "--constraint", "eff <= 80"])
    assert "has percentages" in capsys.readouterr().err
