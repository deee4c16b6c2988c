"""Evenly spread reference points on the simplex."""

import functools
from math import comb

import numpy as np

from idea_kernels._basics import uniform_rows
from idea_kernels._runtime import Floats
from idea_kernels._selection import unit_rows

from .._support import checks

_FLOOR = 1e-6  # keeps every point strictly positive
_USUAL_SIZE = 160  # gives the paper's populations at 5, 8, 10 and 15 objectives
_MIXED, _SHRINK = 5, 0.8  # the enriched layer's divisions, and its size about the centre
_CHOICES, _MOST_ENRICHED = 12_000, 1_000  # choosing takes time in proportion to both


def reference_points(n_obj: int, n: int) -> Floats:
    """Return the two-layer Das-Dennis lattice of at most n points. n is at least `n_obj`.

    The outer layer is the finest lattice that fits. If it has fewer than `n_obj` divisions it lies
    wholly on the boundary, and the finest inner one that still fits is added, shrunk by half about
    the centre. Entries are at least 1e-6.

    >>> reference_points(5, 130).shape
    (126, 5)
    """
    n_obj = checks.objective_count(n_obj)
    return lattice(n_obj, checks.member_count("n", n, width=n_obj, least=n_obj))


@functools.cache
def default_size(n_obj: int) -> int:
    size = len(lattice(n_obj, _USUAL_SIZE))
    return size if 2 * size > _USUAL_SIZE else _USUAL_SIZE


def on_simplex(directions: Floats) -> Floats:
    """Scale each reference direction to sum to 1, with entries of at least 1e-6."""
    directions = directions / directions.max(axis=1, keepdims=True)  # The sum must not overflow.
    points: Floats = np.maximum(directions / directions.sum(axis=1, keepdims=True), _FLOOR)
    return points


def lattice(n_obj: int, n: int) -> Floats:
    """Return `reference_points`, unchecked. Too small an n gives the corners all the same."""
    divisions = max(_finest(n_obj, n), 1)
    points = _das_dennis(n_obj, divisions)
    if divisions < n_obj and (inner := _finest(n_obj, n - len(points))):
        points = np.concatenate((points, _das_dennis(n_obj, inner) / 2 + 1 / (2 * n_obj)))
    return np.maximum(points, _FLOOR)


def enriched_lattice(n_obj: int, n: int) -> Floats:
    """Return the reference points of `plus`: the lattice, unless it has under three divisions.

    Then, up to 1,000 points, the inner layer is a well-spread choice that mix up to 5 objectives.
    """
    if _finest(n_obj, n) > 2 or not n_obj < n <= _MOST_ENRICHED:
        return lattice(n_obj, n)
    return _enriched(n_obj, n).copy()


@functools.lru_cache(maxsize=8)
def _enriched(n_obj: int, n: int) -> Floats:
    if comb(n_obj + _MIXED - 1, _MIXED) <= _CHOICES:
        choices = _das_dennis(n_obj, _MIXED)
    else:
        choices = np.zeros((_CHOICES, n_obj))
        for draws in uniform_rows(0, _MIXED, _CHOICES):
            choices[np.arange(_CHOICES), (draws * n_obj).astype(int)] += 1 / _MIXED
    choices = _SHRINK * choices + (1 - _SHRINK) / n_obj
    units = unit_rows(choices)

    # Each next point is the choice of least Riesz energy, as a direction, against those so far.
    points, energy = list(_das_dennis(n_obj, _finest(n_obj, n))), np.zeros(len(choices))
    for i in range(n):
        if i == len(points):
            points.append(choices[energy.round(6).argmin()])  # Ties must not hang on rounding.
        cosines = np.einsum("ij,j", units, unit_rows(points[i][None])[0])
        energy += (2 - 2 * cosines + 1e-9) ** -4
    return np.maximum(points, _FLOOR)


def _finest(n_obj: int, n: int) -> int:
    """Return the most divisions for which a Das-Dennis lattice has at most n points, or 0."""
    fits, too_many = 0, max(n, 1)
    while too_many - fits > 1:
        middle = (fits + too_many) // 2
        if comb(middle + n_obj - 1, n_obj - 1) <= n:
            fits = middle
        else:
            too_many = middle
    return fits


def _das_dennis(n_obj: int, divisions: int) -> Floats:
    """Return the simplex's points in multiples of 1 / `divisions`, in lexicographic order."""
    left = np.array([divisions])
    steps = []
    for _ in range(n_obj - 1):
        parent = np.repeat(np.arange(len(left)), left + 1)
        share = np.arange(len(parent)) - np.searchsorted(parent, parent)
        left = left[parent] - share
        steps.append((parent, share))
    points = np.empty((len(left), n_obj))
    points[:, -1] = left
    rows = np.arange(len(left))
    for k, (parent, share) in reversed(list(enumerate(steps))):
        points[:, k] = share[rows]
        rows = parent[rows]
    return points / divisions
