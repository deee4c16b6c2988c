"""Substitutes for objective values that keep their order and dominance, but search more quickly."""

import numpy as np

from .._basics import argsort_rows, bounding_box, indices, pick, pick_rows
from .._runtime import Floats, Ints, kernel, parallel_kernel, step

_BEYOND_THE_CACHE, _SAMPLE = 30_000, 500  # rows
_WIDEST = 2.0**400  # values within this factor of 1 have ratios that cannot overflow
_EVEN = 0.05  # of the greatest value, that the middle half must span
_BLURRED, _FEW_TIES = 1e-6, 10  # a relative gap too fine for a single; such gaps in a sample
_Z_BITS = 20


@step
def make_searchable(F: Floats) -> tuple[Floats, Ints]:
    """Return positive, evenly spread points with F's dominance, and the row of F for each.

    Ranks are such points, and unlike a shift they never round two values into one. With many rows,
    an objective that is positive and even already is spared its sort.
    """
    if len(F) <= _BEYOND_THE_CACHE:
        return _positive_ranks(F), np.arange(len(F))
    box, (points, least_positive) = bounding_box(F), _replace_zeros(F)
    sample = np.ascontiguousarray(F[:: len(F) // _SAMPLE + 1].T)
    n_near_ties, middle = _near_ties_and_middles(sample, argsort_rows(sample))
    is_safe = (box[0] >= 0) & (least_positive > 1 / _WIDEST) & (box[1] < _WIDEST)
    is_even = (middle > _EVEN * box[1]) & (n_near_ties < _FEW_TIES)  # no long tail, no large offset
    uneven = indices(~(is_safe & is_even))
    if len(uneven):
        _put_columns(points, uneven, _positive_ranks(F[:, uneven]))
    order = _z_order(points)
    return pick_rows(points, order), order


@kernel
def _near_ties_and_middles(columns: Floats, orders: Ints) -> tuple[Ints, Floats]:
    """Return for each objective its count of near ties in float32, and its interquartile range."""
    m, n = columns.shape
    n_near_ties, middle = np.zeros(m, np.int64), np.empty(m)
    for k in range(m):
        values = pick(columns[k], orders[k])
        for i in range(1, n):
            n_near_ties[k] += 0 < values[i] - values[i - 1] < _BLURRED * values[i]
        middle[k] = values[n - 1 - n // 4] - values[n // 4]
    return n_near_ties, middle


@kernel
def _put_columns(points: Floats, objectives: Ints, new: Floats) -> None:
    for i in range(len(points)):
        for place, k in enumerate(objectives):
            points[i, k] = new[i, place]


@kernel
def _replace_zeros(F: Floats) -> tuple[Floats, Floats]:
    """Return F with zeros raised to half their column's least positive value, and those values."""
    points, least = np.empty(F.shape), np.full(F.shape[1], np.inf)
    for i in range(len(F)):
        for k in range(len(least)):
            least[k] = min(least[k], F[i, k] if F[i, k] > 0 else np.inf)
    for i in range(len(F)):
        for k in range(len(least)):
            points[i, k] = max(F[i, k], least[k] / 2)
    return points, least


@step
def _positive_ranks(F: Floats) -> Floats:
    columns = np.ascontiguousarray(F.T)
    ranks = ranks_of(columns, argsort_rows(columns))
    ranks += len(F)
    return np.ascontiguousarray(ranks.T)


@step
def ranks_of(columns: Floats, orders: Ints) -> Floats:
    """Return the dense rank of each value within its row of `columns`, given their argsorts."""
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


@step
def _z_order(points: Floats) -> Ints:
    """Return the row indices in Z-order (Morton), so that a tree is built from the CPU's cache."""
    box, codes = bounding_box(points), np.empty((1, len(points)))
    stretch, spaced = _make_grid(box, min(points.shape[1], _Z_BITS))
    _interleave(len(points), 2 * len(stretch), points, box[0], stretch, spaced, codes[0])
    return argsort_rows(codes).ravel()


@kernel
def _make_grid(box: Floats, m: int) -> tuple[Floats, Ints]:
    """Return Z-order tables: the cells per unit on m axes, and cell numbers with bits m apart."""
    stretch, spaced = np.empty(m), np.zeros(1 << _Z_BITS // m, np.int64)
    for k in range(m):
        stretch[k] = (len(spaced) - 0.01) / (box[1, k] - box[0, k] or 1.0)
    for cell in range(len(spaced)):
        spaced[cell] = spaced[cell >> 1] << m | cell & 1
    return stretch, spaced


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
    """Fill in each row's Z-order code, which takes its bits from the objectives in turn."""
    for i in range(start, stop):
        code = 0
        for k in range(len(stretch)):
            code |= spaced[int((points[i, k] - least[k]) * stretch[k])] << k
        codes[i] = code
