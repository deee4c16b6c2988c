"""The measures by which a point is near another: exactly, and as lower bounds for a whole tile.

A bound is a number in single precision for each lane. No point in that lane, or in its box, is as
near as `value` unless the bound is at most `radius_for(measure, value, error)`. Bounds only save
work: whatever passes one is decided by `exact_value`.

Besides its coordinates, a query has a threshold in each objective. By Minkowski no gap to a box
counts as less. For the dominated it is the value to beat, and a bound must be at most 0.
"""

import math
from typing import Any

import numpy as np

from .._basics import rough_log
from .._runtime import (
    Floats,
    Lanes,
    Singles,
    bit_pattern,
    helper,
    if_above,
    larger,
    load,
    load_one,
    magnitude,
    repeat,
    smaller,
    square_root,
    stack_floats,
    store,
)
from ._tree import Tree

DOMINANCE = -1  # Ir(x|y) where it is below 0, and otherwise 0: the search looks no further
IR = 0  # Ir(x|y), for a non-dominated x: the search gives up on any other
IR_DOMINATED = 1  # Ir(x|y), for an x that some y dominates. For these three, tiles hold logarithms
EUCLIDEAN = 2  # squared
EXCESS = 3  # the same, over the objectives in which y is the greater: the search gives up at 0
MINKOWSKI = 4  # with p = 1/m, and without the outer power, which changes no order

FAR = 2.0**100  # past the bound of anything that counts

_ROUNDING = 2.0**-22  # four times the relative error of one single-precision operation
_LEAST_ERROR = 2.0**-50  # covers the logarithms' own rounding, and squares that underflow

Two = tuple[int, int]
Partial = tuple[Lanes, Lanes]  # a bound over some objectives: their total or greatest, and least


@helper
def indicator(x: Floats, y: Floats) -> float:
    """Return the ratio indicator Ir(x|y), negative if y dominates x (the paper's Equation 2)."""
    ratio = 0.0
    for k in range(len(x)):
        ratio = max(ratio, y[k] / x[k])
    if ratio > 1:  # This is exact: the quotient of two different doubles never rounds down to 1.
        return ratio - 1
    for k in range(len(x)):
        ratio = max(ratio, x[k] / y[k])
    return 1 - ratio


@helper
def exact_value(measure: int, x: Floats, y: Floats) -> float:
    if measure <= IR_DOMINATED:
        return indicator(x, y)
    total = 0.0
    for k in range(len(x)):
        gap = max(y[k] - x[k], 0.0) if measure == EXCESS else y[k] - x[k]
        total += abs(gap) ** (1 / len(x)) if measure == MINKOWSKI else gap * gap
    return total


@helper
def exact_to_box(measure: int, x: Floats, box: Floats) -> float:
    """Return a lower bound on the measure from x to any point of the box, safe against rounding."""
    nearest = stack_floats(len(x))
    for k in range(len(x)):
        # Ir(x|y) rises with every y_k, so its nearest point is the lower corner.
        nearest[k] = box[0, k] if measure <= IR_DOMINATED else min(max(x[k], box[0, k]), box[1, k])
    return exact_value(measure, x, nearest)


@helper
def error_around(measure: int, coords: Singles) -> Lanes:
    """Return for each query the most that float32 rounding can change its gap to a nearby point."""
    total = repeat(0.0)
    for k in range(len(coords)):
        size = magnitude(load(coords, k))
        total = larger(total, size) if measure <= IR_DOMINATED else total + size
    return total * _ROUNDING + _LEAST_ERROR


@helper
def pad_coords(measure: int, coords: Singles) -> None:
    """For the Ir measures, raise the queries' coordinates by their rounding error, in place.

    Members often pile up at the ideal value of an objective, where the logarithms are tiny. With
    an error that is as tiny, the bounds can still tell those apart.
    """
    for k in range(len(coords) if measure <= IR_DOMINATED else 0):
        store(coords, k, load(coords, k) * (1 + _ROUNDING) + _LEAST_ERROR)


@helper
def threshold_for(x: float, value: float, origin: float) -> float:
    """Return the log coordinate that a dominator of x must be below for its Ir to reach `value`.

    It is for one objective. Dominators that are all near the ideal value stay apart in single
    precision when compared with this, and not when compared with x.
    """
    ratio = x / origin / (1 - value) * (1 + _LEAST_ERROR)
    return rough_log(ratio) * (1 + _ROUNDING) + _LEAST_ERROR if ratio >= 1 else -1.0


@helper
def likely_radius(measure: int, bounds: Lanes, error: Lanes, m: int) -> Lanes:
    """Estimate, erring high, the search radii from lower `bounds` on the neighbours' distances."""
    size, share = magnitude(bounds), 0.015 if measure == MINKOWSKI else 4 * _ROUNDING * (m + 16)
    slack = error * 2.0
    if EUCLIDEAN <= measure <= EXCESS:
        slack = (square_root(bounds) * 2.0 + slack) * slack
    elif measure == IR:  # A bound far below the error is a difference within a pile.
        slack = if_above(size * 256.0, error, slack, 4 * _LEAST_ERROR)
    likely: Lanes = bounds + size * share + slack
    return likely


@helper
def radius_for(measure: int, value: float, error: float, m: int) -> np.float32:
    """Return the search radius for an exact `value`: the largest bound of any point that near."""
    if EUCLIDEAN <= measure <= EXCESS:
        value = (math.sqrt(value) + error) ** 2
    elif measure != MINKOWSKI:
        value = math.copysign(rough_log(1 + abs(value)), value)
    return np.float32(value * (1 + math.copysign(_ROUNDING * (m + 16), value)))


