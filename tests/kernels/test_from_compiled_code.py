"""A user's `@njit` function gets from the public kernels just what Python gets."""

import pickle

import numba
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import idea_kernels as kernels

from .. import awkward

pytestmark = pytest.mark.compiled

# Each takes the rows and some others. Nothing may depend on the caller's flags.
CALLERS = {
    name: numba.njit(caller, fastmath=True)
    for name, caller in {
        "ir_matrix": lambda F, W: kernels.ir_matrix(F),
        "ir_fitness": lambda F, W: kernels.ir_fitness(S=F),
        "non_dominated": lambda F, W: kernels.non_dominated(F),
        "cosine": lambda F, W: kernels.cosine_association(F, W),
        "minkowski": lambda F, W: kernels.minkowski_association(F, points=W),
        "pbi": lambda F, W: kernels.pbi(F, W, np.arange(len(F)) % 3),
        "truncate": lambda F, W: kernels.truncate(F, len(W)),
    }.items()
}
truncate = numba.njit(lambda F, n, metric: kernels.truncate(F, n, metric=metric))
pbi = numba.njit(lambda F, W, owner, theta: kernels.pbi(F, W, owner, theta=theta))


def outcome(function, *arguments):
    try:
        return function(*arguments)
    except (TypeError, ValueError) as error:
        return f"{type(error)}: {error}"


def agree(caller, *arguments):
    expected = outcome(caller.py_func, *arguments)
    assert_array_equal(outcome(caller, *arguments), expected, strict=True)
    return expected


