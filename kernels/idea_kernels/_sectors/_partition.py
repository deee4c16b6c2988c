"""The split of a pool into sectors, by a k-d tree on random projections of its directions.

Splits along the objectives themselves would cut through the piles that lie near 0 in each. A sample
settles the top of the tree, so that threads can share out all the rows from the start.
"""

from typing import NamedTuple

import numpy as np

from .._basics import arange, count, nth_key, power_of_two, row_stream, uniform
from .._runtime import (
    WIDTH,
    Floats,
    Ints,
    Lanes,
    Mask,
    Singles,
    at_most,
    bits_of,
    first_lane,
    helper,
    kernel,
    least_of,
    linked,
    load,
    new_tiles,
    parallel_kernel,
    plus_product,
    prefetch,
    repeat,
    step,
    store,
)

_SECTOR, _WHOLE = 128, 640  # rows, at most: in a sector, and in a pool that is not split
_FURTHEST = 1e290  # in units, so that no sum overflows
_SAMPLE = 32  # rows that choose the projection of a split
_BRANCH, _STAND_INS = 2048, 32  # rows, about, that one thread splits; and its share of the sample
_MOST_CHUNKS = 256  # of the pool, each of which one thread deals out to the branches
_ROW, _UNSIGNED = 2**32 - 1, 2**63 - 1  # masks of bits


class Sectors(NamedTuple):
    edges: Ints  # the rows at which each sector begins, and the last one ends
    most: int  # the most members in one sector


class Projector(NamedTuple):
    ideal: Floats
    per_unit: Floats
    axes: Singles  # [objective, axis]


class Piles(NamedTuple):
    """The row indices of each chunk of the pool, grouped by the k-d tree's top-level branch."""

    rows: Ints
    edges: Ints  # [chunk, branch]


