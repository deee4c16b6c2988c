"""Drift, which moves children onwards in the way that their population has been going.

Selection shifts the population's centre a little in every variable at once. Crossover and mutation
cannot follow such a slope nearly as fast.
"""

import math

import numpy as np

from .._basics import row_stream, uniform
from .._runtime import Floats, Ints, kernel, linked, parallel_kernel
from ._variation import (
    DRIFTED,
    LOGARITHMIC,
    UNORDERED,
    Box,
    Crossover,
    MatingRates,
    Offspring,
    breed,
    clip_to_box,
)

_SAMPLE = 4096  # members, at most, of which the centre is taken
_OWN_KEYS = 2**59  # an offset past the keys by which the children were bred
_FURTHEST = 4.0  # in drifts


@kernel
def update_drift(trend: Floats, X: Floats) -> Floats:
    """Return the trend of a population that has come to X: a row for its centre, one for its drift.

    The drift is the centre's last step. A longer memory would drive variables that do not yet
    matter to their bounds. An unknown centre is NaN.
    """
    (n, n_var), new = X.shape, np.zeros(trend.shape)
    stride = (n - 1) // _SAMPLE + 1
    weight, centre = 1 / ((n - 1) // stride + 1), new[0]
    for i in range(0, n, stride):
        for k in range(n_var):
            centre[k] += weight * X[i, k]
    for k in range(n_var):
        step = centre[k] - trend[0, k]
        new[1, k] = step if math.isfinite(step) else 0.0
    return new


@linked
def drift(trend: Floats, share: float, box: Box, key: int, offspring: Offspring) -> None:
    """Move a share of the children along the drift, and make their kind `DRIFTED`."""
    if share:
        _drift(len(offspring[0]), 2 * trend.shape[1], trend, share, box, _OWN_KEYS + key, offspring)


@linked
def breed_and_drift(
    X: Floats,
    neighbours: Ints,
    rates: MatingRates,
    crossover: Crossover,
    trend: Floats,
    box: Box,
    key: int,
    offspring: Offspring,
) -> None:
    """Run `breed` and `drift` in one call, since a second call would slow a small generation."""
    breed(X, neighbours, rates, crossover, box, key, offspring)
    drift(trend, rates.drifted, box, key, offspring)


@parallel_kernel
def _drift(
    start: int, stop: int, trend: Floats, share: float, box: Box, key: int, offspring: Offspring
) -> None:
    children, kinds = offspring
    for i in range(start, stop):
        stream, child = row_stream(key, i), children[i]
        if uniform(stream, 0) >= share:
            continue
        kinds[i], length = DRIFTED, _FURTHEST * uniform(stream, 1)
        for k in range(len(child)):
            step = length * trend[1, k]
            if step == 0 or box.scale[k] == UNORDERED:
                continue
            is_factor = box.scale[k] == LOGARITHMIC
            value = child[k] * math.exp(step / trend[0, k]) if is_factor else child[k] + step
            if box.integer[k]:  # Rounding to the nearest would swallow every small step.
                value = np.floor(value + uniform(stream, 2 + k))
            child[k] = clip_to_box(value, box, k)
