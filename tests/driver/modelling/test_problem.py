import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.variable import Binary
from pymoo.problems import get_problem

import idea_fast as idea
from idea_kernels._problems import evaluate_jitted

from ..problems import QUICK, assert_same_run, fenced_plane, plane, small


def test_plain_vectorised_and_jitted_functions_give_the_same_run():
    def at_once(X):
        return np.transpose(plane(X.T)), 0.5 - X[:, 0] - X[:, 1]

    compiled_plane = numba.njit(plane)
    jitted = numba.njit(lambda x: (compiled_plane(x), [0.5 - x[0] - x[1]]))
    expected = idea.minimize(small(fenced_plane, n_constr=1), **QUICK)
    for problem in small(at_once, n_constr=1, vectorized=True), small(jitted, n_constr=1):
        assert_same_run(idea.minimize(problem, **QUICK), expected)


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("fun", "n_constr"),
    [(lambda x: x * 2, 0), (lambda x: ((x[0] * 2, x[1] * 2, x[2] * 2), x[0]), 1)],
)
def test_a_jitted_function_never_leaves_compiled_code(fun, n_constr, rng):
    X, F, G = rng.random((500, 3)), np.empty((500, 3)), np.empty((500, n_constr))
    assert not any(list(left) for left, _ in evaluate_jitted(numba.njit(fun), X, F, G))
    assert_array_equal(F, 2 * X)
    assert_array_equal(G, X[:, :n_constr])


@pytest.mark.compiled
def test_a_jitted_function_that_the_loop_cannot_take_still_runs(rng):
    X = rng.random((50, 3))
    mixed_tuple = numba.njit(lambda x: (x[0], 1, x[2]))
    assert_array_equal(small(mixed_tuple).evaluate(X), X * [1, 0, 1] + [0, 1, 0])


@pytest.mark.compiled
def test_a_jitted_functions_faults_reach_the_user(rng):
    @numba.njit
    def fun(x):
        if x[0] > 0.9:
            raise ArithmeticError("diverged")
        return x if x[1] < 0.9 else x[:2]

    X = 0.8 * rng.random((400, 3))
    X[333, 1] = 1
    with pytest.raises(ValueError, match=r"shape \(3,\), not \(2,\)"):
        small(fun).evaluate(X)
    X[222, 0] = 1
    with pytest.raises(ArithmeticError, match="diverged"):
        small(fun).evaluate(X)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_function_may_overwrite_its_argument_and_reuse_its_answer(vectorized):
    answer = np.empty((12, 3) if vectorized else 3)

    def careless(x):
        answer[:] = np.transpose(plane(x.T))
        x[:] = np.nan
        return answer

    result = idea.minimize(small(careless, vectorized=vectorized), **QUICK)
    assert_same_run(result, idea.minimize(small(), **QUICK))


def test_one_row_gives_one_row():
    f, g = small(fenced_plane, n_constr=1).evaluate([1, 0, 0.5])
    assert (f.tolist(), g.tolist()) == ([1, 0, 1], [-0.5])
    assert small().pareto_front() is None


def test_masked_values_are_failures():
    F = small(lambda X: np.ma.masked_greater(X, 0.5), vectorized=True).evaluate([[0, 1, 0]])
    assert_array_equal(F, [[0, np.nan, 0]])


@pytest.mark.parametrize(
    ("fun", "options", "message"),
    [
        (lambda x: x[:2], {}, r"objectives must have shape \(3,\), not \(2,\)"),
        (lambda x: 1.0, {}, r"shape \(3,\), not \(\)"),
        (lambda X: X.T, {"vectorized": True}, r"shape \(12, 3\), not \(3, 12\)"),
        (plane, {"n_constr": 1}, r"n_constr=1, fun must return a pair \(f, g\)"),
        (fenced_plane, {"n_constr": 2}, r"constraints must have shape \(2,\), not \(1,\)"),
        (fenced_plane, {}, "objectives must be an array of real numbers"),
    ],
)
def test_a_wrong_shape_is_named(fun, options, message):
    with pytest.raises(ValueError, match=message):
        idea.minimize(small(fun, **options), **QUICK)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"fun": None}, TypeError, "fun must be callable, not None"),
        ({"xl": [0, 2]}, ValueError, r"xl\[1\] = 2.0 is above xu\[1\] = 1.0"),
        ({"xl": None}, TypeError, "xl is None"),
        ({"xl": [0, None]}, ValueError, r"xl must be finite.*xl\[1\] is nan"),
        ({"xu": [np.inf, 1]}, ValueError, r"xu\[0\] is inf"),
        ({"xu": [1, 1j]}, TypeError, "xu must be an array of real numbers"),
        ({"xu": [1]}, ValueError, "xl has 2 entries, but xu has 1"),
        ({"xl": 0, "xu": 1}, ValueError, "must list a bound for each variable"),
        ({"xl": [], "xu": []}, ValueError, r"xl must have shape \(n_var,\), not \(0,\)"),
        ({"n_obj": 1}, ValueError, "n_obj must be at least 2, not 1"),
        ({"n_obj": 501}, ValueError, "the limit is 500"),
        ({"n_constr": -1}, ValueError, "n_constr must be at least 0, not -1"),
        ({"maximize": [True]}, ValueError, "maximize must have one boolean for each objective, 2"),
        ({"maximize": [1, -1]}, ValueError, r"maximize\[1\] is -1"),
        ({"xl": 0.2, "xu": [1, 0.8], "integrality": True}, ValueError, r"no integer.*xl\[1\]"),
    ],
)
def test_bad_definitions_are_named(options, error, message):
    with pytest.raises(error, match=message):
        idea.Problem(**{"fun": plane, "xl": [0, 0], "xu": [1, 1], "n_obj": 2, **options})


def test_a_pymoo_problem_as_it_is():
    problem = get_problem("bnh")
    result = idea.minimize(problem, **QUICK)
    F, G = problem.evaluate(result.X)
    assert_array_equal(result.F, F)
    assert_array_equal(result.G, G)
    assert (G <= 0).all()


class OnALine(PymooProblem):
    def __init__(self):
        super().__init__(n_var=2, n_obj=2, n_eq_constr=1, xl=0, xu=6, vtype=int)

    def _evaluate(self, X, out, *args, **kwargs):
        assert X.dtype == int
        out["F"], out["H"] = X, X.sum(axis=1) - 6


def test_a_pymoo_problem_with_integers_and_an_equality():
    result = idea.minimize(OnALine(), pop_size=14, n_gen=30, seed=1)
    assert set(map(tuple, result.X)) == {(k, 6 - k) for k in range(7)}
    assert_allclose(result.G, -1e-4)


def test_mixed_variables_are_sent_to_the_adapter():
    with pytest.raises(TypeError, match=r"idea_fast\.pymoo"):
        idea.minimize(PymooProblem(vars={"on": Binary()}, n_obj=2))
