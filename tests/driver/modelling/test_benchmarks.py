import csv
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pymoo.problems import get_problem as pymoo_problem

import idea_fast as idea
from idea_fast._problems.benchmarks import CATALOGUE

from ... import twins

with (Path(__file__).parents[2] / "data/front_checks.csv").open() as file:
    FRONT_CHECKS = list(csv.DictReader(file))


def members(problem, rng):
    X = rng.uniform(problem.xl, problem.xu, (40, problem.n_var))
    X[0], X[1] = problem.xl, problem.xu
    return X


@pytest.mark.parametrize("m", [2, 3, 5, 10, 15])
@pytest.mark.parametrize("name", ["dtlz1", "dtlz2", "dtlz3", "dtlz4", "maf7"])
def test_dtlz_equals_pymoo(name, m, rng):
    ours = idea.get_problem(name, n_obj=m)
    theirs = pymoo_problem(name.replace("maf", "dtlz"), n_var=ours.n_var, n_obj=m)
    X = members(ours, rng)
    assert_allclose(ours.evaluate(X), theirs.evaluate(X), rtol=0, atol=1e-9)


@pytest.mark.parametrize(("m", "n_var"), [(5, None), (5, 6), (8, None), (15, None)])
@pytest.mark.parametrize("number", range(1, 10))
def test_wfg_equals_pymoo(number, m, n_var, rng):
    ours = idea.get_problem(f"wfg{number}", n_obj=m, n_var=n_var)
    theirs = pymoo_problem(f"wfg{number}", n_var=ours.n_var, n_obj=m, k=m - 1)
    X = members(ours, rng)
    if number > 1:  # WFG1 magnifies the rounding errors around its optimum
        X[2:20, m - 1 :] = rng.normal(0.35, 0.001, (18, ours.n_var - m + 1)) * ours.xu[m - 1 :]
    assert_allclose(ours.xu, theirs.xu)
    assert_allclose(ours.evaluate(X), theirs.evaluate(X), rtol=0, atol=1e-9)


@pytest.mark.parametrize("m", [2, 3, 8])
def test_problems_made_from_dtlz(m, rng):
    def dtlz(number, X):
        return pymoo_problem(f"dtlz{number}", n_var=X.shape[1], n_obj=m).evaluate(X)

    def ours(name):
        return idea.get_problem(name, n_obj=m, n_var=m + 6).evaluate(X)

    X = rng.random((30, m + 6))
    assert_allclose(ours("idtlz1"), dtlz(1, X).sum(axis=1, keepdims=True) - dtlz(1, X), atol=1e-9)
    g = ((X[:, m - 1 :] - 0.5) ** 2).sum(axis=1, keepdims=True)
    assert_allclose(ours("idtlz2"), 1 + g - dtlz(2, X), atol=1e-9)
    bent = X.copy()
    bent[:, 1 : m - 1] = (1 + 2 * g * X[:, 1 : m - 1]) / (2 + 2 * g)
    assert_allclose(ours("maf6"), dtlz(2, bent) / (1 + g) * (1 + 100 * g), atol=1e-9)


def test_rounding_lets_wfg1_reach_its_front(rng):
    plain, rounded = (idea.get_problem(name, n_obj=5) for name in ("wfg1", "wfg1-rounded"))
    X = members(plain, rng)
    assert_allclose(rounded.evaluate(X), plain.evaluate(X), atol=1e-4)
    x = np.where(np.arange(14) < 4, 0, 0.35 + 1e-6) * plain.xu
    assert rounded.evaluate(x).tolist() == [0, 0, 0, 0, 10]
    assert plain.evaluate(x)[0] > 0.5


@pytest.mark.compiled
@pytest.mark.parametrize("row", FRONT_CHECKS, ids=lambda row: f"{row['problem']}-{row['n_obj']}")
def test_fronts_match_their_fingerprints(row):
    front = idea.get_problem(row["problem"], n_obj=int(row["n_obj"])).pareto_front()
    got = [len(front), *front.mean(axis=0)[[0, -1]], *front.max(axis=0)[[0, -1]]]
    expected = [float(value) for value in list(row.values())[2:]]
    # The fingerprints of these two came from a coarser search.
    assert_allclose(got, expected, rtol=0.1 if row["problem"] in ("wfg1", "wfg2") else 1e-5)


@pytest.mark.parametrize("m", [2, 3, 30])
@pytest.mark.parametrize("name", CATALOGUE)
def test_every_front_exists_and_nothing_dominates_it(name, m, rng, monkeypatch):
    monkeypatch.setattr("idea_fast._problems.fronts.USUAL_SIZE", 100)
    problem = idea.get_problem(name, n_obj=m)
    front = problem.pareto_front()
    assert front.shape[1] == m
    assert 20 < len(front) <= 100
    F = problem.evaluate(members(problem, rng))
    assert twins.non_dominated(np.vstack([front, F + 1e-4]))[: len(front)].mean() > 0.9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "dltz2"}, "unknown problem 'dltz2'; the nearest are: .*dtlz2"),
        ({"name": "sphere"}, "choose from: dtlz1"),
        ({"name": "dtlz2", "n_obj": 1}, "n_obj must be at least 2, not 1"),
        ({"name": "dtlz2", "n_obj": 5, "n_var": 4}, "n_var must be at least 5, not 4"),
        ({"name": "wfg2", "n_obj": 5, "n_var": 7}, "n_var is 7.*even"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        idea.get_problem(**arguments)


@pytest.mark.parametrize("name", CATALOGUE)
def test_a_denser_front_is_the_same_front(name):
    problem = idea.get_problem(name, n_obj=3)
    sparse, dense = problem.pareto_front(n=500), problem.pareto_front(n=40_000)
    usual = problem.pareto_front()
    assert 3.5 < len(dense) / len(usual) < 4.5
    assert idea.igd(dense, usual) < idea.igd(sparse, usual) / 4


def test_a_front_too_small_or_too_large():
    for n, cause in (2, "n must be at least 3, not 2"), (10**9, "the limit is 2,000,000"):
        with pytest.raises(ValueError, match=cause):
            idea.get_problem("dtlz2").pareto_front(n=n)
