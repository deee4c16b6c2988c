"""The best rows of a population."""

import numpy as np

from idea_kernels._ranking import non_dominated_rows
from idea_kernels._runtime import Floats, Ints


def best_rows(F: Floats, violation: Floats) -> Ints:
    """The non-dominated among the least violating, or all of those if none has a finite F."""
    best = np.flatnonzero(violation == violation.min())
    comparable = best[np.isfinite(F[best]).all(axis=1)]
    return comparable[non_dominated_rows(F[comparable])] if len(comparable) else best
