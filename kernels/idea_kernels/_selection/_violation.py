"""Violations on a scale of their own, so that a constraint's unit decides nothing."""

import numpy as np

from .._basics import nth_least
from .._runtime import Floats, linked
from ._frame import LARGEST


@linked
def relative_violation(G: Floats, violation: Floats) -> Floats:
    """Return each row's total, with every constraint in units of the median by which it is missed.

    A penalty value cannot stretch a median. Feasible and failed rows keep their `violation`.
    """
    n = len(G)
    totals, excess, missing = np.zeros(n), np.empty(n), np.empty(n + 1, np.int64)
    for k in range(G.shape[1]):
        n_missing = 0
        for i in range(n):
            excess[i], missing[n_missing] = G[i, k], i
            n_missing += (G[i, k] > 0) & (violation[i] > 0) & (violation[i] < np.inf)
        if n_missing:
            median = nth_least(excess, missing[:n_missing], n_missing // 2 + 1)
            for i in missing[:n_missing]:
                totals[i] += min(excess[i] / median, LARGEST)
    for i in range(n):
        totals[i] = totals[i] or violation[i]
    return totals
