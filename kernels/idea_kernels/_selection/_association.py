"""Association: the reference point to which each candidate belongs."""

import math
from typing import NamedTuple

import numpy as np

from .._basics import all_true, arange, copy_at, indices, keep_masked, pick_rows, without
from .._runtime import NOBODY, WIDTH, Floats, Ints, Mask, kernel, linked, parallel_kernel, step
from .._search import (
    EUCLIDEAN,
    MINKOWSKI,
    Candidates,
    Tree,
    build_tree,
    distinct_rows,
    find_neighbours,
    nearest_among,
    new_request,
    run_queries,
)
from ._forms import Forms, forms_of, match_forms
from ._frame import Frame, in_frame, positive_frame
from ._scalarising import pbi


class Rays(NamedTuple):
    """Reference points that serve as directions, prepared once for many generations."""

    points: Floats
    units: Floats
    tree: Tree
    candidates: Candidates
    forms: Forms
    squared_spacing: float  # between unit vectors: the median, from each to the nearest other


def rays_through(points: Floats) -> Rays:
    units = unit_rows(points)
    tree, candidates, lists = find_neighbours(units, EUCLIDEAN, 1, np.ones(len(units), np.bool_))
    spacing = np.sort(lists.values, axis=None)[len(units) // 2]
    return Rays(points, units, tree, candidates, forms_of(units), float(spacing))


@linked
def associate_by_cosine(Z: Floats, members: Mask, order: Ints, rays: Rays) -> Ints:
    """Return each member's ray of largest cosine (Algorithm 3, line 5).

    `order` lists at least the members, with those that lie close together side by side.
    """
    if not len(rays.forms.units):
        return _search_rays(Z, keep_masked(order, members), rays)
    (n, m), settled = Z.shape, np.empty(len(Z), np.bool_)
    owner = np.empty(n, np.int64)
    match_forms(
        -(-n // WIDTH), 8 * WIDTH * m + rays.forms.units.size, Z, rays.forms, owner, settled
    )
    doubtful = indices(without(members, settled))
    if len(doubtful):
        _put(owner, doubtful, _search_rays(pick_rows(Z, doubtful), arange(len(doubtful)), rays))
    return owner


@step
def _search_rays(Z: Floats, order: Ints, rays: Rays) -> Ints:
    # Between unit vectors the largest cosine is the shortest chord, which boxes can bound.
    request = new_request(EUCLIDEAN, unit_rows(Z), len(Z), 1)
    run_queries(order, rays.tree, rays.candidates, request)
    return request.found.ravel()


@kernel
def _put(values: Ints, places: Ints, new: Ints) -> None:
    for i in range(len(places)):
        values[places[i]] = new[i]


@step
def associate_by_minkowski(Z: Floats, order: Ints, points: Floats) -> Ints:
    """Return the nearest point of each row in `order`, at p = 1/m (Algorithm 4, line 1).

    Points are learned from members, so many a row lies on one, and needs no search.
    """
    owner, others = _match_copies(Z, order, points)
    copy_at(owner, others, nearest_among(Z, points, MINKOWSKI, others).found.ravel())
    return owner


@kernel
def _match_copies(Z: Floats, order: Ints, points: Floats) -> tuple[Ints, Ints]:
    """Give each row in `order` the first point that equals it. Also return the rows with none."""
    both, n = np.empty((len(points) + len(order), Z.shape[1])), len(points)
    for i in range(len(both)):
        row = points[i] if i < n else Z[order[i - n]]
        for k in range(len(row)):
            both[i, k] = row[k] + 0.0  # Adding 0 makes -0 into 0.
    next_copy, source = distinct_rows(both)[1], arange(len(both))
    owner, others, n_others = np.zeros(len(Z), np.int64), np.empty(len(order) + 1, np.int64), 0
    for i in range(len(both)):
        if next_copy[i] != NOBODY:
            source[next_copy[i]] = source[i]
        if i >= n:
            owner[order[i - n]], others[n_others] = source[i], order[i - n]
            n_others += source[i] >= n
    return owner, others[:n_others]


@step
def unit_rows(points: Floats) -> Floats:
    units = np.empty(points.shape)
    _unit_rows(len(points), 2 * points.shape[1], points, units)
    return units


@parallel_kernel
def _unit_rows(start: int, stop: int, points: Floats, units: Floats) -> None:
    for i in range(start, stop):
        squares = 0.0
        for k in range(points.shape[1]):
            squares += points[i, k] * points[i, k]
        shrink = 1 / math.sqrt(squares)
        for k in range(points.shape[1]):
            units[i, k] = points[i, k] * shrink


@linked
def niches(F: Floats, rays: Rays) -> tuple[Ints, Floats]:
    """Return each row's nearest ray and its distance from it, with every range scaled to 1."""
    (n, m), (ideal, offset, ranges) = F.shape, positive_frame(F, F[0])
    for k in range(m):
        ranges[k] = 1e6 * offset[k]
    Z, members = in_frame(F, Frame(ideal, offset, ranges)), arange(n)
    owner = associate_by_cosine(Z, all_true(n), build_tree(Z, 0).members, rays)
    distances = pbi(Z, members, rays.units, owner, 1.0)
    along = pbi(Z, members, rays.units, owner, 0.0)
    for i in range(n):
        distances[i] -= along[i]
    return owner, distances
