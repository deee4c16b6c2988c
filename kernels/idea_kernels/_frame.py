"""The map from objective values to the positive vectors on which selection works."""

from typing import NamedTuple

import numpy as np

from ._arrays import bounding_box
from ._jit import kernel
from ._types import Floats

LARGEST = 1e300  # in size, of an objective value: differences and sums must not overflow


class Frame(NamedTuple):
    """Maps F to (F - ideal + offset) / unit."""

    ideal: Floats
    offset: Floats
    unit: Floats


@kernel
def positive_frame(F: Floats, ideal: Floats) -> Frame:
    """The shift by a millionth of each objective's span, which no change of units affects."""
    box = bounding_box(F)
    offset, unit = np.empty(len(ideal)), np.empty(len(ideal))
    for k in range(len(ideal)):
        span = box[1, k] - ideal[k]
        offset[k], unit[k] = 1e-6 * (span if span > 1 / LARGEST else 1.0), 1.0
    return Frame(ideal, offset, unit)


@kernel
def in_frame(F: Floats, frame: Frame) -> Floats:
    ideal, offset, unit = frame
    mapped = np.empty(F.shape)
    for i in range(len(F)):
        for k in range(F.shape[1]):
            mapped[i, k] = (F[i, k] - ideal[k] + offset[k]) / unit[k]
    return mapped
