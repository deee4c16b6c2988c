"""Distances: to the nearest point for IGD, between all pairs of small sets, and to choose rows."""

import numpy as np

from .._runtime import Floats, Ints, check_signals, helper, kernel, vectorised
from .._search import EUCLIDEAN, EXCESS, nearest_to_each


def mean_distance(front: Floats, F: Floats, *, worse_only: bool) -> float:
    """Return the mean distance from each point of the front to its nearest row of F."""
    request, exponent = nearest_to_each(front, F, EXCESS if worse_only else EUCLIDEAN)
    return float(np.ldexp(np.sqrt(np.maximum(request.values, 0)).mean(), -exponent))


@kernel
def distances(A: Floats, columns: Floats, manhattan: bool) -> Floats:
    """Return the distance from each row of A to each column: Euclidean, unless `manhattan`."""
    table = np.empty((len(A), columns.shape[1]))
    for i in range(len(A)):
        _fill_row(A[i], columns, manhattan, table[i])
    return table


@helper
@vectorised
def _fill_row(point: Floats, columns: Floats, manhattan: bool, row: Floats) -> None:
    for j in range(len(row)):
        row[j] = 0.0
    for k in range(len(point)):
        value, others = point[k], columns[k]
        for j in range(len(row)):
            gap = abs(value - others[j])
            row[j] += gap if manhattan else gap * gap
    for j in range(0 if manhattan else len(row)):
        row[j] = np.sqrt(row[j])


@kernel
def by_distance(points: Floats, first: int, n: int) -> Ints:
    """Return n row indices by farthest-point sampling, starting from the row `first`."""
    chosen, gaps, last = np.empty(n, np.int64), np.full(len(points), np.inf), first
    for place in range(n):
        chosen[place], gaps[last], furthest = last, -1.0, last
        for i in range(len(points)):
            gap = 0.0
            for k in range(points.shape[1]):
                gap += (points[i, k] - points[last, k]) * (points[i, k] - points[last, k])
            gaps[i] = min(gaps[i], gap)
            furthest = i if gaps[i] > gaps[furthest] else furthest
        last = furthest
        check_signals()
    return chosen
