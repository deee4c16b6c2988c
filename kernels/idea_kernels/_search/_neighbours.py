"""Nearest neighbours: within one set, as its members come and go, or from one set to another."""

from typing import NamedTuple

import numpy as np

from .._basics import count
from .._runtime import NOBODY, Floats, Ints, Mask, linked, parallel_kernel, step
from ._measures import EUCLIDEAN, IR, MINKOWSKI
from ._packet import Query
from ._roster import Roster, copies_stay_equal, enrol, everybody, in_tree_order
from ._slabs import with_slabs
from ._tree import Tree, build_tree, recast
from ._walk import answer


class Neighbours(NamedTuple):
    """Each member's nearest few, found in parallel. Nobody searches again until all are gone."""

    tree: Tree
    roster: Roster  # of those who may be listed
    lists: Query  # `found[i]` and `values[i]` are member i's, nearest first


@linked
def find_neighbours(points: Floats, measure: int, depth: int, askers: Mask) -> Neighbours:
    """Lists of `depth` for the `askers`, who alone may ask later."""
    tree = build_tree(points, int(measure <= IR))
    roster, order = everybody(tree), in_tree_order(tree, askers)
    lists = new_query(measure, points[:0], len(points), depth)
    answer(order, with_slabs(tree, len(order) if measure == MINKOWSKI else 0), roster, lists)
    return Neighbours(tree, roster, lists)


@step
def find_neighbours_like(
    model: Tree, points: Floats, depth: int, askers: Mask, among: Mask
) -> Neighbours:
    """By Euclidean distance, `among` members that lie much as they do in another tree."""
    roster, lists = enrol(model, among), new_query(EUCLIDEAN, points[:0], len(points), depth)
    if not model.piled and copies_stay_equal(roster, points):
        tree = recast(model, roster.first, points)
    else:
        tree = build_tree(points, 0)
        roster = enrol(tree, among)
    answer(in_tree_order(tree, askers), tree, roster, lists)
    return Neighbours(tree, roster, lists)


@step
def new_query(measure: int, points: Floats, n: int, depth: int) -> Query:
    return Query(measure, points, np.empty((n, depth), np.int64), np.empty((n, depth)), 0.0)


@step
def nearest(neighbours: Neighbours, askers: Mask, among: Mask) -> Ints:
    """Each asker's nearest other `among` those members, and NOBODY for the rest."""
    (tree, _, lists), n = neighbours, len(askers)
    query, stranded = new_query(lists.measure, lists.points, n, 1), np.empty(n, np.bool_)
    _consult_lists(n, 8, lists.found, askers, among, query.found, stranded)
    if count(stranded):
        answer(in_tree_order(tree, stranded), tree, enrol(tree, among), query)
    return query.found.ravel()


@linked
def nearest_among(points: Floats, others: Floats, measure: int, askers: Ints) -> Query:
    """The nearest of the `others` to the `askers` among the `points`."""
    query = new_query(measure, points, len(points), 1)
    tree = with_slabs(build_tree(others, 0), len(askers) if measure == MINKOWSKI else 0)
    answer(askers, tree, everybody(tree), query)
    return query


@parallel_kernel
def _consult_lists(
    start: int, stop: int, lists: Ints, askers: Mask, present: Mask, found: Ints, stranded: Mask
) -> None:
    for i in range(start, stop):
        first = NOBODY
        for place in range(lists.shape[1] - 1, -1, -1):
            member = lists[i, place] if askers[i] else NOBODY
            first = member if present[max(member, 0)] else first
        found[i, 0], stranded[i] = first, askers[i] & (first == NOBODY)
