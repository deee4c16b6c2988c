"""The replacement of children that repeat a design by new ones."""

from typing import NamedTuple

import numpy as np

from .._basics import all_true, indices, pick_rows
from .._runtime import NOBODY, Floats, Ints, Mask, kernel, linked, step
from ._hashes import HashTable, empty_table, insert_new, look_up, number_of, write_hashes
from ._variation import FAR, P_NEIGHBOUR, Box, Crossover, MatingRates, choose_mates, sample, vary

# A repeat is bred anew, then mutated further, then drawn. These are the last tries of each stage.
BRED, MUTATED, DRAWN = 8, 32, 40


class SeenTables(NamedTuple):
    evaluated: HashTable
    offspring: HashTable  # this generation's children so far


@linked
def renew(
    children: Floats, X: Floats, neighbours: Ints, box: Box, evaluated: HashTable, key: int
) -> Mask:
    """Replace each child that repeats a design by a new one. Return a mask of the repeats left.

    The parents X may have no rows. It uses the keys from `key` to `key + 2 * DRAWN`.
    """
    seen = SeenTables(evaluated, empty_table(np.empty(len(children), np.int64)))
    repeats = all_true(len(children))
    tries = _take_new(children, children[:0], repeats, seen)
    plain, rates = Crossover(0, 0.0, 0.0, 0), MatingRates(P_NEIGHBOUR, 0.0, 0.0)
    for attempt in range(0 if len(X) else MUTATED, DRAWN):
        n, own_key = len(tries), key + 2 * attempt
        if n == 0:
            break
        if attempt < BRED:
            tries = vary(X, choose_mates(neighbours, n, rates, own_key), plain, box, own_key + 1)
        elif attempt < MUTATED:
            tries = vary(tries, _each_with_itself(n), plain, box, own_key)
        else:
            tries = sample(n, box, own_key)
        tries = _take_new(tries, children, repeats, seen)
    if len(tries):
        _count_through(tries[:1], box, children, repeats, seen)
    return repeats


@step
def _take_new(tries: Floats, children: Floats, repeats: Mask, seen: SeenTables) -> Floats:
    """Replace each child in `repeats` by its row of `tries`, if unseen. Return the other tries.

    With no `children`, the tries are in their places already.
    """
    (hashes, numbers), failed = look_up(tries, seen.evaluated), all_true(len(tries))
    for i, child in enumerate(indices(repeats)):
        if numbers[i] == NOBODY and insert_new(seen.offspring, hashes[i], child):
            failed[i] = repeats[child] = False
            for k in range(tries.shape[1] if len(children) else 0):
                children[child, k] = tries[i, k]
    return pick_rows(tries, indices(failed))


@kernel
def _each_with_itself(n: int) -> Ints:
    matings = np.empty((n, 3), np.int64)
    for i in range(n):
        matings[i, 0], matings[i, 1], matings[i, 2] = i, i, FAR
    return matings


@kernel
def _count_through(
    row: Floats, box: Box, children: Floats, repeats: Mask, seen: SeenTables
) -> None:
    """Replace repeated children by unseen designs, enumerating the integer variables from `row`."""
    (xl, xu, integer, _), x, hashes = box, row[0], np.empty(1, np.int64)
    left = 1.0
    for k in range(len(x)):
        left *= xu[k] - xl[k] + 1 if integer[k] else 1.0
    left = min(
        left, float(len(seen.evaluated.slots) + len(seen.offspring.slots))
    )  # That is more than are known.
    for child in indices(repeats):
        while repeats[child] and left > 0:
            left -= 1
            for k in range(len(x)):
                if integer[k]:
                    x[k] = x[k] + 1 if x[k] < xu[k] else xl[k]
                    if x[k] != xl[k]:
                        break
            write_hashes(row, hashes)
            if number_of(seen.evaluated, hashes[0]) == NOBODY and insert_new(
                seen.offspring, hashes[0], child
            ):
                repeats[child] = False
                for k in range(len(x)):
                    children[child, k] = x[k]


@linked
def claim_new(X: Floats, numbers: Ints, evaluated: HashTable, offspring: HashTable) -> Mask:
    """Return a mask of the rows that are in neither table, and enter those in `offspring`."""
    (hashes, found), is_new = look_up(X, evaluated), np.empty(len(X), np.bool_)
    for i in range(len(X)):
        is_new[i] = found[i] == NOBODY and insert_new(offspring, hashes[i], numbers[i])
    return is_new
