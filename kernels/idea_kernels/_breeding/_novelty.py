"""Designs that have not been evaluated yet: telling them from repeats, and finding them.

A design is known by a 64-bit mark. Two designs that share one, as may befall one pair in a few
billion designs, count as the same: the second is passed over, and nothing worse.
"""

from typing import NamedTuple

import numpy as np

from .._basics import all_of, bits, indices, pick, pick_rows, power_of_two
from .._runtime import Floats, Ints, Mask, bits_of, helper, kernel, linked
from ._variation import Box, Crossover, choose_mates, sample, vary

# A repeat is bred anew, then mutated further and further, then drawn: the last try of each.
BRED, MUTATED, DRAWN = 8, 32, 40

_EMPTY = 0  # a place in a table, and so no design's mark


class Known(NamedTuple):
    """Two hash tables of marks."""

    evaluated: Ints
    brood: Ints  # of this generation's children so far


@kernel
def new_table(n_marks: int) -> Ints:
    return np.zeros(power_of_two(2 * n_marks + 1), np.int64)


@helper
def _mark(x: Floats) -> int:
    """Checkpoints store marks, so this function is part of their format."""
    code = np.uint64(0)
    for k in range(len(x)):
        code = bits(code ^ np.uint64(np.int64(bits_of(x[k] + 0.0))), k)  # adding 0 makes -0 into 0
    return int(np.int64(code)) or 1


@helper
def _place(table: Ints, mark: int) -> int:
    """Where the mark is, or belongs."""
    place = mark & len(table) - 1
    while table[place] != _EMPTY and table[place] != mark:
        place = place + 1 & len(table) - 1
    return place


@kernel
def enter_marks(table: Ints, numbers: Ints, marks: Ints, start: int) -> None:
    """Those from `start` on. `numbers` says, for each place in the table, which mark is there."""
    for i in range(start, len(marks)):
        place = _place(table, marks[i])
        table[place], numbers[place] = marks[i], i


@helper
def _claim(known: Known, mark: int) -> bool:
    """Whether a design is new. From then on it is not."""
    place = _place(known.brood, mark)
    if known.brood[place] == mark or known.evaluated[_place(known.evaluated, mark)] == mark:
        return False
    known.brood[place] = mark
    return True


@kernel
def new_marks(X: Floats, evaluated: Ints) -> tuple[Ints, Ints]:
    """The rows of X that are not in the table, each design once, and their marks."""
    known, marks, is_new = (
        Known(evaluated, new_table(len(X))),
        np.empty(len(X), np.int64),
        all_of(len(X)),
    )
    for i in range(len(X)):
        marks[i] = _mark(X[i])
        is_new[i] = _claim(known, marks[i])
    return indices(is_new), pick(marks, indices(is_new))


@kernel
def recall(X: Floats, present: Floats, evaluated: Ints, numbers: Ints) -> tuple[Ints, Ints]:
    """The rows of X that are in the table but not `present`, each once, and their numbers."""
    fresh = Known(new_table(0), new_table(len(X) + len(present)))
    for i in range(len(present)):
        _claim(fresh, _mark(present[i]))
    places, is_known = np.empty(len(X), np.int64), all_of(len(X))
    for i in range(len(X)):
        mark = _mark(X[i])
        places[i] = _place(evaluated, mark)
        is_known[i] = evaluated[places[i]] == mark and _claim(fresh, mark)
    return indices(is_known), pick(numbers, pick(places, indices(is_known)))


@linked
def renew(
    children: Floats, X: Floats, neighbours: Ints, rate: float, box: Box, evaluated: Ints, key: int
) -> Mask:
    """Replace each child that repeats a design, and mark those for which none new was found.

    The parents X may have no rows. It uses the keys from `key` to `key + 2 * DRAWN`.
    """
    known, repeats = Known(evaluated, new_table(len(children))), all_of(len(children))
    tries = _take_new(children, children, repeats, known)
    plain = Crossover(0, 0.0, 0.0)
    for attempt in range(0 if len(X) else MUTATED, DRAWN):
        n, own_key = len(tries), key + 2 * attempt
        if n == 0:
            break
        if attempt < BRED:
            tries = vary(X, choose_mates(neighbours, n, rate, own_key), plain, box, own_key + 1)
        elif attempt < MUTATED:
            tries = vary(tries, _each_with_itself(n), plain, box, own_key)
        else:
            tries = sample(n, box, own_key)
        tries = _take_new(tries, children, repeats, known)
    if len(tries):
        _count_through(tries[0], box, children, repeats, known)
    return repeats


@kernel
def _take_new(tries: Floats, children: Floats, repeats: Mask, known: Known) -> Floats:
    """Each of the repeats takes its try, if that is new. Returns the other tries."""
    failed = all_of(len(tries))
    for i, child in enumerate(indices(repeats)):
        if _claim(known, _mark(tries[i])):
            failed[i] = repeats[child] = False
            for k in range(tries.shape[1]):
                children[child, k] = tries[i, k]
    return pick_rows(tries, indices(failed))


@kernel
def _each_with_itself(n: int) -> Ints:
    parents = np.empty((n, 2), np.int64)
    for i in range(n):
        parents[i, 0] = parents[i, 1] = i
    return parents


@kernel
def _count_through(x: Floats, box: Box, children: Floats, repeats: Mask, known: Known) -> None:
    """The last resort, which misses nothing: turn x's integers like the wheels of a counter."""
    xl, xu, integer, _ = box
    left = 1.0
    for k in range(len(x)):
        left *= xu[k] - xl[k] + 1 if integer[k] else 1.0
    left = min(left, float(len(known.evaluated) + len(known.brood)))  # more than are known
    for child in indices(repeats):
        while repeats[child] and left > 0:
            left -= 1
            for k in range(len(x)):
                if integer[k]:
                    x[k] = x[k] + 1 if x[k] < xu[k] else xl[k]
                    if x[k] != xl[k]:
                        break
            if _claim(known, _mark(x)):
                repeats[child] = False
                for k in range(len(x)):
                    children[child, k] = x[k]
