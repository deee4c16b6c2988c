"""Hypervolume by Monte Carlo, for more objectives than the exact algorithms can take."""

import numpy as np

from ._random import row_stream, uniform
from ._stack import stack_floats
from ._threads import parallel_kernel
from ._types import Floats, Mask


def covered_share(corners: Floats, n_samples: int) -> float:
    """The share of the unit cube inside the boxes from the origin to `corners`. Deterministic."""
    largest_first = corners[np.argsort(-corners.prod(axis=1), kind="stable")]
    covered = np.empty(n_samples, np.bool_)
    _sample(n_samples, 100, largest_first, covered)
    return np.count_nonzero(covered) / n_samples


@parallel_kernel
def _sample(start: int, stop: int, corners: Floats, covered: Mask) -> None:
    x = stack_floats(corners.shape[1])
    for i in range(start, stop):
        stream = row_stream(0, i)
        for k in range(len(x)):
            x[k] = uniform(stream, k)
        inside, box = False, 0
        while box < len(corners) and not inside:
            inside = True
            for k in range(len(x)):
                inside &= x[k] <= corners[box, k]
            box += 1
        covered[i] = inside
