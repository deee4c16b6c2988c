import csv
import json
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import idea_fast as idea
from idea_fast._cli import main
from idea_fast.plot import explore

from ...conftest import environment
from ..problems import AS_IN_CSV, fenced_plane, named, small

BRIEF = ["--pop-size", "10", "--n-gen", "4", "--seed", "1"]

MODEL = """
import idea_fast as idea
from tests.driver.problems import fenced_plane, hostile, named, small
print("loading")
beam, markup = named(), hostile()
problem = small(fenced_plane, n_constr=1)
broken = small(lambda x: float("oops"))
calls = []
def tiring(x):
    calls.append(x)
    if len(calls) > 25:
        raise KeyboardInterrupt
    return x
interrupted = small(tiring)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "model.py").write_text(MODEL)
    return tmp_path


@pytest.mark.compiled
def test_dtlz2_at_the_papers_settings(python):
    lines = python("-m", "idea_fast", "run", "dtlz2", "--n-obj", "5", "--seed", "1").splitlines()
    igd, hv = lines[2].split(), lines[3].split()
    assert float(igd[1]) <= 0.196
    assert float(hv[1]) >= 0.793
    assert (igd[2:], hv[2:]) == (["published", "0.19488"], ["(exact)", "published", "0.79494"])


def test_other_settings_than_the_papers_are_pointed_out(capsys):
    assert main(["run", "DTLZ2", "--n-obj", "5", *BRIEF, "--threads", "1"]) == 0
    assert "published 0.19488 with 126 members and 500 generations" in capsys.readouterr().out


def test_json_is_alone_on_standard_output(capsys):
    assert main(["run", "model.py:problem", *BRIEF, "--variant", "plus", "--json"]) == 0
    printed = capsys.readouterr()
    facts = json.loads(printed.out)
    assert (facts["n_eval"], facts["variant"], facts["igd"]) == (40, "plus", None)
    assert "loading" in printed.err


def test_the_files_hold_the_front_to_the_last_bit():
    expected = idea.minimize(small(fenced_plane, n_constr=1), pop_size=10, n_gen=4, seed=1)
    for out in ("front.csv", "front.NPZ"):
        assert main(["run", "model.py", *BRIEF, "--out", out, "--checkpoint", "run.npz"]) == 0
    table = np.genfromtxt("front.csv", delimiter=",", names=True)
    assert table.dtype.names == ("x1", "x2", "x3", "f1", "f2", "f3", "g1")
    assert_array_equal(table.tolist(), np.hstack([expected.X, expected.F, expected.G]))
    with np.load("front.NPZ") as archive:
        assert_array_equal(archive["F"], expected.F)


@pytest.mark.parametrize(
    ("n_obj", "name", "start"), [(3, "a.png", b"\x89PNG"), (4, "a.pdf", b"%PDF")]
)
def test_a_plot_is_written(n_obj, name, start, folder):
    assert main(["run", "maf6", "--n-obj", str(n_obj), *BRIEF, "--plot", name]) == 0
    assert (folder / name).read_bytes().startswith(start)


@pytest.mark.filterwarnings("always:interrupted")
def test_ctrl_c_keeps_what_there_is(folder, capsys):
    assert main(["run", "model.py:interrupted", *BRIEF, "--out", "front.csv"]) == 130
    assert all("interrupted at generation 2" in text for text in capsys.readouterr())
    assert (folder / "front.csv").exists()
    assert main(["run", "model.py:interrupted", "--pop-size", "30"]) == 130
    assert "from 25 evaluations" in capsys.readouterr().out


def test_a_fault_in_the_model_keeps_its_traceback():
    with pytest.raises(ValueError, match="oops"):
        main(["run", "model.py:broken"])


def test_problems_and_version(capsys):
    assert main(["problems"]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 1 + 18
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"idea-fast {idea.__version__}\n"


def test_reproduce_reports_runs_that_are_already_saved(folder, capsys):
    (folder / "reproduction").mkdir()
    rows = "problem,n_obj,variant,seed,igd,hv,hv_method,seconds\ndtlz2,8,plus,1,9,1,approximate,1\n"
    (folder / "reproduction/runs.csv").write_text(rows)
    assert (
        main(
            ["reproduce", "--problem", "dtlz2", "--n-obj", "8", "--variant", "plus", "--runs", "1"]
        )
        == 0
    )
    printed = capsys.readouterr().out
    assert (
        "| plus | IGD | 0 of 1 | 12.00 | 0 of 1 |\n| plus | HV | 1 of 1 | 1.00 | 1 of 1 |"
        in printed
    )
    assert "approximate at m = 8" in (folder / "reproduction/report.md").read_text()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "required: command"),
        ("run dtzl2", "unknown problem 'dtzl2'; the nearest are: dtlz2"),
        ("run dtlz2 --n-obj five", "--n-obj: must be a whole number"),
        ("run dtlz2 --pop 5", "unrecognized arguments: --pop"),
        ("run dtlz2 --n-gen 0", "n_gen must be at least 1, not 0"),
        ("run dtlz2 --variant best", "unknown variant 'best'"),
        ("run dtlz2 --threads 99999", "--threads is 99999; the limit is"),
        ("run model.py:broken --out front.xlsx", "--out must end in .csv or .npz"),
        ("run model.py:broken --out nowhere/front.csv", "cannot write --out 'nowhere/front.csv'"),
        ("run model.py:broken --plot model.py/a.png", "cannot write --plot"),
        ("run model.py:broken --out a.npz --checkpoint ./a.npz", "the same file"),
        ("run model.py:broken --out a.csv --known ./a.csv", "--out and --known are the same"),
        ("run dtlz2 --checkpoint .", "cannot write checkpoint '.': it is a folder"),
        ("run dtlz2 --checkpoint model.py", "damaged, or no checkpoint"),
        ("run missing.py:problem", "there is no file 'missing.py'"),
        ("run model.py:problme", "model.py has no 'problme'; it has: idea,"),
        ("run model.py:calls", "problem must be a Problem"),
        ("run model.py --n-obj 4", "--n-obj is 4, but model.py has 3 objectives"),
        ("reproduce --n-obj 3", "the paper has only"),
        ("reproduce --out model.py", "File exists"),
    ],
)
def test_a_mistake_gets_one_line(command, message, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(command.split())
    printed = capsys.readouterr()
    (line,) = printed.err.replace("loading\n", "").splitlines()
    assert message in line
    assert printed.out == ""


WITHOUT_EXTRAS = """
import subprocess
import sys
sys.modules.update(dict.fromkeys(["matplotlib", "pymoo", "scipy", "dask", "distributed"]))
from idea_fast._cli import main
sys.stderr = sys.stdout
for command in "run dtlz2 --n-gen 2", "run dtlz2 --plot a.png", "reproduce":
    try:
        main(command.split())
    except SystemExit:
        pass
