"""The map from objective values to the positive vectors on which selection works."""

from typing import NamedTuple

import numpy as np

from .._basics import bounding_box
from .._runtime import Floats, kernel, parallel_kernel, step

LARGEST = 1e300  # the largest size of an objective value. Differences and sums must not overflow.


class Frame(NamedTuple):
    """The map from F to (F - ideal + offset) / unit."""

    ideal: Floats
    offset: Floats
    unit: Floats


@kernel
def positive_frame(F: Floats, ideal_so_far: Floats) -> Frame:
    """Return a shift to the ideal point and a millionth of each span beyond, so units cancel."""
    box = bounding_box(F)
    ideal, offset, unit = np.empty(F.shape[1]), np.empty(F.shape[1]), np.empty(F.shape[1])
    for k in range(F.shape[1]):
        ideal[k] = min(ideal_so_far[k], box[0, k])
        span = box[1, k] - ideal[k]
        offset[k], unit[k] = 1e-6 * (span if span > 1 / LARGEST else 1.0), 1.0
    return Frame(ideal, offset, unit)


@step
def in_frame(F: Floats, frame: Frame) -> Floats:
    mapped = np.empty(F.shape)
    _map_rows(len(F), 2 * F.shape[1], F, frame, mapped)
    return mapped


@parallel_kernel
def _map_rows(start: int, stop: int, F: Floats, frame: Frame, mapped: Floats) -> None:
    ideal, offset, unit = frame
    for i in range(start, stop):
        for k in range(F.shape[1]):
            # The cap is met only by a point learned when the scale was vastly larger.
            mapped[i, k] = min((F[i, k] - ideal[k] + offset[k]) / unit[k], 4 * LARGEST)
