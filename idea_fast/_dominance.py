"""Pareto dominance, decided on the objective values themselves."""

import numpy as np

from idea_kernels._indicator import rank
from idea_kernels._types import Floats, Ints, Mask


def non_dominated(F: Floats) -> Mask:
    """Which rows of a finite F no other row dominates. Copies do not dominate one another."""
    # Ranks are positive, as Ir needs, and unlike a shift they never round two values into one.
    ranks = np.empty(F.shape)
    for k, column in enumerate(F.T):
        ranks[:, k] = np.unique(column, return_inverse=True)[1] + len(F)
    return rank(ranks, 1).non_dominated


def best_rows(F: Floats, violation: Floats) -> Ints:
    """The non-dominated among the least violating, or all of those if none has a finite F."""
    best = np.flatnonzero(violation == violation.min())
    comparable = best[np.isfinite(F[best]).all(axis=1)]
    return comparable[non_dominated(F[comparable])] if len(comparable) else best