try:
    import idea_fast.pymoo
except ImportError as error:
    print(error)
"""


@pytest.mark.compiled
def test_the_core_runs_alone_and_each_missing_extra_is_named(python):
    *run, plot, reproduce, pymoo = python("-c", WITHOUT_EXTRAS).splitlines()
    assert run[-1].startswith("time")
    assert plot.endswith("idea-fast[plot]")
    assert reproduce.endswith("idea-fast[reproduce]")
    assert pymoo.endswith("idea-fast[pymoo]")


@pytest.mark.compiled
@pytest.mark.parametrize("n_obj", ["32", "500"])
def test_metrics_at_many_objectives(n_obj, capsys):
    assert main(["run", "dtlz2", "--n-obj", n_obj, "--n-gen", "3", "--seed", "1", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert 0 <= facts["hv"] < 1 < facts["igd"]


@pytest.mark.parametrize("count", ["2e3", "2,000", "2_000", "2000.0", "0.2E4"])
def test_counts_as_people_write_them(count, capsys):
    assert (
        main(["run", "dtlz2", "--pop-size", "4e2", "--max-evals", count, "--grow", "--json"]) == 0
    )
    facts = json.loads(capsys.readouterr().out)
    assert (facts["pop_size"], facts["n_eval"], facts["n_gen"] > 5) == (400, 2000, True)


@pytest.mark.parametrize(
    "count", ["1,5", "10,00", "0,100", "1.5", "1e-1", "nan", "inf", "1e99999999", "ten"]
)
def test_what_is_no_count(count, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["run", "dtlz2", "--n-gen", count])
    assert (
        f"--n-gen: must be a whole number, such as 10000, 10,000 or 1e4, not '{count}'"
        in capsys.readouterr().err
    )


def test_a_budget_of_time(capsys):
    assert main(["run", "dtlz2", "--pop-size", "10", "--max-time", "0.01"]) == 0
    assert "reached max_time=0.01" in capsys.readouterr().out


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_archive_is_what_is_written_and_picked_from(capsys, folder):
    archive = idea.minimize(named(), pop_size=10, n_gen=4, seed=1, archive="front").archive
    command = ["run", "model.py:beam", *BRIEF, "--archive", "--out", "front.csv"]
    assert main([*command, "--plot", "front.html"]) == 0
    assert f"{len(archive.F)} designs in the archive" in capsys.readouterr().out
    assert [float(row["mass"]) for row in read_csv(folder / "front.csv")] == archive.F[
        :, 0
    ].tolist()
    explore(archive, folder / "ours.html")
    assert (folder / "front.html").read_bytes() == (folder / "ours.html").read_bytes()

    assert main([*command, "--pick", "3", "--json"]) == 0
    expected = archive.to_pandas().iloc[idea.pick(archive, 3)].to_dict("records")
    assert json.loads(capsys.readouterr().out)["picked"] == expected
    assert [row["metal"] for row in read_csv(folder / "front.csv")] == [
        d["metal"] for d in expected
    ]


def test_picked_designs_are_printed_and_names_stay_text(capsys, folder):
    assert main(["run", "model.py:beam", *BRIEF, "--pick", "2"]) == 0
    assert capsys.readouterr().out.splitlines()[-3].split()[:4] == [
        "depth",
        "rate",
        "ribs",
        "metal",
    ]
    assert main(["run", "model.py:markup", *BRIEF, "--archive", "all", "--out", "all.csv"]) == 0
    rows = read_csv(folder / "all.csv")
    assert (len(rows), list(rows[0])) == (40, AS_IN_CSV)


def test_too_many_picks_lose_no_work(capsys, folder):
    with pytest.raises(SystemExit, match="2"):
        main(["run", "model.py:broken", *BRIEF, "--pick", "11"])
    assert "--pick is 11, but there are only 10 members" in capsys.readouterr().err
    with pytest.raises(SystemExit, match="2"):
        main(
            ["run", "model.py:beam", *BRIEF, "--archive", "all", "--pick", "41", "--out", "all.csv"]
        )
    assert "only 40 designs" in capsys.readouterr().err
    assert len(read_csv(folder / "all.csv")) == 40


UNRULY = """
import ctypes, os, shutil, subprocess, sys, idea_fast as idea
os.chdir("/")
def model(design):
    ctypes.CDLL(None).puts(b"from C")
    subprocess.run(["echo", "from a child"])
    print("from Python", file=sys.__stdout__)
    shutil.rmtree(os.environ["PURGED"], ignore_errors=True)
    return design["Δ"], -design["Δ"]
