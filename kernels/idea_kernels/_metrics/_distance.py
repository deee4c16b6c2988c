"""The distances behind IGD."""

import numpy as np

from .._runtime import Floats, parallel_kernel


@parallel_kernel
def least_squares(
    start: int, stop: int, F: Floats, front: Floats, floor: float, least: Floats
) -> None:
    """Each point of `front`'s least squared distance to F, with gaps of at least `floor`."""
    for i in range(start, stop):
        least[i] = np.inf
        for j in range(len(F)):
            total, k = 0.0, 0
            while k < F.shape[1] and total < least[i]:
                total += max(F[j, k] - front[i, k], floor) ** 2
                k += 1
            least[i] = min(least[i], total)
