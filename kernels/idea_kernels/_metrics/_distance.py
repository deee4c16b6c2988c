"""The distances behind IGD."""

import numpy as np

from .._runtime import Floats
from .._search import EUCLIDEAN, EXCESS, nearest_to_each


def mean_distance(front: Floats, F: Floats, *, worse_only: bool) -> float:
    """Return the mean distance from each point of the front to its nearest row of F."""
    request, exponent = nearest_to_each(front, F, EXCESS if worse_only else EUCLIDEAN)
    return float(np.ldexp(np.sqrt(np.maximum(request.values, 0)).mean(), -exponent))
