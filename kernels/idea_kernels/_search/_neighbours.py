"""Nearest neighbours: within one set, as its members come and go, or from one set to another."""

from typing import NamedTuple

import numpy as np

from .._runtime import NOBODY, Floats, Ints, Mask, helper, kernel, pick, step
from ._measures import IR
from ._packet import Query
from ._tree import Roster, Tree, build_tree, enrol, in_tree_order
from ._walk import answer


class Neighbours(NamedTuple):
    """Each member's nearest few, found in parallel. Nobody searches again until all are gone."""

    tree: Tree
    lists: Query  # `found[i]` and `values[i]` are member i's, nearest first


@step
def find_neighbours(
    points: Floats, measure: int, depth: int, askers: Ints, among: Mask
) -> Neighbours:
    """Lists of `depth` for the `askers`. Only they may ask later, and only `among` these."""
    n = len(points)
    tree = build_tree(points, int(measure <= IR))
    lists = Query(measure, points[:0], np.empty((n, depth), np.int64), np.empty((n, depth)))
    search_among(tree, lists, askers, among)
    return Neighbours(tree, lists)


@step
def search_among(tree: Tree, query: Query, askers: Ints, among: Mask) -> None:
    """Answer members of the tree, from those `among` them."""
    answer(tree, enrol(tree, among), query, pick(askers, in_tree_order(tree.slot, askers)))


@step
def nearest(neighbours: Neighbours, askers: Ints, among: Mask) -> Ints:
    """Each asker's nearest other `among` those members, or NOBODY, indexed by member."""
    query, stranded = _consult_lists(neighbours.lists, askers, among)
    if len(stranded):
        search_among(neighbours.tree, query, stranded, among)
    return query.found.ravel()


@step
def nearest_of(tree: Tree, roster: Roster, measure: int, points: Floats, order: Ints) -> Query:
    """The nearest in the tree to each of the `points`, which are outsiders, listed in `order`."""
    n = len(points)
    query = Query(measure, points, np.empty((n, 1), np.int64), np.empty((n, 1)))
    answer(tree, roster, query, order)
    return query


@kernel
def _consult_lists(lists: Query, askers: Ints, present: Mask) -> tuple[Query, Ints]:
    """The answers that the lists can give, and the askers for whom they have none."""
    n, depth = lists.found.shape
    found, values = np.full((n, 1), NOBODY), np.empty((n, 1))
    stranded, count = np.empty(len(askers), np.int64), 0
    for i in askers:
        place = first_present(lists.found[i], present)
        if place < depth:
            found[i, 0], values[i, 0] = lists.found[i, place], lists.values[i, place]
        else:
            stranded[count] = i
            count += 1
    return Query(lists.measure, lists.points, found, values), stranded[:count]


@helper
def first_present(members: Ints, present: Mask) -> int:
    """The first place in a list whose member is present, or else the list's length."""
    place = 0
    while place < len(members) and not (members[place] != NOBODY and present[members[place]]):
        place += 1
    return place
