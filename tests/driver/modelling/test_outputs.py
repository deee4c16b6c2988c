import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import idea_fast as idea

from ..problems import HOSTILE, NAMES, QUICK, VARIABLES, assert_same_run, beam, named

OUTPUTS = ["job", "runtime", "serial", "converged"]


def simulate(design):
    f, g = beam(design)
    return {
        **f,
        **g,
        "job": HOSTILE[design["ribs"] % 5],
        "runtime": np.float64(design["depth"]) if design["ribs"] > 2 else None,
        "serial": 2**60 + design["ribs"],
        "converged": np.bool_(design["ribs"] % 2),
    }


def check(rows):
    columns = rows._columns()
    assert list(columns)[-4:] == OUTPUTS
    for name in OUTPUTS:
        assert columns[name] == [simulate(design)[name] for design in rows.designs]


def test_they_stay_with_their_designs_wherever_those_go(variant, tmp_path):
    problem, options = named(simulate, outputs=OUTPUTS), {**QUICK, "variant": variant}
    assert_same_run(idea.minimize(problem, **options), idea.minimize(named(), **options))
    options.update(archive="front", checkpoint=tmp_path / "run")
    idea.minimize(problem, **options)
    with ThreadPoolExecutor(2) as pool:
        result = idea.minimize(problem, **{**options, "n_gen": 12}, executor=pool)
    result = pickle.loads(pickle.dumps(result))
    result.archive.to_csv(tmp_path / "front.csv")
    again = idea.minimize(problem, **QUICK, known=tmp_path / "front.csv", archive="all")
    saved = idea.read_csv(tmp_path / "front.csv", problem=problem)
    for rows in result, result.population, result.archive, saved, again.archive:
        check(rows)
    assert result.to_pandas().serial.tolist() == [2**60 + d["ribs"] for d in result.designs]


@pytest.mark.parametrize("form", [list, lambda rows: pd.DataFrame(rows, dtype=object)[::-1]])
def test_they_are_told_too(form):
    opt = idea.IDEA.from_variables(VARIABLES, **NAMES, outputs=OUTPUTS, **QUICK)
    while not opt.done:
        opt.tell(form([design | simulate(design) for design in opt.ask()]))
    check(opt.result())


def test_repeats_keep_their_own():
    numbers = itertools.count()
    problem = idea.Problem.from_variables(
        lambda d: {"a": d["n"], "b": -d["n"], "job": Path(str(next(numbers)))},
        {"n": idea.Integer(0, 2)},
        objectives=["a", "b"],
        outputs=["job"],
    )
    result = idea.minimize(problem, pop_size=4, n_gen=3, unique=False, archive="all")
    assert result.archive.to_pandas().job.tolist() == list(map(str, range(12)))


@pytest.mark.filterwarnings("ignore:.*evaluations failed")
def test_a_failure_may_lack_them():
    problem = named(lambda d: simulate(d) if d["ribs"] > 3 else None, outputs=["job"])
    table = idea.minimize(problem, **QUICK, archive="all").archive.to_pandas()
    assert (table.job.isna() == (table.ribs <= 3)).all()


@pytest.mark.parametrize(
    ("model", "outputs", "words"),
    [
        (simulate, ["jobs"], "lacks the output 'jobs'"),
        (lambda d: {**simulate(d), "job": [1]}, ["job"], "'job' must be a number or a text"),
        (simulate, ["mass"], "'mass' is used twice"),
        (simulate, "job", "outputs must list names"),
    ],
)
def test_bad_outputs(model, outputs, words):
    with pytest.raises((TypeError, ValueError), match=words):
        idea.minimize(named(model, outputs=outputs), **QUICK)


@pytest.mark.parametrize("job", ["1e5", "-5", "NA", "007", "(3)", "None", 1e-7, 10**20, -5])
def test_text_that_looks_like_a_number_stays_text(job, tmp_path):
    problem = named(lambda d: {**simulate(d), "job": job}, outputs=["job"])
    idea.minimize(problem, **QUICK).to_csv(tmp_path / "front.csv")
    assert set(idea.read_csv(tmp_path / "front.csv", problem=problem).to_pandas().job) == {job}


@pytest.mark.parametrize("archive", [None, "front"])
def test_outputs_are_kept_for_the_rows_that_can_show_them_alone(archive, tmp_path):
    def model(d):
        return {"f": d["x"], "g": d["y"], "log": f"{d['x']:.200f}"}

    variables = {"x": idea.Real(0, 1), "y": idea.Real(0, 1)}
    problem = idea.Problem.from_variables(
        model, variables, objectives={"f": "max", "g": "min"}, outputs=["log"]
    )
    options = {"pop_size": 20, "n_gen": 25, "seed": 1, "checkpoint": tmp_path / "run.npz"}
    result = idea.minimize(problem, **options, archive=archive)
    for table in (rows.to_pandas() for rows in (result.population, result.archive) if rows):
        assert table.log.map(float).tolist() == table.x.tolist()
    assert archive or (tmp_path / "run.npz").stat().st_size < 30_000
