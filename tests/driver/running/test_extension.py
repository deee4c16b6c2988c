import shutil

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import idea_fast as idea

from ...conftest import ROOT
from ..problems import DTLZ2, assert_same_run, fenced_plane, plane, small


def finished(opt, problem=None):
    while not opt.done:
        opt.tell((problem or small()).evaluate(opt.ask()))
    return opt


def optimiser(**options):
    return idea.IDEA(0, [1, 1, 1], n_obj=3, pop_size=12, seed=1, **options)


@pytest.mark.parametrize(
    ("first", "second", "n_eval"),
    [
        ({"n_gen": 5}, {"n_gen": 9}, 108),
        ({"max_evals": 50}, {"max_evals": 101}, 101),
        ({"n_gen": 5}, {"max_evals": 101}, 101),
        ({"n_gen": 5, "max_evals": 80}, {"n_gen": 9, "max_evals": 80}, 80),
    ],
)
def test_a_checkpoint_and_extend_go_on_alike(first, second, n_eval, variant, tmp_path):
    log, options = [], {"pop_size": 12, "variant": variant, "archive": "all"}
    problem = small(lambda x: log.append(x) or plane(x))
    before = idea.minimize(problem, **options, **first, seed=1, checkpoint=tmp_path / "run")
    after = idea.minimize(problem, **options, **second, checkpoint=tmp_path / "run", recheck=False)
    assert after.n_eval == len(log) == n_eval
    assert_array_equal(after.archive.X, log)
    assert_array_equal(after.history.best[: before.n_gen], before.history.best)
    opt = finished(optimiser(**first, variant=variant))
    opt.extend(**second)
    assert_same_run(finished(opt).result(), after)


def test_a_budget_that_is_not_spent_stays():
    opt = finished(optimiser(n_gen=5, max_evals=80))
    opt.extend(n_gen=100)
    assert (opt.done, opt.progress) == (False, 0.75)
    assert finished(opt).result().message == "reached max_evals=80"


def test_time_can_be_extended():
    opt = finished(optimiser(max_time=1e-9))
    opt.extend(max_time=1000)
    assert not opt.done


def test_asked_rows_still_await_their_values():
    X = (opt := optimiser(n_gen=1)).ask()
    opt.extend(n_gen=2)
    opt.tell(small().evaluate(X))
    assert_array_equal(opt.population.X, X)
    assert finished(opt).n_gen == 2


@pytest.mark.compiled
def test_a_grown_population_does_not_shrink_again():
    opt = idea.IDEA(DTLZ2.xl, DTLZ2.xu, n_obj=3, pop_size=900, n_gen=10, grow=True, seed=1)
    finished(opt, DTLZ2).extend(n_gen=100)
    opt.tell(DTLZ2.evaluate(opt.ask()))
    assert len(opt.population.X) == 900


@pytest.mark.compiled
@pytest.mark.parametrize("name", ["dtlz2", "wfg4"])
def test_it_ends_as_well_as_a_run_that_was_planned_so(name, variant, tmp_path):
    problem, volumes = idea.get_problem(name), []
    for seed in range(3):
        options = {"variant": variant, "seed": seed, "checkpoint": tmp_path / str(seed)}
        idea.minimize(problem, n_gen=150, **options)
        runs = [
            idea.minimize(problem, n_gen=400, **options | other)
            for other in ({}, {"checkpoint": None})
        ]
        volumes.append([idea.hypervolume(run.F, front=problem.pareto_front()) for run in runs])
    assert np.divide(*np.mean(volumes, axis=0)) >= 0.995


def test_format_1_is_carried_on(tmp_path, variant):
    path = shutil.copy(ROOT / f"tests/data/format-1-{variant}.npz", tmp_path)
    problem = small(fenced_plane, n_constr=1, maximize=[0, 0, 1])
    options = {
        "pop_size": 12,
        "x0": [1, 1, 1],
        "variant": variant,
        "checkpoint": path,
        "recheck": False,
    }
    assert idea.minimize(problem, n_gen=25, **options).n_eval == 300


@pytest.mark.parametrize(
    ("totals", "message"),
    [
        ({}, "at least one of n_gen"),
        ({"n_gen": 4}, "n_gen was 5, and is now 4"),
        ({"max_evals": 30}, "max_evals is now 30, while the run has used 60"),
        ({"n_gen": 7.5}, "whole number"),
        ({"n_gen": 10**12}, "archive.*the limit"),
    ],
)
def test_a_bad_total_changes_nothing(totals, message):
    opt = finished(optimiser(n_gen=5, archive="all"))
    with pytest.raises((TypeError, ValueError), match=message):
        opt.extend(**totals)
    assert opt.result().message == "reached n_gen=5"
