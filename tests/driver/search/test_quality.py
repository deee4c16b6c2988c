"""The fronts are good, at the paper's settings and on awkward problems."""

import functools
import warnings

import numpy as np
import pytest

import idea_fast as idea

from ..problems import DTLZ2, like_dtlz2

pytestmark = pytest.mark.compiled


@pytest.mark.parametrize(
    ("name", "most_igd", "least_hv"),
    [
        ("dtlz2", 0.196, 0.793),
        ("wfg4", 1.2, 0.79),
        ("idtlz1", 0.10, 0.005),
        ("maf6", 0.01, 0.128),
        ("dtlz1", 0.0665, 0.97),
    ],
)
def test_the_papers_settings(name, most_igd, least_hv, variant):
    problem = idea.get_problem(name, n_obj=5)
    front = problem.pareto_front()
    results = [idea.minimize(problem, seed=seed, variant=variant) for seed in (1, 2, 3)]
    assert results[0].n_eval == 126 * (1000 if name == "wfg4" else 500)
    assert np.mean([idea.igd(result.F, front) for result in results]) <= most_igd
    assert np.mean([idea.hypervolume(result.F, front=front) for result in results]) >= least_hv


def mean_igd(problem, variant, **options):
    """On DTLZ2 itself, whatever the problem made of its objectives."""
    runs = [
        idea.minimize(problem, pop_size=91, n_gen=250, seed=seed, variant=variant, **options)
        for seed in (1, 2, 3)
    ]
    assert all(np.isfinite(run.F).all() for run in runs)
    return np.mean([idea.igd(DTLZ2.evaluate(run.X), DTLZ2.pareto_front()) for run in runs])


@functools.cache
def usual_igd(variant):
    return mean_igd(DTLZ2, variant)


def failing_where(bad):
    def fun(X):
        F = DTLZ2.evaluate(X)
        F[(X[:, 4] > 0.6) | (X[:, 5] < 0.3), 1] = bad
        return F

    return like_dtlz2(fun)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_region_that_fails(bad, variant):
    with pytest.warns(RuntimeWarning, match="evaluations failed"):
        assert mean_igd(failing_where(bad), variant) <= 1.1 * usual_igd(variant)


@pytest.mark.parametrize("penalty", [1e10, np.finfo(float).max])
def test_plus_bears_a_region_that_is_penalised(penalty):
    assert mean_igd(failing_where(penalty), "plus") <= 1.1 * usual_igd("plus")


def test_scales_far_apart_and_below_zero(variant):
    scaled = like_dtlz2(lambda X: (DTLZ2.evaluate(X) - 7) * [1e-12, 1, 1e12])
    assert mean_igd(scaled, variant) <= 1.1 * usual_igd(variant)


@pytest.mark.parametrize("value", [0.0, 0.3, 1.0])
def test_identical_rows_recover(value, variant):
    assert mean_igd(DTLZ2, variant, x0=np.full((91, 12), value)) <= 1.1 * usual_igd(variant)


@pytest.mark.filterwarnings("ignore:no feasible design")
def test_a_start_with_nothing_feasible(variant):
    def fun(X):
        return DTLZ2.evaluate(X), np.abs(X[:, 2:] - 0.5) - 0.05

    problem = like_dtlz2(fun, n_constr=10)
    assert idea.minimize(problem, pop_size=91, n_gen=1, seed=1).feasible is False
    assert mean_igd(problem, variant) <= 1.1 * usual_igd(variant)


def test_a_constant_objective(variant):
    def fun(X):
        return np.column_stack([DTLZ2.evaluate(X), np.full(len(X), 5.0)])

    problem = idea.Problem(fun, DTLZ2.xl, DTLZ2.xu, n_obj=4, vectorized=True)
    with warnings.catch_warnings(action="error"):
        assert mean_igd(problem, variant) <= 1.1 * usual_igd(variant)


def test_a_short_run_of_plus_keeps_every_patch_of_the_front():
    result = idea.minimize(
        idea.get_problem("maf7"), pop_size=3000, n_gen=60, seed=1, variant="plus"
    )
    assert len(set(map(tuple, result.F[:, :2] > 0.5))) == 4


def test_binary_variables_find_the_whole_front(variant):
    def fun(x):
        return [x[:8].sum() + x[8:].sum(), 8 - x[:8].sum() + x[8:].sum()]

    problem = idea.Problem(fun, 0, np.ones(30), n_obj=2, integrality=True)
    result = idea.minimize(problem, pop_size=30, n_gen=100, seed=1, variant=variant)
    assert set(map(tuple, result.F)) == {(k, 8 - k) for k in range(9)}


@pytest.mark.parametrize(("name", "n_obj", "pop_size"), [("dtlz2", 35, 1500), ("dtlz4", 60, 700)])
def test_plus_converges_with_many_objectives_and_many_members(name, n_obj, pop_size):
    problem = idea.get_problem(name, n_obj=n_obj)
    F = idea.minimize(problem, variant="plus", pop_size=pop_size, n_gen=100, seed=1).F
    assert np.median(np.linalg.norm(F, axis=1)) < 1.1
