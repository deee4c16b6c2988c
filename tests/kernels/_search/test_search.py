import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import idea_fast as idea
from idea_kernels._search import DEEPEST, all_candidates, build_tree, new_request, run_queries
from idea_kernels._search._measures import EUCLIDEAN, IR, MINKOWSKI
from idea_kernels._search._neighbours import find_neighbours
from idea_kernels._search._scan import distance_from_below, with_columns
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
    order = build_tree(Z, 0).members
    if by is associate_by_minkowski:
        return by(Z, order, others)
    return by(Z, np.ones(len(Z), bool), order, others)


ROUTES = {
    "tree": lambda tree: tree,
    "slabs": lambda tree: with_slabs(tree, MINKOWSKI, len(tree.head)),
    "scan": with_columns,
}


def by_minkowski(route, R, Z=None, depth=1):
    """The nearest rows of R to each of Z, or to each of its own, whatever the rule would choose."""
    tree, n = ROUTES[route](build_tree(R, 0)), len(R if Z is None else Z)
    request = new_request(MINKOWSKI, R[:0] if Z is None else Z, n, depth)
    run_queries(np.arange(n), tree, all_candidates(tree), request)
    return request.found if depth > 1 else request.found[:, 0]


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
    tree = with_slabs(build_tree(R, 0), MINKOWSKI, len(Z))
    assert len(tree.slab_edges) == (m if len(tree.head) > 96 * m - 16 else 0)
    assert_array_equal(by_minkowski("slabs", R, Z), twins.minkowski(Z, R).argmin(axis=1))


def test_minkowski_association(kind, rng):
    for Z in awkward.sets(kind):
        for R in (Z[::2].copy(), kind(rng, *Z.shape), 1e60 * Z[:20]):
            expected = twins.minkowski(Z, R).argmin(axis=1)
            assert_array_equal(associate(associate_by_minkowski, Z, R), expected)
            for route in ROUTES:
                assert_array_equal(by_minkowski(route, R, Z), expected)


@pytest.mark.parametrize("route", ["tree", "scan"])
def test_both_routes_list_the_nearest_members_by_minkowski(kind, route):
    for points in (points for points in awkward.sets(kind) if len(points) > DEEPEST):
        order = np.argsort(MATRICES[MINKOWSKI](points), axis=1, kind="stable")
        assert_array_equal(by_minkowski(route, points, depth=DEEPEST), order[:, :DEEPEST])


@pytest.mark.compiled
@pytest.mark.parametrize(("n", "m"), [(4097, 3), (1313, 50), (145, 500)])
def test_a_scan_in_several_stretches(kind, n, m, rng):
    R, Z = kind(rng, n, m), kind(rng, 17, m)
    assert_array_equal(by_minkowski("scan", R, Z), twins.minkowski(Z, R).argmin(axis=1))


@pytest.mark.parametrize("m", [2, 5, 30, 200])
@pytest.mark.parametrize("decades", [(-300, 300), (-300, -290), (290, 300), (-323, -305)])
def test_a_scan_is_exact_for_gaps_of_any_size(m, decades, rng):
    def points(n):
        values = 10.0 ** rng.uniform(*decades, (n, m)) * rng.choice([-1, 0, 1], (n, m))
        return np.ascontiguousarray(values)

    R, Z = points(33), points(20)
    assert_array_equal(by_minkowski("scan", R, Z), twins.minkowski(Z, R).argmin(axis=1))


@pytest.mark.parametrize("m", [5, 50, 500])
def test_the_bound_of_a_scan_is_just_below_the_distance(m, rng):
    R, x = awkward.sphere(rng, 16, m), awkward.sphere(rng, 1, m)
    ratios = distance_from_below(x[0], R.T.copy()) / twins.minkowski(x, R)[0]
    assert 1 - 0.1 / m < ratios.min() <= ratios.max() < 1


@pytest.mark.compiled
def test_a_batch_that_runs_out_of_room_for_its_hits(rng):
    """Each leaf that these queries reach is nearer than the last, so every point is offered."""
    R = np.column_stack([0.5 + 1e-11 * np.arange(3000), np.full(3000, 0.5)])
    R[0] = 0.001
    Z = 0.6 + 0.1 * rng.random((40, 2))
    assert_array_equal(by_minkowski("tree", R, Z), twins.minkowski(Z, R).argmin(axis=1))
