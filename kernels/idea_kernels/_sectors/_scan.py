"""The search for a member's nearest in its sector, by a scan of them all in single precision.

A sector fits in a core's first cache, and the scan takes no branch. That beats any search.
"""

from typing import NamedTuple

import numpy as np

from .._runtime import (
    WIDTH,
    Floats,
    Ints,
    Lanes,
    Mask,
    Singles,
    at_most,
    count_bits,
    helper,
    if_above,
    lane_numbers,
    larger,
    least_of,
    load,
    load_one,
    plus_product,
    repeat,
    smaller,
    store,
)

# The measure from x to y is the greatest of y - x, or else the squared distance. On logarithms the
# first orders neighbours as Ir does, and is negative only if y dominates x.
BY_IR, BY_DISTANCE = range(2)

_FURTHEST = 1e15  # in any objective, so that no sum of squares overflows
_STRIDE = 4  # tiles at a time, so that none waits on another


class Sector(NamedTuple):
    """One sector's points, laid out for a scan. A member is known by its place in `members`."""

    members: Ints
    n_own: int  # the number of its own members; the others are guests from elsewhere
    tiles: Singles  # [tile and objective, lane]. An excluded member's first objective is infinite.
    measure: int
    m: int


@helper
def room_for(most: int, m: int) -> int:
    """Return the number of rows that `Sector.tiles` needs for `most` members of m objectives."""
    return -(-most // (_STRIDE * WIDTH)) * _STRIDE * m


@helper
def cost_of(n: int, m: int) -> int:
    """Estimate the nanoseconds to find the nearest neighbours of all n members of a sector."""
    return n * (30 + n * m // 32)


@helper
def gather(
    points: Floats | Singles,
    present: Mask,
    edges: Ints,
    guests: Ints,
    measure: int,
    members: Ints,
    room: Singles,
) -> Sector:
    """Copy the `present` points in `edges[0]:edges[1]`, and outside `guests`, into a `Sector`.

    `members` must have room to list one more.
    """
    n, m = 0, points.shape[1]
    for row in range(edges[0], edges[1]):
        members[n] = row
        n += present[row]
    n_own = n
    for row in guests:
        members[n] = row
        n += not edges[0] <= row < edges[1]
    for row in range(n // WIDTH * m, room_for(n, m)):
        store(room, row, np.inf)
    for i in range(n):
        for k in range(m):
            room[i // WIDTH * m + k, i % WIDTH] = min(points[members[i], k], _FURTHEST)
    return Sector(members[:n], n_own, room[: room_for(n, m)], measure, m)


@helper
def exclude(sector: Sector, i: int) -> None:
    sector.tiles[i // WIDTH * sector.m, i % WIDTH] = np.inf


@helper
def is_excluded(sector: Sector, i: int) -> bool:
    return bool(sector.tiles[i // WIDTH * sector.m, i % WIDTH] == np.inf)


@helper
def nearest(sector: Sector, i: int) -> tuple[int, float]:
    """Return member i's nearest other in the sector, and its distance: infinite if it is alone."""
    _, _, tiles, measure, m = sector
    own, lane = tiles[i // WIDTH * m :], i % WIDTH
    first = own[0, lane]
    exclude(sector, i)
    least, places, base = repeat(np.inf), repeat(0.0), repeat(0.0)
    for top in range(0, len(tiles), _STRIDE * m):
        x = repeat(first)  # x comes first in each gap, which lets x86 load and subtract in one.
        a, b = _start(x - load(tiles, top), measure), _start(x - load(tiles, top + m), measure)
        c = _start(x - load(tiles, top + 2 * m), measure)
        d = _start(x - load(tiles, top + 3 * m), measure)
        for k in range(1, m):
            x = load_one(own, k, lane)
            a = _add_gap(a, x - load(tiles, top + k), measure)
            b = _add_gap(b, x - load(tiles, top + m + k), measure)
            c = _add_gap(c, x - load(tiles, top + 2 * m + k), measure)
            d = _add_gap(d, x - load(tiles, top + 3 * m + k), measure)
        least, places, base = _keep_least(least, places, base, _finish(a, measure))
        least, places, base = _keep_least(least, places, base, _finish(b, measure))
        least, places, base = _keep_least(least, places, base, _finish(c, measure))
        least, places, base = _keep_least(least, places, base, _finish(d, measure))
    own[0, lane], value = first, least_of(least)
    return int(least_of(if_above(least, value, np.inf, places + lane_numbers(least)))), float(value)


@helper
def n_no_worse(sector: Sector, i: int) -> int:
    """Return how many members are nowhere greater than member i, itself included."""
    (_, _, tiles, _, m), total = sector, 0
    own, lane = tiles[i // WIDTH * m :], i % WIDTH
    for top in range(0, len(tiles), m):
        gap = load(tiles, top) - load_one(own, 0, lane)
        for k in range(1, m):
            gap = larger(gap, load(tiles, top + k) - load_one(own, k, lane))
        total += count_bits(at_most(gap, 0.0))
    return total


@helper
def _start(gap: Lanes, measure: int) -> Lanes:
    return gap if measure == BY_IR else plus_product(repeat(0.0), gap, gap)


@helper
def _add_gap(so_far: Lanes, gap: Lanes, measure: int) -> Lanes:
    return smaller(so_far, gap) if measure == BY_IR else plus_product(so_far, gap, gap)


@helper
def _finish(so_far: Lanes, measure: int) -> Lanes:
    return repeat(0.0) - so_far if measure == BY_IR else so_far


@helper
def _keep_least(
    least: Lanes, places: Lanes, base: Lanes, values: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """Return each lane's updated minimum, the offset of its tile, and the next tile's offset."""
    return smaller(least, values), if_above(least, values, base, places), base + float(WIDTH)
