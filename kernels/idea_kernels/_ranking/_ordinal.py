"""Other values in the same order: dominance is the same among them, and quicker to search."""

import numpy as np

from .._basics import ascending, bounding_box, pick_rows
from .._runtime import Floats, Ints, Mask, kernel, parallel_kernel

_BEYOND_THE_CACHE, _SAMPLE = 30_000, 500  # rows
_WIDEST = 2.0**400  # values within this factor of 1 have ratios that cannot overflow
_EVEN = 0.05  # of the greatest value, that the middle half must span
_BLURRED, _FEW_TIES = 1e-6, 10  # a relative gap that the screens cannot see; such gaps in a sample
_Z_BITS = 20


def searchable(F: Floats) -> tuple[Floats, Ints]:
    """Positive, evenly spread points, and the row of F that each stands for.

    Ranks are so, and unlike a shift they never round two values into one. With many rows, an
    objective that is so already is spared its sort.
    """
    if len(F) <= _BEYOND_THE_CACHE:
        return np.ascontiguousarray(_positive_ranks(F)), np.arange(len(F))
    (least, most), (points, least_positive) = bounding_box(F), _without_zeros(F)
    is_safe = (least >= 0) & (least_positive > 1 / _WIDEST) & (most < _WIDEST)
    if (needs_ranks := ~(is_safe & _is_even(F[:: len(F) // _SAMPLE + 1], most))).any():
        points[:, needs_ranks] = _positive_ranks(F[:, needs_ranks])
    order = _z_order(points)
    return pick_rows(points, order), order


def _is_even(sample: Floats, most: Floats) -> Mask:
    """For each objective, whether it has no long tail, no large offset, and few near ties."""
    values = np.sort(np.maximum(sample, 0), axis=0)
    gaps, middle = np.diff(values, axis=0), values[-1 - len(values) // 4] - values[len(values) // 4]
    n_near_ties = np.count_nonzero((gaps > 0) & (gaps < _BLURRED * values[1:]), axis=0)
    is_even: Mask = (middle > _EVEN * most) & (n_near_ties < _FEW_TIES)
    return is_even


@kernel
def _without_zeros(F: Floats) -> tuple[Floats, Floats]:
    """With half of each objective's least positive value in their place; and those values."""
    points, least = np.empty(F.shape), np.full(F.shape[1], np.inf)
    for i in range(len(F)):
        for k in range(len(least)):
            least[k] = min(least[k], F[i, k] if F[i, k] > 0 else np.inf)
    for i in range(len(F)):
        for k in range(len(least)):
            points[i, k] = max(F[i, k], least[k] / 2)
    return points, least


def _positive_ranks(F: Floats) -> Floats:
    columns = np.ascontiguousarray(F.T)
    ranks = ranks_of(columns, ascending(columns))
    ranks += len(F)
    return ranks.T


def ranks_of(columns: Floats, orders: Ints) -> Floats:
    """For each objective and row, how many distinct values are smaller."""
    ranks = np.empty(columns.shape)
    _count_smaller(len(columns), 4 * columns.shape[1], columns, orders, ranks)
    return ranks


@parallel_kernel
def _count_smaller(start: int, stop: int, columns: Floats, orders: Ints, ranks: Floats) -> None:
    for k in range(start, stop):
        n_smaller, last = 0, columns[k, orders[k, 0]]
        for i in orders[k]:
            n_smaller += columns[k, i] > last
            ranks[k, i], last = n_smaller, columns[k, i]


def _z_order(points: Floats) -> Ints:
    """Close rows come close together, so that a tree over them is built from the cache."""
    (least, most), codes = bounding_box(points), np.empty((1, len(points)))
    m = min(points.shape[1], _Z_BITS)
    n_cells = 1 << _Z_BITS // m  # along each objective
    stretch = (n_cells - 0.01) / np.where(most > least, most - least, 1)[:m]
    spaced = sum((np.arange(n_cells) >> bit & 1) << bit * m for bit in range(_Z_BITS // m))
    _interleave(len(points), 2 * m, points, least, stretch, np.asarray(spaced), codes[0])
    return ascending(codes).ravel()


@parallel_kernel
def _interleave(
    start: int,
    stop: int,
    points: Floats,
    least: Floats,
    stretch: Floats,
    spaced: Ints,
    codes: Floats,
) -> None:
    """A code takes its bits from the objectives in turn. `spaced` has each cell's, set apart."""
    for i in range(start, stop):
        code = 0
        for k in range(len(stretch)):
            code |= spaced[int((points[i, k] - least[k]) * stretch[k])] << k
        codes[i] = code
