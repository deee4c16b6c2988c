"""Each step of the selection, alone, against its twin."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from idea_kernels._ranking._indicator import rank
from idea_kernels._search import build_tree
from idea_kernels._selection import PlusMemory
from idea_kernels._selection._frame import Frame, Region, in_frame, positive_frame, promising_region
from idea_kernels._selection._irregular import learn_points
from idea_kernels._selection._plus import find_extremes
from idea_kernels._selection._scalarising import extension_distance, least_per_owner, pbi
from idea_kernels._selection._scale import ordinary_units
from idea_kernels._selection._truncation import refill, truncate

from ... import awkward, plus_twins, twins
from ...awkward import mask

SHAPES = [(n, m) for n, m in awkward.SHAPES if n > 1]


def identity(m):
    return Frame(np.zeros(m), np.zeros(m), np.ones(m))


def test_the_shift_is_relative_to_each_span():
    F = np.array([[-4.0, 7, 1e12], [6, 7, 3e12]])
    S = in_frame(F, positive_frame(F, F.min(axis=0)))
    assert_allclose(S, [[1e-5, 1e-6, 2e6], [10 + 1e-5, 1e-6, 2e12 + 2e6]], rtol=1e-15)


def test_promising_region(kind):
    for S in awkward.sets(kind, SHAPES):
        front = np.flatnonzero(twins.non_dominated(S))
        for n in {1, len(front) // 2 or 1, len(front)}:
            corner = S[front[twins.thin(twins.ir_matrix(S[front]), n)]].max(axis=0)
            region = promising_region(identity(S.shape[1]), rank(S, 3), n)
            assert_array_equal(
                np.flatnonzero(region.members), front[(S[front] <= corner).all(axis=1)]
            )
            assert_array_equal(region.Z, S / corner)


def test_scores_and_their_winners(kind, rng):
    for Z in awkward.sets(kind, SHAPES):
        units, owner = awkward.sphere(rng, 9, Z.shape[1]), rng.integers(9, size=len(Z))
        everyone = np.arange(len(Z))
        scores = pbi(Z, everyone, units, owner, 2.5)
        assert_allclose(scores, twins.pbi(Z, units[owner], 2.5), rtol=1e-12)
        winners = np.flatnonzero(least_per_owner(scores, everyone, owner, 9))
        assert_array_equal(winners, twins.least_per_owner(scores, owner))
        expected = twins.extension_distance(Z, units[owner])
        assert_allclose(extension_distance(Z, everyone, units, owner), expected, rtol=1e-12)


def test_truncation(kind):
    for Z in awkward.sets(kind, SHAPES):
        selected = np.flatnonzero(np.arange(len(Z)) % 5 != 3)
        for n in (1, len(selected) - 1):
            spared = selected[::3].copy()
            kept = truncate(Z, mask(selected, len(Z)), mask(spared, len(Z)), n)
            assert_array_equal(np.flatnonzero(kept), twins.truncate(Z, selected, spared, n))


def test_refill(kind, rng):
    for Z in awkward.sets(kind):
        members = np.flatnonzero(np.arange(len(Z)) % 7 != 6)
        fitness, n = rng.integers(4, size=len(Z)).astype(float), len(members) // 2 + 1
        expected = members[
            twins.refill(Z[members], np.arange(1, len(members), 4), fitness[members], n)
        ]
        # Whether the tree that it borrows has the same copies, or quite other ones.
        for like in (Z, Z[::-1].round(1)):
            region = Region(mask(members, len(Z)), identity(Z.shape[1]), Z, build_tree(like, 0))
            kept = refill(region, mask(members[1::4], len(Z)), fitness, n)
            assert_array_equal(np.flatnonzero(kept), expected)


@pytest.mark.parametrize("n_anchors", [1, 2, 7, 30, 60])
def test_learning(kind, n_anchors, rng):
    anchors = kind(rng, n_anchors, 4)
    frame = positive_frame(anchors, anchors.min(axis=0))
    expected = twins.learn_points(anchors, lambda F: F - frame.ideal + frame.offset, 60, 5)
    assert_array_equal(learn_points(anchors, frame, 60, 5), expected)


def test_a_failure_value_makes_no_pole_of_a_member_that_is_near_the_ideal():
    F = np.array([[x, 0.5, 1 - x] for x in (0.3, 0.4, 0.5, 0.6)] + [[6e-17, 1, 0], [1, 1e30, 1]])
    ideal, scale, floor = np.zeros(3), np.array([1, 1e30, 1]), np.full(3, 1e-11)
    units, trust = ordinary_units(F, PlusMemory(ideal, scale, floor))
    assert (units.tolist(), trust) == ([1, 4, 1], 1)
    assert_array_equal(np.hstack(plus_twins.ordinary_units(F, ideal, scale, floor)), [1, 4, 1, 1])


def test_units_and_each_objectives_best(kind, rng):
    for F in awkward.sets(kind):
        F[::7, -1] += 1e6
        ideal = F.min(axis=0) * rng.choice([0.9, 1], F.shape[1])
        scale, chosen = (F.max(axis=0) - ideal + 1e-9)[None], rng.random(len(F)) < 0.2
        units, trust = ordinary_units(F, PlusMemory(ideal, scale[0], scale[0] / 1e9))
        assert_array_equal(
            [*units, trust], np.hstack(plus_twins.ordinary_units(F, ideal, scale, scale[0] / 1e9))
        )
        P, near_best = (F - ideal) / scale, 0.005 * units / scale[0]
        assert_array_equal(
            find_extremes(P, near_best, chosen), plus_twins.find_extremes(P, near_best, chosen)
        )
