"""A user's `@njit` function means what it means without us."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import idea_fast as idea
from idea_kernels._problems import evaluate_jitted

X = np.arange(1200.0).reshape(400, 3)


def problem(fun, **options):
    return idea.Problem(fun, 0, [1, 1, 1], n_obj=2, **options)


def test_the_compiled_loop_leaves_faulty_rows_undone():
    @numba.njit
    def fun(x):
        if x[0] == 1:
            raise ValueError
        return (x if x[0] != 2 else x[:1]), x[1]

    X, F, G = np.arange(8.0).reshape(2, 4).T.copy(), np.zeros((4, 2)), np.zeros((4, 1))
    assert [i for left, _ in evaluate_jitted(fun, X, F, G) for i in left] == [(1, True), (2, False)]
    assert (F[[0, 3]].tolist(), G[[0, 3]].tolist()) == ([[0, 4], [3, 7]], [[4], [7]])


def test_an_inlined_function_keeps_its_negative_indices():
    fun = numba.njit(inline="always")(lambda x: (np.array([x[0], x[-1]]), x[-2]))
    F, G = problem(fun, n_constr=1).evaluate(X)
    assert_array_equal(np.hstack((F, G)), X[:, [0, 2, 1]])


@pytest.mark.compiled
def test_an_inlined_function_keeps_its_own_flags():
    fun = numba.njit(inline="always", boundscheck=True)(lambda x: (x[0], x[3]))
    with pytest.raises(IndexError):
        problem(fun).evaluate(X[:2])


def test_a_callee_still_raises_on_division():
    tenth = numba.njit(lambda k: 10 // k)
    fun = numba.njit(lambda x: (x[0], float(tenth(int(x[0])))))
    assert_array_equal(problem(fun).evaluate(X[1:])[:, 1], 10 // X[1:, 0])
    for call in (lambda: problem(fun).evaluate(X), lambda: tenth(0)):
        with pytest.raises(ZeroDivisionError):
            call()


@pytest.mark.compiled
def test_object_mode_blocks_still_compile():
    def fun(x):
        with numba.objmode(y="float64"):
            y = float(str(x[1]))
        return x[0], y

    idea.minimize(idea.get_problem("dtlz2"), n_gen=1)
    assert_array_equal(problem(numba.njit(fun)).evaluate(X), X[:, :2])


MODEL = """
import numba, numpy as np

@numba.njit(cache=True)
def tenth(x):
    return np.array([x[0], float(10 // int(x[1]))])

@numba.njit(cache=True, parallel=True)
def total(x):
    return x.sum()

@numba.njit(cache=True)
def threaded(x):
    return x[0], total(x)
"""

WITH_US = """
import numpy as np, idea_fast as idea, model
for fun in model.tenth, model.threaded:
    print(*idea.Problem(fun, 0, [3, 3], n_obj=2).evaluate(np.full((500, 2), 2.0)).mean(axis=0))
"""

WITHOUT_US = """
import numpy as np, model
try:
    model.tenth(np.zeros(2))
except ZeroDivisionError:
    print("raised", len(model.tenth.stats.cache_hits))
"""


@pytest.mark.compiled
def test_the_users_disk_cache_and_threads_stay_theirs(python, tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    for _ in ("compiled", "from the cache"):
        printed = python("-c", WITH_US, NUMBA_THREADING_LAYER="workqueue", NUMBA_NUM_THREADS="2")
        assert printed.split() == ["2.0", "5.0", "2.0", "4.0"]
    assert python("-c", WITHOUT_US).split() == ["raised", "1"]
