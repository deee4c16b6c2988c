"""Nearest neighbours: within one set, as its members come and go, or from one set to another."""

import math
from typing import NamedTuple

import numpy as np

from .._basics import count
from .._runtime import NOBODY, Floats, Ints, Mask, kernel, linked, parallel_kernel, step
from ._batch import Request
from ._candidates import Candidates, all_candidates, candidates_among, copies_agree, in_tree_order
from ._measures import EUCLIDEAN, IR, MINKOWSKI
from ._scan import is_worth_a_scan, with_columns
from ._slabs import with_slabs
from ._tree import Tree, build_tree, reuse_tree
from ._walk import run_queries


class Neighbours(NamedTuple):
    """Each member's few nearest neighbours, with the tree to search again if all are removed."""

    tree: Tree
    candidates: Candidates  # the members that may be listed
    lists: Request  # `found[i]` and `values[i]` are member i's, nearest first


@linked
def find_neighbours(points: Floats, measure: int, depth: int, queries: Mask) -> Neighbours:
    """Return the `depth` nearest neighbours of the `queries`. Only those may be looked up later."""
    tree = _tree_for(points, measure)
    candidates, order = all_candidates(tree), in_tree_order(tree, queries)
    lists = new_request(measure, points[:0], len(points), depth)
    run_queries(order, with_slabs(tree, measure, len(order)), candidates, lists)
    return Neighbours(tree, candidates, lists)


@step
def _tree_for(points: Floats, measure: int) -> Tree:
    tree = build_tree(points, int(measure <= IR))
    is_scanned = measure == MINKOWSKI and is_worth_a_scan(len(tree.head), points.shape[1])
    return with_columns(tree) if is_scanned else tree


@step
def find_neighbours_like(
    model: Tree, points: Floats, depth: int, queries: Mask, among: Mask
) -> Neighbours:
    """Return the queries' Euclidean neighbours in `among`, reusing the `model` tree's layout."""
    candidates = candidates_among(model, among)
    lists = new_request(EUCLIDEAN, points[:0], len(points), depth)
    if not model.piled and copies_agree(candidates, points):
        tree = reuse_tree(model, candidates.first, points)
    else:
        tree = build_tree(points, 0)
        candidates = candidates_among(tree, among)
    run_queries(in_tree_order(tree, queries), tree, candidates, lists)
    return Neighbours(tree, candidates, lists)


@step
def new_request(measure: int, points: Floats, n: int, depth: int) -> Request:
    return Request(measure, points, np.empty((n, depth), np.int64), np.empty((n, depth)), 0.0)


@step
def nearest(neighbours: Neighbours, queries: Mask, among: Mask) -> Ints:
    """Return each query's nearest other member of the mask `among`; NOBODY for other rows."""
    (tree, _, lists), n = neighbours, len(queries)
    request, stranded = new_request(lists.measure, lists.points, n, 1), np.empty(n, np.bool_)
    _consult_lists(n, 8, lists.found, queries, among, request.found, stranded)
    if count(stranded):
        run_queries(in_tree_order(tree, stranded), tree, candidates_among(tree, among), request)
    return request.found.ravel()


@linked
def nearest_among(points: Floats, others: Floats, measure: int, queries: Ints) -> Request:
    """Return the nearest of the `others` for each row of `points` that is listed in `queries`."""
    request = new_request(measure, points, len(points), 1)
    tree = with_slabs(_tree_for(others, measure), measure, len(queries))
    run_queries(queries, tree, all_candidates(tree), request)
    return request


@parallel_kernel
def _consult_lists(
    start: int, stop: int, lists: Ints, queries: Mask, present: Mask, found: Ints, stranded: Mask
) -> None:
    for i in range(start, stop):
        first = NOBODY
        for place in range(lists.shape[1] - 1, -1, -1):
            member = lists[i, place] if queries[i] else NOBODY
            first = member if present[max(member, 0)] else first
        found[i, 0], stranded[i] = first, queries[i] & (first == NOBODY)


@kernel
def scaling_exponent(rows: Floats, points: Floats, measure: int) -> int:
    """Return the exponent of 2 by which to scale both arrays, so distances stay within range."""
    least, most = np.inf, 0.0
    for array in (rows, points):
        for value in array.flat:
            least, most = min(least, abs(value) or np.inf), max(most, abs(value))
    top, bottom = math.frexp(most)[1], math.frexp(least)[1]
    if -10 <= top <= 30:
        return 0
    ceiling = 1020 if measure == MINKOWSKI else 500  # No gap or sum of squares may overflow.
    return min(max(30 - top, -400 - bottom), ceiling - top)


@step
def rescale(points: Floats, exponent: int) -> Floats:
    return np.ldexp(points, exponent) if exponent else points


def nearest_to_each(rows: Floats, points: Floats, measure: int) -> tuple[Request, int]:
    """Return each row's nearest point, and the exponent of 2 that scaled both. Both need rows."""
    rows, points = (np.require(array, np.float64, ["C", "W"]) for array in (rows, points))
    exponent = scaling_exponent(rows, points, measure)
    rows, points = rescale(rows, exponent), rescale(points, exponent)
    return nearest_among(rows, points, measure, build_tree(rows, 0).members), exponent
