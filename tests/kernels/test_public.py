import moocore
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from idea_kernels import cosine_association, minkowski_association, non_dominated, pbi, truncate

from .. import awkward, twins

SHAPES = [(n, m) for n, m in [*awkward.SHAPES, (40, 1)] if n <= 300]


def signed(kind, shapes=SHAPES):
    """The awkward sets, as they are and moved to straddle 0."""
    for F in awkward.sets(
        kind, [(n, m) for n, m in shapes if m > 1 or kind is not awkward.constant_objective]
    ):
        yield F
        yield F - np.median(F, axis=0)


def unit(points):
    return twins.unit(points / np.abs(points).max(axis=1, keepdims=True))


def test_non_dominated(kind):
    for F in signed(kind, [*awkward.SHAPES, (40, 1)]):
        assert_array_equal(non_dominated(F), twins.non_dominated(F))


@pytest.mark.compiled
@pytest.mark.parametrize("m", [2, 3, 5])
def test_non_dominated_where_pivots_thin_the_rows_first(kind, m):
    for F in signed(kind, [(5000, m)]):
        assert_array_equal(non_dominated(F), moocore.is_nondominated(F, keep_weakly=True))


@pytest.mark.parametrize("m", [4, 7, 25])
def test_non_dominated_with_close_rows_brought_together_first(kind, m, monkeypatch):
    monkeypatch.setattr("idea_kernels._ranking._ordinal._BEYOND_THE_CACHE", 0)
    for F in signed(kind, [(1, m), (300, m)]):
        assert_array_equal(non_dominated(F), twins.non_dominated(F))


@pytest.mark.parametrize("least", [5e-324, 1e-119, 1e-17])
@pytest.mark.parametrize("most", [3, 1e119, 1.7e308])
def test_dominance_without_ranks_sees_a_last_bit(least, most, rng, monkeypatch):
    monkeypatch.setattr("idea_kernels._ranking._ordinal._BEYOND_THE_CACHE", 0)
    monkeypatch.setattr("idea_kernels._ranking._ordinal._FEW_TIES", 1000)
    values = np.array([0, least, most / 2, most])
    levels = rng.integers(0, 4, (6000, 5))
    F = values[levels[levels.sum(axis=1) == 7]]
    F = np.where((rng.random(F.shape) < 0.5) & (F > 0), np.nextafter(F, 0), F)
    F[(F == 0) & (rng.random(F.shape) < 0.5)] = -0.0
    assert_array_equal(non_dominated(F), twins.non_dominated(F))


@pytest.mark.parametrize("m", [2, 3, 4])
def test_dominance_is_decided_on_the_values_themselves(m, rng):
    F = rng.choice([-1.7e308, -5e-324, -0.0, 0.0, 5e-324, 1, 1.7e308], (1200, m))
    F = F[np.sign(F).sum(axis=1) >= 0]
    F = np.vstack((F, F))
    assert_array_equal(non_dominated(F), twins.non_dominated(F))


def test_cosine_association_and_pbi(kind, rng):
    for F in signed(kind):
        directions = rng.integers(-3, 4, (len(F) // 2 + 1, F.shape[1])) + 0.5
        owner, rows = cosine_association(F, directions), F.any(axis=1)
        chords = twins.squared_euclidean(unit(F[rows]), unit(directions))
        assert_array_equal(owner[rows], chords.argmin(axis=1))
        assert not owner[~rows].any()
        expected = twins.pbi(F, unit(directions)[owner], 2.5)
        assert_allclose(pbi(F, directions, owner, theta=2.5), expected, rtol=1e-12)


def test_minkowski_association(kind, rng):
    for F in signed(kind):
        for points in F[::2], kind(rng, *F.shape):
            distances = twins.minkowski(F, points)
            found = distances[np.arange(len(F)), minkowski_association(F, points)]
            assert_allclose(found, distances.min(axis=1), rtol=1e-14)
            if kind is not awkward.scaled:  # which is scaled again, so that roots round otherwise
                assert_array_equal(minkowski_association(F, points), distances.argmin(axis=1))


@pytest.mark.parametrize("metric", ["minkowski", "euclidean", "parallel"])
def test_truncate(kind, metric):
    for F in signed(kind):
        Z = F - (twins.total(F) / F.shape[1])[:, None] if metric == "parallel" else F
        distances = (twins.minkowski if metric == "minkowski" else twins.squared_euclidean)(Z, Z)
        for n in {1, len(F) // 2 + 1}:
            assert_array_equal(truncate(F, n, metric=metric), twins.thin(distances, n))


@pytest.mark.parametrize("exponent", [-1000, -600, 600, 1023])
def test_scale_changes_nothing(exponent, rng):
    F, W = (rng.uniform(-1, 1, (n, 4)) for n in (90, 20))
    scaled, owner = np.ldexp(F, exponent), cosine_association(F, W)
    assert_array_equal(cosine_association(scaled, W * np.logspace(-300, 300, 20)[:, None]), owner)
    assert_array_equal(
        minkowski_association(scaled, np.ldexp(W, exponent)), minkowski_association(F, W)
    )
    assert_array_equal(pbi(scaled / 64, W, owner), np.ldexp(pbi(F, W, owner), exponent - 6))
    for metric in "minkowski", "euclidean", "parallel":
        assert_array_equal(truncate(scaled, 30, metric=metric), truncate(F, 30, metric=metric))


def test_a_vast_value_does_not_hide_the_small_gaps(rng):
    small = 1e-100 * rng.random((40, 3))
    F = np.vstack((small, [[1e100] * 3]))
    assert_array_equal(minkowski_association(small, F), range(40))
    for metric in "minkowski", "euclidean":
        assert_array_equal(truncate(F, 10, metric=metric), [*truncate(small, 9, metric=metric), 40])


def test_nothing_in_gives_nothing_out():
    none, some = np.empty((0, 3)), np.eye(3)
    answers = [non_dominated(none), truncate(none, 2), truncate(some, 0), pbi(none, some, [])]
    answers += [
        f(none, W) for f in (cosine_association, minkowski_association) for W in (none, some)
    ]
    assert [answer.shape for answer in answers] == [(0,)] * 8
    assert truncate(some, 9).tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: non_dominated([[1, np.nan]]), r"F\[0, 1\] is nan"),
        (lambda: cosine_association([[1, 2]], [[1, 1], [0, 0]]), r"directions\[1\] is all zeros"),
        (lambda: pbi([[1, 2]], [[1, 1], [0, -0.0]], [0]), r"directions\[1\] is all zeros"),
        (
            lambda: cosine_association([[1, 2]], np.empty((0, 2))),
            "directions must have at least one",
        ),
        (lambda: minkowski_association([[1, 2]], [[1, 2, 3]]), "points must have rows of 2"),
        (lambda: pbi([[1, 2]], [[1, 1]], [-1]), r"from 0 to 0, but owner\[0\] is -1"),
        (lambda: pbi([[1, 2]], [[1, 1]], [0, 0]), r"owner must have shape \(1,\)"),
        (lambda: pbi([[1, 2]], [[1, 1]], [0], theta=np.nan), "theta must be one finite number"),
        (lambda: truncate([[1, 2]], -1), "n must be at least 0"),
        (lambda: truncate([[1, 2]], 1, metric="euclid"), "the nearest are: euclidean"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
