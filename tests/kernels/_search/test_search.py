import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import idea_fast as idea
from idea_kernels._search import DEEPEST, build_tree
from idea_kernels._search._measures import EUCLIDEAN, IR, MINKOWSKI
from idea_kernels._search._neighbours import find_neighbours
from idea_kernels._search._slabs import with_slabs
from idea_kernels._selection._association import (
    associate_by_cosine,
    associate_by_minkowski,
    rays_through,
)
from idea_kernels._selection._forms import match_forms

from ... import awkward, twins

MATRICES = {
    IR: twins.ir_matrix,
    EUCLIDEAN: lambda P: twins.without_diagonal(twins.squared_euclidean(P, P)),
    MINKOWSKI: lambda P: twins.without_diagonal(twins.minkowski(P, P)),
}


def associate(by, Z, others):
    tree = build_tree(Z, 0)
    return by(Z, np.ones(len(Z), bool), tree.members if by is associate_by_cosine else tree, others)


@pytest.mark.parametrize("measure", MATRICES, ids=["ir", "euclidean", "minkowski"])
def test_lists_are_the_nearest_in_order(kind, measure):
    for points in awkward.sets(kind):
        matrix = MATRICES[measure](points)
        queries = np.flatnonzero(matrix.min(axis=1) >= 0)  # by Ir, the dominated get no list
        matrix = matrix[queries]
        order = np.argsort(matrix, axis=1, kind="stable")[:, :-1]
        for depth in (1, DEEPEST):
            lists = find_neighbours(
                points, measure, depth, awkward.mask(queries, len(points))
            ).lists
            expected, n_others = order[:, :depth], min(depth, len(points) - 1)
            assert_array_equal(lists.found[queries, :n_others], expected)
            assert_array_equal(lists.found[queries, n_others:], -1)
            assert_allclose(
                lists.values[queries, :n_others], np.take_along_axis(matrix, expected, 1), 1e-12
            )


def test_cosine_association(kind, rng):
    for Z in awkward.sets(kind):
        W = awkward.tied_front(rng, len(Z) // 2 + 1, Z.shape[1])
        owner = associate(associate_by_cosine, Z, rays_through(W))
        chords = twins.squared_euclidean(twins.unit(Z), twins.unit(W))
        assert_array_equal(owner, chords.argmin(axis=1))
        cosines = twins.unit(Z) @ twins.unit(W).T
        assert_allclose(cosines[np.arange(len(Z)), owner], cosines.max(axis=1), atol=1e-14)


@pytest.mark.parametrize(("m", "n_rays"), [(2, 9), (3, 91), (5, 126), (8, 156), (15, 135)])
def test_cosine_association_on_a_lattice(kind, m, n_rays, rng):
    lattice = idea.reference_points(m, n_rays)
    gapped = rng.permutation(np.vstack((lattice[:-1], lattice[:2])))  # one missing, and two doubled
    for W in (lattice, gapped):
        rays = rays_through(W)
        between = (W + rng.permutation(W)) * (1 + 1e-10 * rng.integers(2, size=W.shape))
        Z = np.vstack((kind(rng, 33, m), W, between))
        chords = twins.squared_euclidean(twins.unit(Z), twins.unit(W))
        assert len(rays.forms.units)
        assert_array_equal(associate(associate_by_cosine, Z, rays), chords.argmin(axis=1))


def test_the_forms_settle_nearly_all_rows(rng):
    Z, rays = awkward.sphere(rng, 500, 6), rays_through(idea.reference_points(6, 462))
    owner, settled = np.empty(500, int), np.empty(500, bool)
    match_forms(32, 0, Z, rays.forms, owner, settled)
    assert settled.mean() > 0.97


@pytest.mark.compiled
@pytest.mark.parametrize(("n", "m"), [(385, 4), (1000, 10)])
def test_minkowski_association_through_slabs(kind, n, m, rng):
    R = kind(rng, n, m)
    Z = np.vstack((kind(rng, 100, m), R[:30], R[30:60] + 1e-10, 2 * R[:9], R[:9] - 1))
    tree = with_slabs(build_tree(R, 0), len(Z))
    assert len(tree.slab_edges) == (m if len(tree.head) > 96 * m - 16 else 0)
    owner = associate(associate_by_minkowski, Z, R)
    assert_array_equal(owner, twins.minkowski(Z, R).argmin(axis=1))


def test_minkowski_association(kind, rng):
    for Z in awkward.sets(kind):
        for R in (Z[::2].copy(), kind(rng, *Z.shape), 1e60 * Z[:20]):
            owner = associate(associate_by_minkowski, Z, R)
            assert_array_equal(owner, twins.minkowski(Z, R).argmin(axis=1))


@pytest.mark.compiled
def test_a_batch_that_runs_out_of_room_for_its_hits(rng):
    """Each leaf that these queries reach is nearer than the last, so every point is offered."""
    R = np.column_stack([0.5 + 1e-11 * np.arange(3000), np.full(3000, 0.5)])
    R[0] = 0.001
    Z = 0.6 + 0.1 * rng.random((40, 2))
    owner = associate(associate_by_minkowski, Z, R)
    assert_array_equal(owner, twins.minkowski(Z, R).argmin(axis=1))
