import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import idea_fast as idea

from ..problems import DTLZ2, NAMES, QUICK, VARIABLES, assert_same_run, beam, named, plane, small

LIMITED = {"constraints": {"stress": "<= -1"}}


@pytest.fixture
def earlier():
    return idea.minimize(named(**LIMITED), **QUICK, archive="all")


def test_every_form_gives_the_same_run(earlier, variant, tmp_path):
    (rows := earlier.archive).to_csv(tmp_path / "earlier.csv")
    table = rows.to_pandas()
    forms = [
        rows,
        table.iloc[:, ::-1].rename(columns=str.upper).assign(remark="new"),
        pd.concat([table, table]),
        table.to_dict("records"),
        tmp_path / "earlier.csv",
        str(tmp_path / "earlier.csv"),
    ]
    options = {**QUICK, "variant": variant, "archive": "all"}
    first = idea.minimize(named(**LIMITED), **options, known=earlier)
    assert (first.n_eval, first.n_gen, len(first.archive.F)) == (96, 8, 192)
    assert first.archive.to_pandas()[:96].equals(table)
    for known in forms:
        assert_same_run(idea.minimize(named(**LIMITED), **options, known=known), first)


@pytest.mark.parametrize("kept", [{}, {"archive": "all"}])
def test_the_same_seed_pays_for_nothing_twice(kept, variant):
    calls = []
    problem = small(lambda x: calls.append(tuple(x)) or plane(x))
    options = {"pop_size": 30, "n_gen": 1, "seed": 1, "variant": variant}
    last_week = idea.minimize(problem, **options, **kept)
    idea.minimize(problem, **{**options, "n_gen": 20}, known=last_week.to_pandas())
    assert len(calls) == len(set(calls)) == 630


def test_only_the_rest_of_a_small_space_is_evaluated():
    problem = idea.Problem(plane, 0, [2, 2, 2], n_obj=3, integrality=True)
    known = idea.minimize(problem, pop_size=10, n_gen=2, archive="all")
    assert idea.minimize(problem, pop_size=10, known=known, unique=True).n_eval == 7


@pytest.mark.filterwarnings("ignore:.*evaluations failed")
def test_known_failures_are_not_tried_again_and_are_not_this_runs():
    problem = idea.Problem(lambda x: plane(x) if x[0] else None, 0, [2] * 3, n_obj=3, integrality=1)
    known = idea.minimize(problem, pop_size=5, unique=True)
    again = idea.minimize(problem, pop_size=5, unique=True, known=known)
    assert (known.n_failed, again.n_failed, again.errors) == (9, 0, [])


@pytest.mark.compiled
def test_a_short_run_builds_on_a_good_front():
    run = {"variant": "plus", "seed": 1}
    known = idea.minimize(DTLZ2, n_gen=100, **run)
    result = idea.minimize(DTLZ2, n_gen=5, known=known, **run)
    ours, theirs = (idea.hypervolume(r, front=DTLZ2.pareto_front()) for r in (result, known))
    assert ours > 0.99 * theirs


def test_an_optimiser_has_them_at_once(earlier):
    opt = idea.IDEA.from_variables(VARIABLES, **{**NAMES, **LIMITED}, pop_size=99, known=earlier)
    opt = pickle.loads(pickle.dumps(opt))
    assert (opt.n_eval, opt.n_gen, len(opt.population.F)) == (0, 0, 96)
    assert set(map(tuple, earlier.F)) & set(map(tuple, opt.result().F))
    opt.tell(list(map(beam, opt.ask())))
    assert opt.n_eval == 99


def test_a_checkpoint_takes_them_in_once_and_knows_others(earlier, tmp_path):
    options = {"pop_size": 12, "archive": "all", "checkpoint": tmp_path / "run"}
    first = idea.minimize(named(**LIMITED), n_gen=2, known=earlier, **options)
    again = idea.minimize(named(**LIMITED), n_gen=3, known=earlier, **options)
    assert_array_equal(again.archive.X[:-12], first.archive.X)
    with pytest.raises(ValueError, match="known differs"):
        idea.minimize(named(**LIMITED), n_gen=4, known=earlier.population, **options)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda t: t.assign(depth=t.depth.where(t.index != 3, 7)), r"known\[3\]\['depth'\] is 7"),
        (lambda t: t.assign(metal="tin"), "'tin', which is no option"),
        (lambda t: t.drop(columns="stress"), "known lacks 'stress'"),
        (lambda t: t.drop(columns="ribs").to_dict("records"), r"known\[0\] lacks 'ribs'"),
        (lambda t: t.assign(mass="heavy"), "'mass' in known"),
        (lambda t: np.ones((3, 7)), "a table with headings"),
    ],
)
def test_bad_rows_are_named(spoil, words, earlier):
    with pytest.raises((TypeError, ValueError), match=words):
        idea.minimize(named(pytest.fail), known=spoil(earlier.archive.to_pandas()))


@pytest.mark.filterwarnings("ignore:.*evaluations failed")
def test_each_failure_is_known_once_from_any_number_of_sources(tmp_path):
    problem = small(lambda x: np.array(plane(x)) * [np.nan if x[0] > 0.7 else 1, 1, 1])
    first, second = (idea.minimize(problem, **{**QUICK, "seed": s}, archive="all") for s in (1, 2))
    first.archive.to_csv(tmp_path / "first.csv")
    known = [first, tmp_path / "first.csv", second, second.archive.to_pandas()]
    third = idea.minimize(problem, **QUICK, archive="all", known=known)
    distinct = [len(np.unique(run.archive.X, axis=0)) for run in (first, second)]
    assert first.n_failed
    assert len(third.archive.X) == sum(distinct) + third.n_eval
