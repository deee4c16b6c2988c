"""The leaders: the members that are best by weighted sums of the objectives.

Fronts of orders, subsets and shares are mostly convex. Their search gets on far sooner if a few
such members are sure to survive, and have most of the children.
"""

import numpy as np

from .._basics import below, row_stream, uniform
from .._runtime import (
    WIDTH,
    Floats,
    Ints,
    Singles,
    helper,
    if_above,
    kernel,
    linked,
    load,
    on_demand,
    parallel_kernel,
    plus_product,
    repeat,
    smaller,
    stack_tile,
    store,
)

_FURTHEST = 1e30  # in scales from the ideal point, so that a single holds it


@on_demand
def best_by_sums(rows: Ints, P: Floats, weights: Floats) -> Ints:
    """Return for each row of `weights` the first of these `rows` of P with the least sum."""
    leaders, points = (
        np.empty(len(weights), np.int64),
        np.empty((len(rows), P.shape[1]), np.float32),
    )
    for place, i in enumerate(rows):
        for k in range(P.shape[1]):
            points[place, k] = min(P[i, k], _FURTHEST)
    _least_sums(-(-len(weights) // WIDTH), 2 * points.size, points, rows, weights, leaders)
    return leaders


@parallel_kernel
def _least_sums(
    start: int, stop: int, points: Singles, rows: Ints, weights: Floats, leaders: Ints
) -> None:
    """Find the leaders of `WIDTH` weightings at a time, one to a lane."""
    tile, found = stack_tile(points.shape[1]), stack_tile(1)
    for first in range(start * WIDTH, stop * WIDTH, WIDTH):
        for lane in range(WIDTH):
            for k in range(len(tile)):
                tile[k, lane] = weights[min(first + lane, len(weights) - 1), k]
        least, best = repeat(np.inf), repeat(0.0)
        for place in range(len(points)):
            total = repeat(0.0)
            for k in range(len(tile)):
                total = plus_product(total, load(tile, k), points[place, k])
            least, best = smaller(least, total), if_above(least, total, float(place), best)
        store(found, 0, best)
        for lane in range(min(WIDTH, len(weights) - first)):
            leaders[first + lane] = rows[int(found[0, lane])]


@linked
def leaders_among(
    F: Floats, violation: Floats, ideal: Floats, scale: Floats, weights: Floats
) -> Ints:
    """Return each weighting's leader among the feasible rows, or none if there is no scale yet."""
    P, rows, n_rows = np.zeros(F.shape), np.empty(len(F) + 1, np.int64), 0
    for k in range(F.shape[1]):
        for i in range(len(F) if scale[k] > 0 else 0):  # A constant objective has NaN.
            P[i, k] = (F[i, k] - ideal[k]) / scale[k]
    for i in range(len(F) if _any_positive(scale) else 0):
        rows[n_rows] = i
        n_rows += violation[i] == 0
    return best_by_sums(rows[:n_rows], P, weights) if n_rows else rows[:0]


@helper
def _any_positive(values: Floats) -> bool:
    found = False
    for value in values:
        found |= value > 0
    return found


@kernel
def favour_leaders(matings: Ints, leaders: Ints, neighbours: Ints, share: float, key: int) -> None:
    """Give a share of the matings to a leader, and to the leader of a neighbouring weighting.

    Where those are the same member, the mate stays who it was.
    """
    for i in range(len(matings) if len(leaders) else 0):
        stream = row_stream(key, i)
        if uniform(stream, 0) < share:
            own = below(stream, 1, len(leaders))
            mate = leaders[neighbours[own, below(stream, 2, neighbours.shape[1])]]
            matings[i, 0] = leaders[own]
            matings[i, 1] = matings[i, 1] if mate == leaders[own] else mate
