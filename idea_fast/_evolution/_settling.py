"""Whether the front still improves. While it does not, the selection's schedule is hastened.

A population never stands still, so the measure is a ratchet: the best point yet towards each of a
fixed set of targets. The front has improved by the mean distance that those have gained.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from idea_kernels._runtime import Floats

from .._analysis import lattice

WINDOW = 20  # generations between two looks
_STALLS = 20  # windows without improvement, which run the whole schedule
_ANSWERED = 0.25  # the least share of a window's evaluations on which to judge
_TARGETS, _MOST_MEMBERS = 200, 2000
_RANGE = 0.95  # the quantile that stands for an objective's worst, so that no outlier does


class Settling(NamedTuple):
    champions: Floats  # F of the best yet for each target, and then of former ones
    n_stalls: int = 0
    n_answered: int = 0  # evaluations that had not failed, at the last look

    @property
    def haste(self) -> float:
        """The share of the schedule that is over, whatever the budgets say."""
        return self.n_stalls / _STALLS

    def after(self, F: Floats, tol: float, n_answered: int, n_children: int) -> "Settling":
        """A look at the feasible members, unless the model has hardly answered since the last."""
        if not len(F) or n_answered - self.n_answered < _ANSWERED * WINDOW * n_children:
            return self
        old, F = self.champions, F[:: len(F) // _MOST_MEMBERS + 1]
        points = np.vstack((old, F))
        ideal = points.min(axis=0)
        ranges = np.quantile(F, _RANGE, axis=0) - ideal
        ranges = np.where(ranges > 0, ranges, points.max(axis=0) - ideal)
        with np.errstate(over="ignore"):
            Z = (points - ideal) / np.where(ranges > 0, ranges, 1.0)

        targets = _targets(F.shape[1])
        distances = np.full((len(points), len(targets)), -np.inf)  # the additive epsilon
        for z, aims in zip(Z.T, targets.T, strict=True):
            np.maximum(distances, z[:, None] - aims, out=distances)
        gain = distances[: len(old)].min(axis=0, initial=np.inf) - distances.min(axis=0)
        n_stalls = min(self.n_stalls + bool(gain.mean() < tol), _STALLS)
        # Former ones stay too, or each swing of the ranges would win back what the last had lost.
        best = np.unique(distances.argmin(axis=0))
        rows = np.append(best, np.setdiff1d(np.arange(len(old)), best))
        return Settling(points[rows[:_MOST_MEMBERS]], n_stalls, n_answered)


@lru_cache(maxsize=4)
def _targets(n_obj: int) -> Floats:
    return lattice(n_obj, _TARGETS)
