"""Picks a few rows of many: by volume, by spread or as a compromise. Objectives are minimised."""

import numpy as np

from idea_kernels._metrics import by_distance, by_volume
from idea_kernels._ranking import non_dominated_rows
from idea_kernels._runtime import Floats, Ints, Mask
from idea_kernels._search import EUCLIDEAN, distinct_rows, nearest_to_each
from idea_kernels._selection import least_per_owner

WAYS = "hypervolume", "spread", "compromise"

_REFERENCE = 1.1
_GRID = 2.0**30  # steps across the front: coarse enough to hide the rounding of a change of units
_MOST_ROUNDS = 12
_MOST_OUTLIERS = 0.25  # of the rows. Any more belong to the shape of the front.
_GAP, _GAP_OF_FEW = 4.0, 200.0  # in ranges of the rest. The second is shared among the rows.


def shortlist(F: Floats, n: int, by: str, weights: Floats) -> Ints:
    """Return the indices of the best n rows of a finite F, best first, by `pick`'s method `by`."""
    front = np.flatnonzero(non_dominated_rows(F))
    is_outlier = outliers(best := F[front])
    ordinary = best[~is_outlier.any(axis=1)] if is_outlier.any() else best
    low, high = ordinary.min(axis=0), ordinary.max(axis=0)
    is_far = (is_outlier & (best > high)).any(axis=1)
    far, front, Z = front[is_far], front[~is_far], _scale(best[~is_far], low, high).clip(0, 1)
    distinct = distinct_rows(Z)[0]
    front, Z, n_best = front[distinct], Z[distinct], min(n, len(distinct))
    if by == "compromise" or n == 1:
        chosen = _nearest_first(Z, weights)[:n_best]
    elif by == "spread":
        chosen = _medoids(Z, by_distance(Z, int(Z.max(axis=1).argmin()), n_best))
    else:
        chosen = by_volume(_REFERENCE - Z, n_best)
    picked: Ints = front[chosen]
    if n == n_best:
        return picked
    rest = np.delete(np.arange(len(F)), front)
    rest = rest[_nearest_first(_scale(F[rest], low, high), weights)]
    rest = rest[np.argsort(~np.isin(rest, far), kind="stable")]
    return np.concatenate((picked, rest[: n - n_best]))


def _scale(F: Floats, low: Floats, high: Floats) -> Floats:
    halves = np.where(np.maximum(-low, high) > 1e300, 0.5, 1.0)  # A span could overflow.
    span = high * halves - low * halves
    with np.errstate(over="ignore"):
        Z = (F * halves - low * halves) / np.where(span > 0, span, 1)
        return np.divide(np.rint(np.minimum(Z, 1e200) * _GRID) + 0.0, _GRID)


def _nearest_first(Z: Floats, weights: Floats) -> Ints:
    """Return row indices by worst weighted objective. Sums break ties, so a dominator is first."""
    weighted = Z * weights
    return np.lexsort((Z.sum(axis=1), weighted.sum(axis=1), weighted.max(axis=1)))


def _medoids(Z: Floats, centres: Ints) -> Ints:
    """Refine the row indices `centres` by k-medoids. Return them, the largest cluster's first."""
    n = len(centres)
    for _ in range(_MOST_ROUNDS):
        owner = nearest_to_each(Z, Z[centres], EUCLIDEAN)[0].found.ravel()
        sizes = np.bincount(owner, minlength=n)
        means = np.column_stack([np.bincount(owner, column, n) for column in Z.T]) / sizes[:, None]
        gaps = np.square(Z - means[owner]).sum(axis=1)
        before = centres
        centres = np.flatnonzero(least_per_owner(gaps, np.arange(len(Z)), owner, n))
        if np.array_equal(centres, before):
            break
    return centres[np.argsort(-sizes[owner[centres]], kind="stable")]


def outliers(F: Floats) -> Mask:
    """Mark the entries of a finite F that lie several ranges from the rest, as a penalty does."""
    is_outlier = np.zeros(F.shape, np.bool_)
    if not (most := int(_MOST_OUTLIERS * len(F))):
        return is_outlier
    gap, columns = max(_GAP, _GAP_OF_FEW / len(F)), np.sort(F.T / 2, axis=1)
    for k, values in enumerate(columns):
        top = _last_ordinary(values, most, gap)
        bottom = -_last_ordinary(-values[values <= top][::-1], most, gap)
        is_outlier[:, k] = (F[:, k] / 2 > top) | (F[:, k] / 2 < bottom)
    return is_outlier if is_outlier.any(axis=1).sum() <= most else np.zeros(F.shape, np.bool_)


def _last_ordinary(ascending: Floats, most: int, gap: float) -> float:
    """Return the largest value that is no outlier: the last before a jump of `gap` ranges.

    At most `most` values lie above it. Values far below the rest are left out of the range.
    """
    tail = ascending[-most - 1 :]
    inner = tail[0] - ascending[min(most, len(ascending) - len(tail))]
    start = ascending[np.searchsorted(ascending, tail[0] - 4 * gap * min(inner, 1e300))]
    ranges = tail[:-1] - (start if inner else ascending[0])
    is_last = (np.diff(tail) / gap > ranges) & (ranges > 0)
    return float(tail[is_last.argmax()] if is_last.any() else tail[-1])
