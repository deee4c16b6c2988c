"""The measures by which a point is near another: exactly, and as a screen for a whole tile.

A screen gives each lane a number in single precision. No point in that lane, or in its box, is as
near as `value` unless the number is at most `reach(measure, value, blur)`. Screens only save work:
whatever passes one is decided by `exact`.
"""

import math
from typing import Any

import numpy as np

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
    rough_log,
    smaller,
    stack_floats,
)
from ._tree import Tree

DOMINANCE = -1  # Ir(x|y) where it is below 0, and otherwise 0: the search looks no further
IR = 0  # Ir(x|y), for a non-dominated x: the search gives up on any other
IR_DOMINATED = 1  # Ir(x|y), for an x that some y dominates. For these, tiles hold logarithms
EUCLIDEAN = 2  # squared
MINKOWSKI = 3  # with p = 1/m, and without the outer power, which changes no order

FAR = 2.0**100  # past the screen of anything that counts

_ROUNDING = 2.0**-22  # four times the relative error of one single-precision operation
_LEAST_BLUR = 2.0**-40  # covers the logarithms' own rounding, and squares that underflow


@helper
def indicator(x: Floats, y: Floats) -> float:
    """Ir(x|y): the paper's Equation 2, with the maximum norm."""
    ratio = 0.0
    for k in range(len(x)):
        ratio = max(ratio, y[k] / x[k])
    if ratio > 1:  # exact: the quotient of two different doubles never rounds down to 1
        return ratio - 1
    for k in range(len(x)):
        ratio = max(ratio, x[k] / y[k])
    return 1 - ratio


@helper
def exact(measure: int, x: Floats, y: Floats) -> float:
    if measure <= IR_DOMINATED:
        return indicator(x, y)
    total = 0.0
    for k in range(len(x)):
        gap = y[k] - x[k]
        total += gap * gap if measure == EUCLIDEAN else abs(gap) ** (1 / len(x))
    return total


@helper
def exact_to_box(measure: int, x: Floats, box: Floats) -> float:
    """A value that no point of the box beats, even after rounding."""
    nearest = stack_floats(len(x))
    for k in range(len(x)):
        # Ir(x|y) rises with every y_k, so its nearest point is the lower corner.
        nearest[k] = box[0, k] if measure <= IR_DOMINATED else min(max(x[k], box[0, k]), box[1, k])
    return exact(measure, x, nearest)


@helper
def blur_around(probes: Singles) -> Lanes:
    """How far rounding to single precision can move each probe and a point beside it, together."""
    total = repeat(0.0)
    for k in range(len(probes)):
        total = total + magnitude(load(probes, k))
    return total * _ROUNDING + _LEAST_BLUR


@helper
def shortfall(measure: int) -> float:
    """The share by which a screen commonly falls short of the exact value, at most."""
    return 0.015 if measure == MINKOWSKI else 0.0


@helper
def reach(measure: int, value: float, blur: float, m: int) -> np.float32:
    """What `value` can look like on the screen, at most."""
    if measure == EUCLIDEAN:
        value = (math.sqrt(value) + blur) ** 2
    elif measure != MINKOWSKI:
        value = math.copysign(rough_log(1 + abs(value)), value) + blur
    return np.float32(value * (1 + math.copysign(_ROUNDING * (m + 16), value)))


@helper
def screen(measure: int, probes: Singles, asker: int, tree: Tree, tile: int) -> Lanes:
    """One asker's screen of each point or box in a tile."""
    m, low = len(probes), tree.low[tile]
    if measure <= IR:
        most = repeat(-np.inf)
        for k in range(m):
            most = larger(most, load(low, k) - load_one(probes, k, asker))
        return most

    if measure == IR_DOMINATED:
        most, least, size = repeat(-np.inf), repeat(np.inf), repeat(0.0)
        for k in range(m):
            x = load_one(probes, k, asker)
            step = load(low, k) - x
            most, least, size = larger(most, step), smaller(least, step), larger(size, x)
        # Only what may dominate x counts, and then by its largest step down.
        return if_above(most, size * _ROUNDING + _LEAST_BLUR, 2 * FAR, least)

    total = repeat(0.0)
    if measure == EUCLIDEAN:
        for k in range(m):
            gap = _gap(load_one(probes, k, asker), tree, tile, k)
            total = total + gap * gap
        return total

    for k in range(m):
        x = load_one(probes, k, asker)
        # At this p an error of 1e-7 would count as 0.2, so take off what rounding may have added.
        total = total + _root_from_below(magnitude(_gap(x, tree, tile, k)) - x * _ROUNDING, m)
    return total


@helper
def _gap(x: Lanes, tree: Tree, tile: int, k: int) -> Lanes:
    """From x to each point, or to the nearest side of each box, along objective k."""
    nearest = load(tree.low[tile], k)
    if tile < len(tree.high):
        nearest = smaller(larger(nearest, x), load(tree.high[tile], k))
    return nearest - x


@helper
def _root_from_below(gap: Lanes, m: int) -> Lanes:
    """A lower bound on gap ** (1/m), about 1% short, with no call to `pow`.

    The root is exp(u) ** 4 for u = log(gap) / 4m. A single's bit pattern, read as an integer, is
    a line just under its logarithm, and the cubic of exp's series lies just under exp.
    """
    scale = math.log(2) / (4 * m)
    u = bit_pattern(gap) * (scale * 2.0**-23) - scale * 127
    cubic: Any = ((u * (1 / 6) + 0.5) * u + 1.0) * u + 1.0
    # Further down the cubic turns negative, and at last the line crosses the logarithm.
    square = if_above(gap, 1 / (1 << min(8 * m, 62)), cubic * cubic, 0.0)
    return square * square
