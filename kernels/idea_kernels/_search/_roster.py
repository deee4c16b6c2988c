"""Who may be found in a tree. So members can leave without a new one."""

from typing import NamedTuple

import numpy as np

from .._basics import among
from .._runtime import NOBODY, WIDTH, Floats, Ints, Mask, helper, kernel, parallel_kernel, step
from ._tree import Tree, parent


class Roster(NamedTuple):
    """The members of a tree that a search may find."""

    occupied: Ints  # for each tile, the set of lanes with somebody below
    first: Ints  # for each slot, its lowest member
    next_copy: Ints  # for each member, the next in its slot
    until: Floats  # for each member, the greatest value at which it counts; empty for no limit


@kernel
def enrol(tree: Tree, present: Mask) -> Roster:
    """The roster of the members marked `present`."""
    n_tiles, first_leaf = len(tree.boxes), len(tree.high)
    occupied, first = np.zeros(n_tiles, np.int64), np.empty(len(tree.head), np.int64)
    roster = Roster(occupied, first, np.full(len(present), NOBODY), np.empty(0))
    _enrol_leaves(n_tiles - first_leaf, 5 * WIDTH, tree, present, roster)
    _mark_parents(occupied)
    return roster


@kernel
def everybody(tree: Tree) -> Roster:
    """It shares the tree's arrays, so nobody may be struck from it."""
    occupied, n_slots = np.zeros(len(tree.boxes), np.int64), len(tree.head)
    for leaf in range(len(occupied) - len(tree.high)):
        occupied[len(tree.high) + leaf] = (1 << min(n_slots - leaf * WIDTH, WIDTH)) - 1
    _mark_parents(occupied)
    return Roster(occupied, tree.head, tree.next_copy, np.empty(0))


@helper
def _mark_parents(occupied: Ints) -> None:
    for tile in range(len(occupied) - 1, 0, -1):
        occupied[parent(tile)] |= (occupied[tile] != 0) << (tile - 1) % WIDTH


@parallel_kernel
def _enrol_leaves(start: int, stop: int, tree: Tree, present: Mask, roster: Roster) -> None:
    for leaf in range(start, stop):
        lanes = 0
        for slot in range(leaf * WIDTH, min((leaf + 1) * WIDTH, len(tree.head))):
            member = tree.head[slot]
            first = last = member | np.int64(present[member]) - 1  # NOBODY has every bit set
            while tree.next_copy[member] != NOBODY:
                member = tree.next_copy[member]
                if present[member] and last == NOBODY:
                    first = last = member
                elif present[member]:
                    roster.next_copy[last], last = member, member
            roster.first[slot] = first
            lanes |= (first != NOBODY) << slot % WIDTH
        roster.occupied[len(tree.high) + leaf] = lanes


@helper
def strike(tree: Tree, roster: Roster, member: int) -> None:
    """Take a member off the roster."""
    place = tree.slot[member]
    before = roster.first[place]
    if before == member:
        roster.first[place] = roster.next_copy[member]
    else:
        while roster.next_copy[before] != member:
            before = roster.next_copy[before]
        roster.next_copy[before] = roster.next_copy[member]
    if roster.first[place] == NOBODY:
        roster.occupied[len(tree.high) + place // WIDTH] &= ~(1 << place % WIDTH)


@kernel
def copies_stay_equal(roster: Roster, points: Floats) -> bool:
    equal = True
    for member, copy in enumerate(roster.next_copy):
        for k in range(0 if copy == NOBODY else points.shape[1]):
            equal &= points[member, k] == points[copy, k]
    return equal


@step
def in_tree_order(tree: Tree, members: Mask) -> Ints:
    """These members leaf by leaf, so that those close together are adjacent."""
    return among(tree.members, members)