@helper
def bounds_to_boxes(
    measure: int, coords: Singles, thresholds: Singles, query: int, tree: Tree, tile: int
) -> Lanes:
    """Return lower bounds on the distance from one query to each child box of a tree node."""
    return _bounds(measure, coords, thresholds, tree.low[tile], tree.high[tile], query, False, True)


@helper
def bounds_to_one_box(
    measure: int, coords: Singles, thresholds: Singles, tree: Tree, tile: int, lane: int
) -> Lanes:
    """Return lower bounds on the distance from each query to one child box of a tree node."""
    return _bounds(measure, coords, thresholds, tree.low[tile], tree.high[tile], lane, True, True)


@helper
def bounds_to_points(
    measure: int, coords: Singles, thresholds: Singles, query: int, points: Singles
) -> Lanes:
    """Return lower bounds on the distance from one query to each point of a leaf."""
    return _bounds(measure, coords, thresholds, points, points, query, False, False)


@helper
def quick_bounds(
    measure: int, coords: Singles, thresholds: Singles, tiles: Singles, queries: Two, leaves: Two
) -> tuple[Lanes, Lanes]:
    """Return lower bounds on the distances from each of two queries to the points of its leaf.

    Two are done at once so that neither waits on its own last result. By Minkowski the bound is a
    cheaper one, to be compared with `quick_radius`: the logarithm of the gaps' product, in bit
    patterns. A sum of m roots is at least m roots of that mean gap.
    """
    one = other = _empty_bound(measure)
    for k in range(len(coords)):
        x, y = load_one(coords, k, queries[0]), load(tiles[leaves[0]], k)
        one = _add_objective(measure, one, x, y - x, y - load_one(thresholds, k, queries[0]), 0)
        x, y = load_one(coords, k, queries[1]), load(tiles[leaves[1]], k)
        other = _add_objective(measure, other, x, y - x, y - load_one(thresholds, k, queries[1]), 0)
    if measure == MINKOWSKI:
        return if_above(one[1], 2.0**-120, one[0], 0.0), if_above(
            other[1], 2.0**-120, other[0], 0.0
        )
    return _finish_bound(measure, one), _finish_bound(measure, other)


@helper
def quick_radius(measure: int, radius: Lanes, m: int) -> Lanes:
    if measure != MINKOWSKI:
        return radius
    root, gap = larger(radius, 0.0) * (1 / m), repeat(1.0)
    for _ in range(m):
        gap = gap * root
    return (bit_pattern(gap) + 0.09 * 2**23) * float(m)  # A pattern is up to 0.086 bits short.


@helper
def _bounds(
    measure: int,
    coords: Singles,
    thresholds: Singles,
    low: Singles,
    high: Singles,
    one: int,
    across: bool,
    boxes: bool,
) -> Lanes:
    """Return distance bounds from query `one` to all boxes or points, or if `across` all to one."""
    so_far = _empty_bound(measure)
    for k in range(len(coords)):
        x, nearest = _row(coords, k, one, not across), _row(low, k, one, across)
        if boxes and measure > IR_DOMINATED:  # By Ir, the lower corner is the nearest.
            nearest = smaller(larger(nearest, x), _row(high, k, one, across))
        gap, threshold = nearest - x, _row(thresholds, k, one, not across)
        if boxes and measure == MINKOWSKI:
            gap = larger(magnitude(gap), threshold)
        so_far = _add_objective(measure, so_far, x, gap, nearest - threshold, len(coords))
    return _finish_bound(measure, so_far)


@helper
def _empty_bound(measure: int) -> Partial:
    return repeat(-np.inf if measure <= IR_DOMINATED else 0.0), repeat(np.inf)


@helper
def _add_objective(
    measure: int, so_far: Partial, x: Lanes, gap: Lanes, past_threshold: Lanes, m: int
) -> Partial:
    """Add one objective's gap to a partial distance bound. If m = 0, Minkowski sums logarithms."""
    total, least = so_far
    if measure <= IR_DOMINATED:
        return larger(total, gap), smaller(least, past_threshold)
    if measure != MINKOWSKI:
        gap = larger(gap, 0.0) if measure == EXCESS else gap
        return total + gap * gap, least
    # At p = 1/10 an error of 1e-7 would count as 0.2, so take off what rounding may have added.
    gap = magnitude(gap) - x * _ROUNDING
    return total + (_root_from_below(gap, m) if m else bit_pattern(gap)), smaller(least, gap)


@helper
def _finish_bound(measure: int, so_far: Partial) -> Lanes:
    if measure == IR_DOMINATED:  # A possible dominator counts if it is below some threshold.
        return if_above(so_far[0], 0.0, 2 * FAR, so_far[1])
    return so_far[0]


@helper
def _row(tile: Singles, k: int, one: int, only_one: bool) -> Lanes:
    return load_one(tile, k, one) if only_one else load(tile, k)


@helper
def _root_from_below(gap: Lanes, m: int) -> Lanes:
    """Return a lower bound on gap ** (1/m), about 1% short, with no call to `pow`.

    The root is exp(u) ** 4 for u = log(gap) / 4m. A single's bit pattern, read as an integer, is
    a line just under its logarithm, and the cubic of exp's series lies just under exp.
    """
    scale = math.log(2) / (4 * m)
    u = bit_pattern(gap) * (scale * 2.0**-23) - scale * 127
    cubic: Any = ((u * (1 / 6) + 0.5) * u + 1.0) * u + 1.0
    # Further down the cubic turns negative, and at last the line crosses the logarithm.
    square = if_above(gap, 1 / (1 << min(8 * m, 62)), cubic * cubic, 0.0)
    return square * square
