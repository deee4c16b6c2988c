"""The volume of a union of boxes from the origin to `corners`, and the rows that add most to it.

Total volumes are passed as logarithms, since a product of 500 sides need not fit in a double.
"""

import math
from typing import NamedTuple

import numpy as np

from .._basics import indices, row_stream, uniform
from .._runtime import (
    WIDTH,
    Floats,
    Ints,
    Mask,
    Singles,
    check_signals,
    helper,
    kernel,
    larger,
    load,
    parallel_kernel,
    repeat,
    smaller,
    stack_floats,
    stack_tile,
    store,
    vectorised,
)

_SIGNAL_DEPTH = 12  # boxes from the end. The walk passes there once in a few thousand steps.
_BLOCK = 128  # rows whose overlaps are found together
_MOST_BOXES, _LEAST_BOXES = 4096, 8
_ROW_WORK, _CUT_WORK = 300_000_000, 100_000  # for one choice: boxes x rows x m; boxes x m x m
_EXACT_WORK = 10_000_000  # from which overlaps are found in single precision, three times as fast
_THINNEST = 1e-30  # side whose reciprocal a single can hold
_MOST_RETRIES = 3  # times that a choice may be put back, if its estimated gain was too high


@kernel
def log_exact_volume(log_corners: Floats) -> float:
    """Return the log volume of a union of boxes from the origin, by inclusion-exclusion: O(2^n)."""
    n, m = log_corners.shape
    largest = -np.inf
    for i in range(n):
        size = 0.0
        for k in range(m):
            size += log_corners[i, k]
        largest = max(largest, size)
    # The walk is depth first through the subsets. Row d is what the first d chosen boxes have in
    # common, and `beyond[d]` the share of that which later boxes cover.
    common, chosen = np.full((n + 1, m), np.inf), np.zeros(n + 1, np.int64)
    beyond, own = np.zeros(n + 1), np.zeros(n + 1)
    depth = box = 0
    while depth or box < n:
        if box == n - _SIGNAL_DEPTH:
            check_signals()
        if box < n:
            size = 0.0
            for k in range(m):
                common[depth + 1, k] = min(common[depth, k], log_corners[box, k])
                size += common[depth + 1, k]
            depth, box = depth + 1, box + 1
            chosen[depth], own[depth], beyond[depth] = box, math.exp(size - largest), 0.0
        else:
            beyond[depth - 1] += own[depth] - beyond[depth]
            depth, box = depth - 1, chosen[depth]
    return largest + math.log(beyond[0])


