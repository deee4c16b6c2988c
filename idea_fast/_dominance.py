"""Pareto dominance, decided on the objective values themselves."""

import numpy as np

from idea_kernels._indicator import rank
from idea_kernels._types import Floats, Mask


def non_dominated(F: Floats) -> Mask:
    """Which rows of a finite F no other row dominates. Copies do not dominate one another."""
    # Ranks are positive, as Ir needs, and unlike a shift they never round two values into one.
    ranks = np.empty(F.shape)
    for k, column in enumerate(F.T):
        ranks[:, k] = np.unique(column, return_inverse=True)[1] + len(F)
    return rank(ranks, 1).non_dominated
