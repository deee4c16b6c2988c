import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from idea_kernels._search._measures import EUCLIDEAN, IR, MINKOWSKI
from idea_kernels._search._neighbours import find_neighbours
from idea_kernels._selection._association import (
    associate_by_cosine,
    associate_by_minkowski,
    rays_through,
)

from ... import awkward, twins

MATRICES = {
    IR: twins.ir_matrix,
    EUCLIDEAN: lambda P: twins.without_diagonal(twins.squared_euclidean(P, P)),
    MINKOWSKI: lambda P: twins.without_diagonal(twins.minkowski(P, P)),
}


@pytest.mark.parametrize("measure", MATRICES, ids=["ir", "euclidean", "minkowski"])
def test_lists_are_the_nearest_in_order(kind, measure):
    for points in awkward.sets(kind):
        matrix = MATRICES[measure](points)
        askers = np.flatnonzero(matrix.min(axis=1) >= 0)  # by Ir, the dominated get no list
        matrix = matrix[askers]
        order = np.argsort(matrix, axis=1, kind="stable")[:, :-1]
        for depth in (1, 4):
            lists = find_neighbours(
                points, measure, depth, askers, np.ones(len(points), bool)
            ).lists
            expected, n_others = order[:, :depth], min(depth, len(points) - 1)
            assert_array_equal(lists.found[askers, :n_others], expected)
            assert_array_equal(lists.found[askers, n_others:], -1)
            assert_allclose(
                lists.values[askers, :n_others], np.take_along_axis(matrix, expected, 1), 1e-12
            )


def test_cosine_association(kind, rng):
    for Z in awkward.sets(kind):
        W = awkward.tied_front(rng, len(Z) // 2 + 1, Z.shape[1])
        owner = associate_by_cosine(Z, rng.permutation(len(Z)), rays_through(W))
        chords = twins.squared_euclidean(twins.unit(Z), twins.unit(W))
        assert_array_equal(owner, chords.argmin(axis=1))
        cosines = twins.unit(Z) @ twins.unit(W).T
        assert_allclose(cosines[np.arange(len(Z)), owner], cosines.max(axis=1), atol=1e-14)


def test_minkowski_association(kind, rng):
    for Z in awkward.sets(kind):
        for R in (Z[::2].copy(), kind(rng, *Z.shape), 1e60 * Z[:20]):
            owner = associate_by_minkowski(Z, np.arange(len(Z)), R)
            assert_array_equal(owner, twins.minkowski(Z, R).argmin(axis=1))


@pytest.mark.compiled
def test_a_packet_that_runs_out_of_tags(rng):
    """Each leaf that these askers reach is nearer than the last, so every point is offered."""
    R = np.column_stack([0.5 + 1e-11 * np.arange(3000), np.full(3000, 0.5)])
    R[0] = 0.001
    Z = 0.6 + 0.1 * rng.random((40, 2))
    owner = associate_by_minkowski(Z, np.arange(len(Z)), R)
    assert_array_equal(owner, twins.minkowski(Z, R).argmin(axis=1))
