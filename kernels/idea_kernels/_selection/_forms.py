"""A short cut to the nearest ray, where the rays are rearrangements of a few sorted forms.

A lattice is like that: 2,002 rays in ten objectives have seven forms. A form is nearest to a row
when both are sorted alike, so a row need only be sorted, and held against each form. That is done
in single precision, and whatever is too close to call is left to the search.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from numba import njit, prange

from .._basics import power_of_two
from .._runtime import (
    NOBODY,
    WIDTH,
    Floats,
    Ints,
    Lanes,
    Mask,
    Singles,
    helper,
    if_above,
    kernel,
    larger,
    load,
    parallel_kernel,
    prefetch,
    repeat,
    smaller,
    stack_tile,
    store,
)
from .._search import distinct_rows

_MOST_FORMS = 100  # for each objective. With more, the search is quicker.
_MOST_OBJECTIVES = 40  # With more, the sorting is slow.
_LEAST_PRESENT = 0.8  # the share of the rearrangements that must be rays
_ROUNDING = 2.0**-21  # of a cosine, for each objective


class Forms(NamedTuple):
    units: Singles  # a row for each form, ascending, then zeros to a multiple of 4; or none
    codes: Ints  # [form, place in it, objective]: summed over the objectives, they name a ray
    table: Ints  # a hash table: rows of a ray's sum and its index, or NOBODY if several share it


def forms_of(units: Floats) -> Forms:
    n, m = units.shape
    rounded = units.astype(np.float32)
    forms = np.sort(rounded[: n if m <= _MOST_OBJECTIVES else 0], axis=1)
    forms = forms[distinct_rows(forms.astype(float))[0]]
    if (
        len(forms) > _MOST_FORMS * m
        or (forms <= 0).any()
        or n < _LEAST_PRESENT * sum(map(_n_rearrangements, forms))
    ):
        forms = forms[:0]
    forms = np.vstack((forms, np.zeros((-len(forms) % 4, m), np.float32)))
    sums = _hash_values(rounded[: n if len(forms) else 0], np.arange(m)).sum(axis=1)
    return Forms(forms, _hash_values(forms[:, :, None], np.arange(m)), _build_table(sums))


def _n_rearrangements(form: Singles) -> int:
    counts = Counter(form.tolist()).values()
    return math.factorial(len(form)) // math.prod(map(math.factorial, counts))


def _hash_values(values: Singles, objectives: Ints) -> Ints:
    """Return a hash of each value and its objective. Sums of these are never negative."""
    codes: Ints = (values.view(np.int32) + (objectives + 1 << 32)) * 0x1E3779B97F4A7C15
    codes = (codes ^ codes >> 32) * 0x14D049BB133111EB
    return (codes ^ codes >> 29) * 0x3F58476D1CE4E5B9 >> 8 & 2**56 - 1


@kernel
def _build_table(sums: Ints) -> Ints:
    table = np.full((power_of_two(3 * len(sums) + 1), 2), NOBODY)
    for ray, total in enumerate(sums):
        place = _place(table, total)
        table[place, 0], table[place, 1] = total, NOBODY if table[place, 0] == total else ray
    return table


@helper
def _place(table: Ints, total: int) -> int:
    place = total & len(table) - 1
    while table[place, 0] != total and table[place, 0] != NOBODY:
        place = place + 1 & len(table) - 1
    return place


@parallel_kernel
@njit(parallel=True)
def match_forms(start: int, stop: int, Z: Floats, forms: Forms, owner: Ints, settled: Mask) -> None:
    """Write each row's nearest ray to `owner`, by sorting the row, and mark in `settled` if sure.

    It compares the sorted row with each form: the sorted values of which rays are permutations.
    """
    for tile in prange(start, stop):
        _match_tile(int(np.int64(tile)) * WIDTH, Z, forms, owner, settled)


@helper
def _match_tile(first: int, Z: Floats, forms: Forms, owner: Ints, settled: Mask) -> None:
    m = Z.shape[1]
    units, ascending, places = stack_tile(m), stack_tile(m), stack_tile(m)
    tolerance, verdict = _ROUNDING * (m + 4), stack_tile(2)
    for lane in range(WIDTH):
        z, squares = Z[min(first + lane, len(Z) - 1)], 0.0
        for k in range(m):
            squares += z[k] * z[k]
        shrink = 1 / math.sqrt(squares)
        for k in range(m):
            units[k, lane] = z[k] * shrink
    _sort_lanes(units, ascending, places)

    best, second, winner = repeat(-2.0), repeat(-2.0), repeat(0.0)
    for form in range(0, len(forms.units), 4):  # Four sums at once do not wait on one another.
        a = b = c = d = repeat(0.0)
        for k in range(m):
            row = load(ascending, k)
            a, b = a + row * forms.units[form, k], b + row * forms.units[form + 1, k]
            c, d = c + row * forms.units[form + 2, k], d + row * forms.units[form + 3, k]
        best, second, winner = _keep_best_two(best, second, winner, a, form)
        best, second, winner = _keep_best_two(best, second, winner, b, form + 1)
        best, second, winner = _keep_best_two(best, second, winner, c, form + 2)
        best, second, winner = _keep_best_two(best, second, winner, d, form + 3)
    store(verdict, 0, winner)
    store(verdict, 1, best - second)

    size = min(WIDTH, len(Z) - first)
    for lane in range(size):
        form, total, sure = int(verdict[0, lane]), 0, verdict[1, lane] > tolerance
        for k in range(m):
            total += forms.codes[form, int(places[k, lane]), k]
        for k in range(1, m):  # Find the loss if two of the form's values changed places.
            step = forms.units[form, k] - forms.units[form, k - 1]
            loss = step * (ascending[k, lane] - ascending[k - 1, lane])
            sure &= (step == 0) | (loss > tolerance)
        owner[first + lane] = total if sure else NOBODY
        prefetch(forms.table, total & len(forms.table) - 1)
    for i in range(first, first + size):
        owner[i] = forms.table[_place(forms.table, owner[i]), 1]
        settled[i] = owner[i] != NOBODY


@helper
def _keep_best_two(
    best: Lanes, second: Lanes, winner: Lanes, cosine: Lanes, form: int
) -> tuple[Lanes, Lanes, Lanes]:
    winner = if_above(cosine, best, float(form), winner)
    return larger(best, cosine), larger(second, smaller(best, cosine)), winner


@helper
def _sort_lanes(rows: Singles, ascending: Singles, places: Singles) -> None:
    """Fill `ascending` with each lane's values in order, and `places` with how many are smaller."""
    for k in range(len(rows)):
        value = carried = load(rows, k)
        for j in range(k):
            held = load(ascending, j)
            store(ascending, j, smaller(held, carried))
            carried = larger(held, carried)
        store(ascending, k, carried)
        place = repeat(0.0)
        for j in range(len(rows)):
            place = if_above(value, load(rows, j), place + 1.0, place)
        store(places, k, place)