def hit_rate(corners: Floats, n_samples: int) -> tuple[float, float]:
    """Estimate the volume of the boxes from the origin to `corners`, by seeded Monte Carlo.

    Return the share of the samples that count, and the log of the volume sampled. The corners lie
    in the unit cube, and the samples come from that. But if the boxes' volumes sum to less, they
    come from the boxes, and count unless a larger box holds them too (Karp and Luby).
    """
    logs = np.log(corners).sum(axis=1)
    largest_first = np.argsort(-logs, kind="stable")
    corners, sums = corners[largest_first], np.logaddexp.accumulate(logs[largest_first])
    ends = np.exp(sums - sums[-1]) if sums[-1] < 0 else np.empty(0)
    hits = np.empty(n_samples, np.bool_)
    _sample(n_samples, 100 + corners.size // 100, corners, np.argsort(corners, axis=1), ends, hits)
    return np.count_nonzero(hits) / n_samples, min(float(sums[-1]), 0.0)


@parallel_kernel
def _sample(
    start: int, stop: int, corners: Floats, shortest_first: Ints, ends: Floats, hits: Mask
) -> None:
    """Draw Monte Carlo points, and mark in `hits` those that count towards the boxes' volume.

    With no `ends` they come from the unit cube, and count if any box holds them. Otherwise `ends`
    has each box's cumulative share of the points, which count unless an earlier box holds them.
    """
    x, source = stack_floats(corners.shape[1]), 0 if len(ends) else len(corners)
    for i in range(start, stop):
        while source < len(ends) - 1 and ends[source] * len(hits) < i + 0.5:
            source += 1
        stream = row_stream(0, i)
        for k in range(len(x)):
            x[k] = uniform(stream, k) * (corners[source, k] if len(ends) else 1.0)
        box = 0
        while box < source and not _holds(corners[box], shortest_first[box], x):
            box += 1
        hits[i] = box == source if len(ends) else box < source


@helper
def _holds(corner: Floats, shortest_first: Ints, x: Floats) -> bool:
    # A few sides are tested at a time, since a branch for each could not be predicted.
    inside, done = True, 0
    while inside and done < len(x):
        for k in shortest_first[done : done + 4]:
            inside &= x[k] <= corner[k]
        done += 4
    return inside


class Boxes(NamedTuple):
    low: Floats
    high: Floats
    mass: Floats  # each one's volume, or in a sample the volume that it stands for


def by_volume(corners: Floats, n: int) -> Ints:
    """Return the indices of n positive `corners`, each in turn adding most hypervolume.

    What a chosen row adds is cut into disjoint boxes, and every other row's gain falls by its
    overlap with those. That is exact until the boxes are too many, and then goes by a sample.
    """
    n_rows, m = corners.shape
    most = min(_ROW_WORK // corners.size, _CUT_WORK // m**2, _MOST_BOXES)
    logs = np.log(corners).sum(axis=1)
    volumes = np.exp(logs - logs.max())
    gains, chosen = volumes.copy(), np.empty(n, np.int64)
    tiles = np.empty((-(-n_rows // _BLOCK), m, _BLOCK))
    for place in range(n):
        for _ in range(_MOST_RETRIES + 1):
            row = int(gains.argmax())
            added = _added_boxes(corners[row], volumes[row], corners[chosen[:place]], most)
            gains[row] = added.mass.sum()
            if gains[row] >= (1 - 1e-9) * gains.max():
                break
        chosen[place], gains[row] = row, -np.inf
        if added.mass.any():
            _deduct_overlaps(corners, added, tiles, gains)
    return chosen


def _deduct_overlaps(corners: Floats, boxes: Boxes, tiles: Floats, gains: Floats) -> None:
    rows, m = indices(_mask_reaching(corners, boxes.low.min(axis=0))), corners.shape[1]
    if len(rows) * boxes.low.size < _EXACT_WORK:
        cost = _BLOCK * m * (2 + len(boxes.mass) // 8)
        _deduct_exactly(-(-len(rows) // _BLOCK), cost, corners, rows, boxes, tiles, gains)
    else:
        unit, widths = boxes.mass.max(), np.maximum(boxes.high - boxes.low, _THINNEST)
        table = np.column_stack((boxes.low, 1 / widths, boxes.mass / unit)).astype(np.float32)
        _deduct_roughly(-(-len(rows) // WIDTH), table.size, corners, rows, table, unit, gains)


def _added_boxes(corner: Floats, volume: float, chosen: Floats, most: int) -> Boxes:
    shared = np.minimum(chosen / corner, 1).prod(axis=1)
    largest_first = chosen[np.argsort(-shared, kind="stable")]  # That leaves the fewest pieces.
    whole = Boxes(np.zeros((1, len(corner))), corner[None], np.array([volume]))
    return subtract_corners(whole, largest_first, max(most, _LEAST_BOXES))


@kernel
def subtract_corners(boxes: Boxes, corners: Floats, most: int) -> Boxes:
    """Subtract from `boxes` each box from the origin to a corner. Return the pieces left.

    Beyond about `most` pieces, a weighted sample of them is kept.
    """
    for i in range(len(corners)):
        n_pieces, total, is_touched = 0, 0.0, False
        for box in range(len(boxes.mass)):
            n_own, share = _count_pieces(boxes.low[box], boxes.high[box], corners[i])
            n_pieces, total = n_pieces + n_own, total + share * boxes.mass[box]
            is_touched |= n_own != 1 or share < 1
        if is_touched:
            least = total / most if n_pieces > most else 0.0
            boxes = _cut(boxes, corners[i], min(n_pieces, most + 1), least)
        check_signals()
    return boxes


@helper
def _reaches(corner: Floats, low: Floats) -> bool:
    reaches = True
    for k in range(len(low)):
        reaches &= corner[k] > low[k]
    return reaches


@helper
def _count_pieces(low: Floats, high: Floats, corner: Floats) -> tuple[int, float]:
    """Return the count and volume share of the pieces of box low-high outside box 0-`corner`."""
    if not _reaches(corner, low):
        return 1, 1.0
    n_pieces, covered = 0, 1.0
    for k in range(len(low)):
        n_pieces += corner[k] < high[k]
        covered *= (min(corner[k], high[k]) - low[k]) / (high[k] - low[k])
    return n_pieces, 1 - covered


@kernel
def _cut(boxes: Boxes, corner: Floats, room: int, least: float) -> Boxes:
    """Subtract the box from the origin to `corner` from `boxes`. Return up to `room` pieces left.

    Piece k of a box lies beyond the corner in objective k, and within it in those before. Pieces of
    volume under `least` are sampled: one is kept for each `least` of their total, with that volume.
    """
    m = len(corner)
    new = Boxes(np.empty((room, m)), np.empty((room, m)), np.empty(room))
    n_new, gathered = 0, least / 2
    for box in range(len(boxes.mass)):
        low, high, within = boxes.low[box], boxes.high[box], boxes.mass[box]
        is_cut = _reaches(corner, low)
        for k in range(m if is_cut else 1):
            mass = within * (high[k] - corner[k]) / (high[k] - low[k]) if is_cut else within
            if mass <= 0:
                continue
            within -= mass
            gathered += mass if mass < least else least
            if gathered >= least and n_new < room:
                for j in range(m):
                    new.low[n_new, j] = corner[j] if is_cut and j == k else low[j]
                    new.high[n_new, j] = min(corner[j], high[j]) if j < k else high[j]
                new.mass[n_new], n_new, gathered = max(mass, least), n_new + 1, gathered - least
    return Boxes(new.low[:n_new], new.high[:n_new], new.mass[:n_new])


@kernel
def _mask_reaching(corners: Floats, low: Floats) -> Mask:
    mask = np.empty(len(corners), np.bool_)
    for i in range(len(corners)):
        mask[i] = _reaches(corners[i], low)
    return mask


@parallel_kernel
@vectorised
def _deduct_exactly(
    start: int, stop: int, corners: Floats, rows: Ints, boxes: Boxes, tiles: Floats, gains: Floats
) -> None:
    overlap, total = stack_floats(_BLOCK), stack_floats(_BLOCK)
    for block in range(start, stop):
        these, tile = rows[block * _BLOCK : (block + 1) * _BLOCK], tiles[block]
        for i in range(len(these)):
            total[i] = 0.0
            for k in range(len(tile)):
                tile[k, i] = corners[these[i], k]
        for box in range(len(boxes.mass)):
            for i in range(len(these)):
                overlap[i] = boxes.mass[box]
            for k in range(len(tile)):
                low, shrink = boxes.low[box, k], 1 / (boxes.high[box, k] - boxes.low[box, k])
                for i in range(len(these)):
                    overlap[i] *= min(max((tile[k, i] - low) * shrink, 0.0), 1.0)
            for i in range(len(these)):
                total[i] += overlap[i]
        for i in range(len(these)):
            gains[these[i]] -= total[i]


@parallel_kernel
def _deduct_roughly(
    start: int, stop: int, corners: Floats, rows: Ints, table: Singles, unit: float, gains: Floats
) -> None:
    """Subtract from each row's gain its volume shared with the boxes in `table`, in float32.

    A row of the table is a box's low corner, its sides' reciprocals, and its volume in `unit`s.
    """
    m = corners.shape[1]
    tile = stack_tile(m + 1)
    for block in range(start, stop):
        these, total = rows[block * WIDTH : (block + 1) * WIDTH], repeat(0.0)
        for lane in range(WIDTH):
            for k in range(m):
                tile[k, lane] = corners[these[min(lane, len(these) - 1)], k]
        for box in range(len(table)):
            overlap = repeat(table[box, 2 * m])
            for k in range(m):
                share = (load(tile, k) - repeat(table[box, k])) * repeat(table[box, m + k])
                overlap = overlap * smaller(larger(share, 0.0), 1.0)
            total = total + overlap
        store(tile, m, total)
        for lane in range(len(these)):
            gains[these[lane]] -= unit * tile[m, lane]