@linked
def split(F: Floats, ideal: Floats, per_unit: Floats, key: int) -> tuple[Ints, Sectors]:
    """Split the rows into sectors of similar direction. Return their new order, and the sectors.

    Rows ascend within a sector. Another `key` gives other borders.
    """
    n, m = F.shape
    if n <= _WHOLE:
        edges = arange(2)
        edges[1] = n
        return arange(n), Sectors(edges, n)
    projector, views = Projector(ideal, per_unit, _random_axes(m, key)), new_tiles(1, n)[0]
    forks = _choose_forks(F, projector, views, power_of_two(n // _BRANCH + 1))
    n_chunks = min(len(forks) * 4, _MOST_CHUNKS)
    order, spare = np.empty(n, np.int64), np.empty((3, n), np.int64)
    piles = Piles(spare[2], np.empty((n_chunks, len(forks) + 1), np.int64))
    _route(n_chunks, n // n_chunks * (10 + 3 * m), F, projector, forks, views, spare[0], piles)
    edges, firsts = _edges_of(piles.edges, n)
    _split_branches(len(forks), 40 * n // len(forks), views, piles, firsts, edges, order, spare)
    return order, Sectors(edges, _SECTOR)


@step
def widen(sectors: Sectors, most: int) -> Sectors:
    """Return the sectors with room for at least `most` members, for `merge_sectors` to fill."""
    return Sectors(sectors.edges, max(sectors.most, most))


@kernel
def merge_sectors(sectors: Sectors, present: Mask) -> Sectors:
    """Join adjacent sectors, as long as their members that are `present` fit in one."""
    edges, most = sectors
    kept, n_kept, size = np.empty(len(edges), np.int64), 0, most + 1
    for sector in range(len(edges) - 1):
        more = count(present[edges[sector] : edges[sector + 1]])
        if size + more > most:
            kept[n_kept], n_kept, size = edges[sector], n_kept + 1, 0
        size += more
    kept[n_kept] = len(present)
    return Sectors(kept[: n_kept + 1], most)


@kernel
def _random_axes(m: int, key: int) -> Singles:
    axes: Singles = new_tiles(1, m)[0]
    for k in range(m):
        for lane in range(WIDTH):
            axes[k, lane] = uniform(row_stream(key, k), lane) - 0.5
    return axes


@helper
def _project(f: Floats, projector: Projector) -> Lanes:
    """Return a row's projections on the random axes, after scaling it to a sum of 1."""
    (ideal, per_unit, axes), total, view = projector, 1e-6, repeat(0.0)
    for k in range(len(f)):
        total += min((f[k] - ideal[k]) * per_unit[k], _FURTHEST)
    shrink = 1 / total
    for k in range(len(f)):
        share = min((f[k] - ideal[k]) * per_unit[k], _FURTHEST) * shrink
        view = plus_product(view, load(axes, k), share + 1e-6)  # The sum is never subnormal.
    return view


@kernel
def _choose_forks(F: Floats, projector: Projector, views: Singles, n_branches: int) -> Ints:
    """Return the axis and threshold of each top node of the k-d tree; i leads to 2i and 2i + 1."""
    size, forks = n_branches * _STAND_INS, np.empty((n_branches, 2), np.int64)
    sample, spare = arange(size), np.empty((2, size), np.int64)
    for i in range(size):
        sample[i] = i * len(views) // size
        store(views, sample[i], _project(F[sample[i]], projector))
    for fork in range(1, n_branches):
        width = 2 * size // power_of_two(fork + 1)
        left = fork * width - size
        forks[fork, 0], forks[fork, 1] = _halve(
            views, sample, left, left + width // 2, left + width, spare
        )
    return forks


@parallel_kernel
def _route(
    start: int,
    stop: int,
    F: Floats,
    projector: Projector,
    forks: Ints,
    views: Singles,
    branch_of: Ints,
    piles: Piles,
) -> None:
    for chunk in range(start, stop):
        first, last = chunk * len(F) // len(piles.edges), (chunk + 1) * len(F) // len(piles.edges)
        edges = piles.edges[chunk]
        for branch in range(len(edges)):
            edges[branch] = 0
        for row in range(first, last):
            store(views, row, _project(F[row], projector))
        for row in range(first, last):
            fork = 1
            while fork < len(forks):
                fork = 2 * fork + (_key(views, row, forks[fork, 0]) > forks[fork, 1])
            branch_of[row] = fork - len(forks)
            edges[branch_of[row]] += 1
        place = first
        for branch in range(len(edges)):
            edges[branch] = place = place + edges[branch]
        for row in range(last - 1, first - 1, -1):
            edges[branch_of[row]] -= 1
            piles.rows[edges[branch_of[row]]] = row


@kernel
def _edges_of(piles: Ints, n: int) -> tuple[Ints, Ints]:
    """Return row offsets that cut each subtree into equal sectors, and each one's first sector."""
    firsts = np.zeros(piles.shape[1], np.int64)
    edges = np.zeros(n // _SECTOR + len(firsts), np.int64)
    for branch in range(len(firsts) - 1):
        first, size = firsts[branch], 0
        for chunk in range(len(piles)):
            size += piles[chunk, branch + 1] - piles[chunk, branch]
        n_sectors = -(-size // _SECTOR)
        for i in range(1, n_sectors + 1):
            edges[first + i] = edges[first] + i * size // n_sectors
        firsts[branch + 1] = first + n_sectors
    return edges[: firsts[len(firsts) - 1] + 1], firsts


@parallel_kernel
def _split_branches(
    start: int,
    stop: int,
    views: Singles,
    piles: Piles,
    firsts: Ints,
    edges: Ints,
    order: Ints,
    spare: Ints,
) -> None:
    for branch in range(start, stop):
        own, n_sectors = edges[firsts[branch] :], firsts[branch + 1] - firsts[branch]
        place, n_halves = own[0], 2
        for chunk in range(len(piles.edges)):
            for row in piles.rows[piles.edges[chunk, branch] : piles.edges[chunk, branch + 1]]:
                prefetch(views, row)
                order[place], place = row, place + 1
        while n_halves < 2 * n_sectors:
            for half in range(0, n_halves, 2):
                left = own[half * n_sectors // n_halves]
                cut = own[(half + 1) * n_sectors // n_halves]
                right = own[(half + 2) * n_sectors // n_halves]
                if left < cut < right:
                    _halve(views, order, left, cut, right, spare)
            n_halves *= 2


@helper
def _key(views: Singles, row: int, axis: int) -> int:
    """Return a sort key for a row: its projection on `axis` to a few digits, then its index."""
    bits = bits_of(np.float64(views[row, axis]))
    return int((bits ^ bits >> 63 & _UNSIGNED) & ~_ROW | row)


@helper
def _halve(
    views: Singles, order: Ints, left: int, cut: int, right: int, spare: Ints
) -> tuple[int, int]:
    """Split `order[left:right]` stably at `cut` by a projection. Return its axis and threshold."""
    rows, keys, shuffled = order[left:right], spare[0][left:right], spare[1][left:right]
    axis = _widest_axis(views, rows)
    for i, row in enumerate(rows):
        keys[i] = shuffled[i] = _key(views, row, axis)
    last, lower, upper = nth_key(shuffled, cut - left), 0, cut - left
    for key in keys:
        is_lower = key <= last
        rows[upper + is_lower * (lower - upper)] = key & _ROW
        lower, upper = lower + is_lower, upper + 1 - is_lower
    return axis, last


@helper
def _widest_axis(views: Singles, rows: Ints) -> int:
    """Return the projection axis along which a sample of these rows is most spread out."""
    spread, stride = repeat(0.0), len(rows) // _SAMPLE
    for i in range(_SAMPLE // 2):
        gap = load(views, rows[i * stride]) - load(views, rows[(i + _SAMPLE // 2) * stride + 1])
        spread = plus_product(spread, repeat(0.0) - gap, gap)
    return first_lane(at_most(spread, least_of(spread)))