problem = idea.Problem.from_variables(model, {"Δ": idea.Real(0, 1)}, objectives=["a", "b"])
"""


def test_the_results_outlast_whatever_the_model_does(folder):
    (folder / "unruly.py").write_text(UNRULY, "utf-8")
    (folder / "scratch").mkdir()
    command = [sys.executable, "-m", "idea_fast", "run", "unruly.py:problem", "--pop-size", "3"]
    command += ["--n-gen", "1", "--pick", "1", "--checkpoint", "run.npz", "--out", "scratch/a.csv"]
    settings = {
        "PYTHONIOENCODING": "ascii",
        "PURGED": str(folder / "scratch"),
        "TMPDIR": str(folder),
    }
    done = subprocess.run(command, env=environment(**settings), capture_output=True, text=True)
    assert "from" not in done.stdout.replace("from 3 evaluations", "")
    assert r"\u0394" in done.stdout
    assert (done.returncode, done.stderr.count("from "), (folder / "run.npz").exists()) == (
        2,
        9,
        True,
    )
    (kept,) = folder.glob("idea-fast-*/a.csv")
    assert str(kept) in done.stderr


FRAGILE = """
import os, idea_fast as idea
print("loading")

def model(d):
    print("evaluating")
    if d["n"] == 3:
        os._exit(7)
    return {"a": d["x"], "b": d["n"] - d["x"], "job": f"job {d['n']}"}

variables = {"x": idea.Real(0, 1, step=0.1), "n": idea.Integer(1, 3)}
problem = idea.Problem.from_variables(model, variables, objectives=["a", "b"], outputs=["job"])
"""


@pytest.mark.compiled
def test_a_fragile_model_on_workers_from_last_weeks_files(python, folder):
    (folder / "fragile.py").write_text(FRAGILE)
    (folder / "known.csv").write_text("n;x;a;b\n1;0,5;0,5;0,5\n")
    (folder / "start.csv").write_text("x,n\n0.3,3\n0.3,1\n")
    flags = "--workers 2 --timeout 60 --on-error skip --asynchronous --tol 1e-3 --archive all"
    files = "--known known.csv --x0 start.csv --out all.csv --pop-size 2 --n-gen 2 --json"
    facts = json.loads(python("-m", "idea_fast", "run", "fragile.py", *f"{flags} {files}".split()))
    assert (facts["n_eval"], python.errors.count("loading")) == (4, 1)
    assert facts["errors"] == {"crash: its process exited with status 7": facts["n_failed"]}
    lines = set((folder / "all.csv").read_text().splitlines())
    assert {"0.5,1,0.5,0.5,", "0.3,3,nan,nan,", "0.3,1,0.3,0.7,job 1"} < lines
