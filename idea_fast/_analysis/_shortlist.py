"""A few rows of many, by volume, by spread or as a compromise. All objectives are minimised."""

import numpy as np

from idea_kernels._metrics import by_distance, by_volume
from idea_kernels._ranking import non_dominated_rows
from idea_kernels._runtime import Floats, Ints
from idea_kernels._search import EUCLIDEAN, distinct_rows, nearest_to_each
from idea_kernels._selection import least_per_owner

from ._outliers import outliers

WAYS = "hypervolume", "spread", "compromise"

_REFERENCE = 1.1
_GRID = 2.0**30  # steps across the front: coarse enough to hide the rounding of a change of units
_MOST_ROUNDS = 12


def shortlist(F: Floats, n: int, by: str, weights: Floats) -> Ints:
    """Of a finite F, best first."""
    front = np.flatnonzero(non_dominated_rows(F))
    marks = outliers(best := F[front])
    ordinary = best[~marks.any(axis=1)] if marks.any() else best
    low, high = ordinary.min(axis=0), ordinary.max(axis=0)
    is_far = (marks & (best > high)).any(axis=1)
    far, front, Z = front[is_far], front[~is_far], _scaled(best[~is_far], low, high).clip(0, 1)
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
    rest = rest[_nearest_first(_scaled(F[rest], low, high), weights)]
    rest = rest[np.argsort(~np.isin(rest, far), kind="stable")]
    return np.concatenate((picked, rest[: n - n_best]))


def _scaled(F: Floats, low: Floats, high: Floats) -> Floats:
    halves = np.where(np.maximum(-low, high) > 1e300, 0.5, 1.0)  # or a span could overflow
    span = high * halves - low * halves
    with np.errstate(over="ignore"):
        Z = (F * halves - low * halves) / np.where(span > 0, span, 1)
        return np.divide(np.rint(np.minimum(Z, 1e200) * _GRID) + 0.0, _GRID)


def _nearest_first(Z: Floats, weights: Floats) -> Ints:
    """By the worst weighted objective. Ties go by the sums, so a dominator always comes first."""
    weighted = Z * weights
    return np.lexsort((Z.sum(axis=1), weighted.sum(axis=1), weighted.max(axis=1)))


def _medoids(Z: Floats, centres: Ints) -> Ints:
    """Lloyd's algorithm: each centre moves to the middle row of those that it is nearest to."""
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
