"""Variables that take a group of columns: permutations, subsets and shares.

Whatever is drawn or bred here is valid. A table has a row for each group, as in `Group`.
"""

from typing import NamedTuple

import numpy as np

from .._basics import Stream, below, bits, row_stream, uniform
from .._runtime import (
    NOBODY,
    WIDTH,
    Floats,
    Ints,
    bits_of,
    borrow_ints,
    give_back,
    helper,
    linked,
    parallel_kernel,
    prefetch,
    vectorised,
)
from . import _shares, _subsets
from ._orders import N_ORDER_MOVES, cross_orders, draw_order, move_order
from ._shares import draw_shares, move_shares, normalise
from ._subsets import draw_subset, move_subset
from ._variation import FIRST_MOVE, Offspring

ORDER, SUBSET, SHARES = range(3)
N_MOVES = N_ORDER_MOVES, _subsets.N_SUBSET_MOVES, _shares.N_SHARE_MOVES  # by kind

_ROUNDING = 1e-9  # of the total of some shares


class Group(NamedTuple):
    kind: int
    start: int
    stop: int
    least: int  # of the items in a subset
    most: int  # the same, or of the shares above 0
    total: float  # of the shares


class Moves(NamedTuple):
    """All the moves of a space. A group's last, past `N_MOVES`, takes the mate's whole value."""

    table: Ints  # a row for each: its group's row, and its number there
    chances: Floats  # cumulative. What they leave of 1 is the chance that no group moves


@helper
def _group(groups: Floats, g: int) -> Group:
    row = groups[g]
    return Group(int(row[0]), int(row[1]), int(row[2]), int(row[3]), int(row[4]), row[5])


@helper
def _room_for(X: Floats) -> int:
    return int(2 * (X.shape[1] + WIDTH))


@linked
def draw_groups(groups: Floats, key: int, X: Floats) -> None:
    """Fill the groups' columns of X with random values."""
    _draw_groups(len(X), 4 * X.shape[1], groups, key, X)


@parallel_kernel
def _draw_groups(start: int, stop: int, groups: Floats, key: int, X: Floats) -> None:
    scratch = borrow_ints(_room_for(X))
    for i in range(start, stop):
        for g in range(len(groups)):
            group, stream = _group(groups, g), bits(row_stream(key, i), g)
            x = X[i, group.start : group.stop]
            if group.kind == ORDER:
                draw_order(x, stream)
            elif group.kind == SUBSET:
                draw_subset(x, group.least, group.most, stream)
            else:
                draw_shares(x, group.most, group.total, stream, scratch)
    give_back(scratch)


@linked
def vary_groups(
    X: Floats, matings: Ints, groups: Floats, moves: Moves, key: int, offspring: Offspring
) -> None:
    """Copy each child from its parent, make one of the `moves` in it, and note that as its kind.

    Without any moves, every group gets its usual crossover and mutation instead.
    """
    _vary_groups(len(matings), 40 + 2 * X.shape[1], X, matings, groups, moves, key, offspring)


@parallel_kernel
def _vary_groups(
    start: int,
    stop: int,
    X: Floats,
    matings: Ints,
    groups: Floats,
    moves: Moves,
    key: int,
    offspring: Offspring,
) -> None:
    (children, kinds), scratch = offspring, borrow_ints(_room_for(X))
    for i in range(start, stop):
        prefetch(X, matings[min(i + 1, stop - 1), 1])
        child, mate, stream = children[i], X[matings[i, 1]], row_stream(key, i)
        _copy(X[matings[i, 0]], child)
        number, draw = 0, uniform(stream, 0)
        while number < len(moves.chances) and moves.chances[number] <= draw:
            number += 1
        kinds[i] = FIRST_MOVE - number if number < len(moves.chances) else matings[i, 2]
        if number < len(moves.chances):
            group, move = _group(groups, moves.table[number, 0]), moves.table[number, 1]
            _move(group, move, child, mate, X, bits(stream, 1), scratch)
        for g in range(0 if len(moves.chances) else len(groups)):
            _cross(_group(groups, g), child, mate, bits(stream, 1 + g), scratch)
    give_back(scratch)


@helper
@vectorised
def _copy(source: Floats, target: Floats) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@helper
def _move(
    group: Group, move: int, child: Floats, mate: Floats, X: Floats, stream: Stream, scratch: Ints
) -> None:
    kind, start, stop, least, most, total = group
    x, y = child[start:stop], mate[start:stop]
    if move == N_MOVES[kind]:
        _copy(y, x)
    elif kind == ORDER:
        move_order(move, x, y, stream, scratch)
    elif kind == SUBSET:
        move_subset(move, x, y, least, most, stream, scratch)
    else:
        a, b = X[below(stream, 4, len(X)), start:stop], X[below(stream, 5, len(X)), start:stop]
        move_shares(move, x, y, a, b, stream, scratch)
        normalise(x, y, most, total, scratch)


@helper
def _cross(group: Group, child: Floats, mate: Floats, stream: Stream, scratch: Ints) -> None:
    """Give one group of a child its usual crossover, and then its usual mutation."""
    kind, start, stop, least, most, total = group
    x, y = child[start:stop], mate[start:stop]
    if kind == ORDER:
        cross_orders(x, y, stream, scratch)
        return
    for turn in range(2):
        if kind == SUBSET:
            move = _subsets.FLIP if turn else _subsets.CROSS
            move_subset(move, x, y, least, most, bits(stream, turn), scratch)
        else:
            move = _shares.TRANSFER if turn else _shares.LINE
            move_shares(move, x, y, y, y, bits(stream, turn), scratch)
            normalise(x, y, most, total, scratch)


@linked
def first_invalid(X: Floats, groups: Floats) -> int:
    """Return the first row of X in which some group has a value that it cannot have, or NOBODY."""
    last_row = np.full(X.shape[1], NOBODY)  # in which each item of a permutation was met
    for i in range(len(X)):
        for g in range(len(groups)):
            kind, start, stop, least, most, total = _group(groups, g)
            is_valid, n_held, present = True, 0, 0.0
            for value in X[i, start:stop]:
                is_valid &= value >= 0 if kind == SHARES else value == np.floor(value)
                n_held, present = n_held + (value != 0), present + value
                if kind == ORDER and is_valid:
                    is_valid = 0 <= value < stop - start and last_row[start + int(value)] != i
                    last_row[start + int(value) * is_valid] = i
                is_valid &= kind != SUBSET or 0 <= value <= 1
            is_valid &= kind == ORDER or least <= n_held <= most
            if not (is_valid and (kind != SHARES or abs(present - total) <= _ROUNDING * total)):
                return i
    return NOBODY


@linked
def digests(X: Floats) -> Floats:
    """Return two numbers that stand for each row, and are far quicker to hash than a wide one.

    Checkpoints store the hashes of these, so this is part of their format.
    """
    halves = np.empty((len(X), 2))
    _digest(len(X), 5 + X.shape[1] // 4, X, halves)
    return halves


@parallel_kernel
@vectorised
def _digest(start: int, stop: int, X: Floats, halves: Floats) -> None:
    for i in range(start, stop):
        row, total = X[i], np.uint64(0)
        for k in range(len(row)):
            total += bits(np.uint64(np.int64(bits_of(row[k] + 0.0))), k)
        halves[i, 0], halves[i, 1] = total >> np.uint64(32), total & np.uint64(2**32 - 1)