@pytest.mark.parametrize("name", CALLERS)
def test_the_same_answers(name, kind, rng):
    for n, m in (0, 3), (3, 2), (17, 3), (1500, 2), (1500, 3), (1500, 6):
        F = np.ascontiguousarray(kind(rng, n or 1, m)[:n])
        assert not isinstance(agree(CALLERS[name], F, rng.random((n // 3 + 3, m))), str)


@pytest.mark.parametrize("name", ["non_dominated", "cosine", "truncate"])
def test_many_rows_of_extreme_scale(name, rng):
    F = awkward.near_front(rng, 31_000, 4) * [1e200, 1e-200, -1, 1]
    assert not isinstance(agree(CALLERS[name], F if name != "truncate" else F[:999], F[:99]), str)


@pytest.mark.parametrize(
    "form",
    [
        np.asfortranarray,
        np.float32,
        np.int16,
        lambda F: F[::-2],
        lambda F: np.broadcast_to(F, F.shape),
    ],
    ids=["fortran", "single", "integer", "strided", "read-only"],
)
def test_any_layout_and_type_of_number(form, rng):
    F = form(1 + 99 * rng.random((40, 3)))
    before = F.copy()
    assert agree(CALLERS["pbi"], F, F).shape == (len(F),)
    assert_array_equal(F, before)


@pytest.mark.parametrize("name", CALLERS)
@pytest.mark.parametrize(
    "F",
    [np.array([[1, 2], [3, np.nan]]), np.full((1, 2), np.inf), np.ones((2, 0)), np.ones((1, 501))],
)
def test_the_same_refusals_of_rows(name, F):
    assert "ValueError" in agree(CALLERS[name], F, np.ones((3, 2)))


F, OWNER = np.ones((2, 2)), np.arange(2)


@pytest.mark.parametrize(
    ("caller", "arguments"),
    [
        (CALLERS["non_dominated"], (F[0], F)),
        (CALLERS["non_dominated"], (F + 1j, F)),
        (CALLERS["ir_fitness"], (-F, F)),
        (CALLERS["ir_matrix"], (np.ones((2_000_000, 1)), F)),
        (CALLERS["cosine"], (F, np.diag([1.0, 0]))),
        (CALLERS["minkowski"], (F, np.ones((2, 3)))),
        (CALLERS["minkowski"], (F, F[:0])),
        (pbi, (F, F, OWNER + 1, 5.0)),
        (pbi, (F, F, OWNER[:1], 5.0)),
        (pbi, (F, F, OWNER, np.nan)),
        (pbi, (F, F, OWNER, -1)),
        (truncate, (F, -1, "parallel")),
        (truncate, (F, 1.5, "parallel")),
        (truncate, (F, 1, "euclid")),
    ],
)
def test_the_same_refusals_of_the_rest(caller, arguments):
    assert "Error" in agree(caller, *arguments)


@pytest.mark.parametrize("metric", ["minkowski", "Euclidean", " parallel"])
def test_a_metric_that_is_known_only_at_run_time(metric, rng):
    assert len(agree(truncate, rng.random((99, 3)), 9, metric)) == 9


def test_compiled_code_can_catch_a_refusal():
    @numba.njit
    def size(F):
        try:
            return kernels.non_dominated(F).sum()
        except Exception:
            return -1

    assert (size(F), size(F * np.nan)) == (2, -1)


MODULE = """
import numba, numpy as np, idea_kernels as kernels

@numba.njit(cache=True, parallel=True)
def fittest(sets):
    best = np.empty(len(sets), np.int64)
    for i in numba.prange(len(sets)):
        best[i] = kernels.ir_fitness(sets[i]).argmax() + kernels.ir_matrix(sets[i]).argmin()
    return best

@numba.njit(cache=True)
def front(F):
    return kernels.non_dominated(F)
"""

USE = """
import numba, numpy as np, module
sets = np.random.default_rng(0).random((8, 1500, 5)) + 1
assert (module.front(sets[0]) == module.front.py_func(sets[0])).all()
numba.threading_layer()  # which raises unless that call has started the threads
assert (module.fittest(sets) == module.fittest.py_func(sets)).all()
print(len(module.fittest.stats.cache_hits), len(module.front.stats.cache_hits))
"""


@pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS == 1, reason="one core")
def test_with_threads_inside_a_prange_and_from_the_users_cache(python, tmp_path):
    (tmp_path / "module.py").write_text(MODULE)
    assert python("-c", USE, NUMBA_THREADING_LAYER="workqueue").split() == ["0", "0"]
    assert python("-c", USE).split() == ["1", "1"]


@pytest.mark.parametrize(
    ("module", "name"),
    [("_public", "ir_matrix"), ("_public._indicator", "ir_fitness"), ("_public._selection", "pbi")],
)
def test_a_kernel_that_a_release_pickled_opens(module, name):
    kernel = getattr(kernels, name)
    assert pickle.loads(f"cidea_kernels.{module}\n{name}\n.".encode()) is kernel
    assert pickle.loads(pickle.dumps(kernel)) is kernel


COLLECTED = """
import gc, numba, numpy as np, idea_kernels as kernels

@numba.njit(cache=True)
def front(F):
    return kernels.non_dominated(F)

for F in [np.ones(3), np.ones((1, 1, 1)), np.ones((2, 2), complex)] * 2:
    try:
        front(F)
    except (TypeError, ValueError) as error:
        print(type(error).__name__)
    gc.collect()
"""


def test_a_refusal_of_a_type_outlives_a_collection_and_the_users_cache(python, tmp_path):
    (tmp_path / "script.py").write_text(COLLECTED)
    for _ in range(2):
        assert python("script.py").split() == ["ValueError", "ValueError", "TypeError"] * 2


def test_options_are_keywords_there_too_and_an_unsigned_count_does_not_wrap():
    with pytest.raises(TypeError, match="too many positional"):
        numba.njit(lambda F: kernels.truncate(F, 1, "euclidean"))(np.eye(2))
    assert len(numba.njit(lambda F, n: kernels.truncate(F, n))(np.eye(2), np.uint64(2**63))) == 2


def test_a_refusal_reads_the_same_from_a_kernel_that_was_only_just_compiled(python, tmp_path):
    script = """
import numba, numpy as np, idea_kernels
try:
    numba.njit(lambda S: idea_kernels.ir_matrix(S))(np.array([[1, np.nan]]))
except ValueError as refusal:
    print(refusal)
"""
    assert "S[0, 1] is nan" in python("-c", script, NUMBA_CACHE_DIR=str(tmp_path))
