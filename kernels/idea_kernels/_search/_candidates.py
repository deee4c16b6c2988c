"""The candidates: the members that a search may find. So members can leave without a new tree."""

from typing import NamedTuple

import numpy as np

from .._basics import keep_masked
from .._runtime import NOBODY, WIDTH, Floats, Ints, Mask, helper, kernel, parallel_kernel, step
from ._tree import Tree, parent


class Candidates(NamedTuple):
    occupied: Ints  # for each tile, the set of lanes with somebody below
    first: Ints  # for each slot, its lowest member
    next_copy: Ints  # for each member, the next in its slot
    until: Floats  # for each member, the greatest value at which it counts; empty for no limit


@kernel
def candidates_among(tree: Tree, present: Mask) -> Candidates:
    n_tiles, first_leaf = len(tree.boxes), len(tree.high)
    occupied, first = np.zeros(n_tiles, np.int64), np.empty(len(tree.head), np.int64)
    candidates = Candidates(occupied, first, np.full(len(present), NOBODY), np.empty(0))
    _occupy_leaves(n_tiles - first_leaf, 5 * WIDTH, tree, present, candidates)
    _occupy_parents(occupied)
    return candidates


@kernel
def all_candidates(tree: Tree) -> Candidates:
    """Return `Candidates` with all the tree's members. It shares their arrays: `discard` none."""
    occupied, n_slots = np.zeros(len(tree.boxes), np.int64), len(tree.head)
    for leaf in range(len(occupied) - len(tree.high)):
        occupied[len(tree.high) + leaf] = (1 << min(n_slots - leaf * WIDTH, WIDTH)) - 1
    _occupy_parents(occupied)
    return Candidates(occupied, tree.head, tree.next_copy, np.empty(0))


@helper
def _occupy_parents(occupied: Ints) -> None:
    for tile in range(len(occupied) - 1, 0, -1):
        occupied[parent(tile)] |= (occupied[tile] != 0) << (tile - 1) % WIDTH


@parallel_kernel
def _occupy_leaves(
    start: int, stop: int, tree: Tree, present: Mask, candidates: Candidates
) -> None:
    for leaf in range(start, stop):
        lanes = 0
        for slot in range(leaf * WIDTH, min((leaf + 1) * WIDTH, len(tree.head))):
            member = tree.head[slot]
            first = last = member | np.int64(present[member]) - 1  # NOBODY has every bit set.
            while tree.next_copy[member] != NOBODY:
                member = tree.next_copy[member]
                if present[member] and last == NOBODY:
                    first = last = member
                elif present[member]:
                    candidates.next_copy[last], last = member, member
            candidates.first[slot] = first
            lanes |= (first != NOBODY) << slot % WIDTH
        candidates.occupied[len(tree.high) + leaf] = lanes


@helper
def discard(tree: Tree, candidates: Candidates, member: int) -> None:
    """Remove a member from the candidates, so that no later search finds it."""
    place = tree.slot[member]
    before = candidates.first[place]
    if before == member:
        candidates.first[place] = candidates.next_copy[member]
    else:
        while candidates.next_copy[before] != member:
            before = candidates.next_copy[before]
        candidates.next_copy[before] = candidates.next_copy[member]
    if candidates.first[place] == NOBODY:
        candidates.occupied[len(tree.high) + place // WIDTH] &= ~(1 << place % WIDTH)


@kernel
def copies_agree(candidates: Candidates, points: Floats) -> bool:
    equal = True
    for member, copy in enumerate(candidates.next_copy):
        for k in range(0 if copy == NOBODY else points.shape[1]):
            equal &= points[member, k] == points[copy, k]
    return equal


@step
def in_tree_order(tree: Tree, members: Mask) -> Ints:
    """Return the indices of the masked members in leaf order, so that close ones are adjacent."""
    return keep_masked(tree.members, members)
