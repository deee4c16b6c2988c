"""Each objective's scale in the `plus` variant: the population's range, followed slowly.

One stray member can stretch an objective's range, and one unlucky generation can collapse it. If
the scale followed at once, the selection would then keep things that way.
"""

import math

import numpy as np

from ._arrays import all_of, indices, reciprocals
from ._frame import LARGEST
from ._jit import inline, kernel
from ._types import Floats, Ints

_MOST_LAG = 30.0  # as a factor: beyond it the scale was simply wrong, as after a penalty value
_FLOOR = 1e-11  # of the first population's lower quartile
_SAMPLE = 64  # rows, at least, from which a quartile is taken
_PLATEAU = 1 - 1e-6  # of the top: what is level with it may be a failure value, and is left out
_NEARLY_IDEAL = 0.02  # in scales, summed over the objectives
_OVER_QUARTILE, _OVER_POLE = 8.0, 4.0  # wide, since too small a unit weakens the blend
_TRUSTED = 1 / 200  # in scales, of a pole


@kernel
def _ranges(F: Floats, members: Ints, ideal: Floats) -> Floats:
    """One row. 0 stands for no range at all."""
    ranges = np.empty((1, len(ideal)))
    for k in range(len(ideal)):
        most = ideal[k]
        for member in members:
            most = max(most, F[member, k])
        ranges[0, k] = most - ideal[k] if most - ideal[k] > 1 / LARGEST else 0.0
    return ranges


@kernel
def _quartiles(F: Floats, ideal: Floats, which: int) -> Floats:
    """The first from the top, or the third, of each objective less its ideal, on a sample."""
    n, m = F.shape
    quartiles, stride = np.empty(m), max(n // _SAMPLE, 1)
    last = (n - 1) // stride * which // 4
    highest = np.empty(last + 1)
    for k in range(m):
        for place in range(last + 1):
            highest[place] = 0.0
        top = 0.0
        for i in range(0, n, stride):
            top = max(top, F[i, k] - ideal[k])
        for i in range(0, n, stride):
            value = F[i, k] - ideal[k]
            if highest[last] < value < top * _PLATEAU:
                for place in range(last + 1):
                    highest[place], value = max(highest[place], value), min(highest[place], value)
        quartiles[k] = highest[last]
    return quartiles


@kernel
def first_scale(F: Floats, ideal: Floats, known: Floats) -> Floats:
    """Two rows: the scale, unless that is `known`, and the floor under it.

    Without a floor, an objective in which all members are ideal would be scaled by its rounding
    errors, and no member could leave that state.
    """
    first, ranges = np.empty((2, len(ideal))), _ranges(F, indices(all_of(len(F))), ideal)
    quartiles = _quartiles(F, ideal, np.int64(3))
    for k in range(len(ideal)):
        first[0, k] = known[0, k] if len(known) else ranges[0, k] or 1.0
        first[1, k] = _FLOOR * quartiles[k]
    return first


@kernel
def next_scale(
    F: Floats, survivors: Ints, ideal: Floats, scale: Floats, fall: float, rise: float
) -> Floats:
    """A change that all objectives share is followed at once, and the rest by `fall` to `rise`."""
    ranges, new, m = _ranges(F, survivors, ideal)[0], np.empty(scale.shape), len(ideal)
    total = widest = 0.0
    for k in range(m):
        widest = max(widest, ranges[k])
        if ranges[k]:
            total += math.log(min(max(ranges[k] / scale[0, k], 1 / _MOST_LAG), _MOST_LAG))
    for k in range(m):
        wanted, shared = ranges[k], scale[0, k] * math.exp(total / m)
        slow = min(max(wanted, shared * fall), shared * rise)
        near = min(max(slow, wanted / _MOST_LAG), wanted * _MOST_LAG) if wanted else scale[0, k]
        floor = min(scale[1, k], _FLOOR * widest)  # the first population may have been penalised
        new[0, k], new[1, k] = max(near, floor), floor
    return new


@kernel
def ordinary_units(F: Floats, ideal: Floats, scale: Floats) -> tuple[Floats, float]:
    """Each objective's scale, or less where a long tail has stretched it; and a trust, up to 1.

    An upper quartile far below the scale suggests a tail. So does a pole there: a member that is
    nearly ideal in all other objectives, beyond which the front cannot reach. It lowers the trust.
    """
    n, m = F.shape
    units = _quartiles(F, ideal, np.int64(1))
    for k in range(m):
        units[k] = _capped(scale[0, k], _OVER_QUARTILE * units[k])

    trust, shrink = 1.0, reciprocals(scale[0])
    for i in range(n):
        total, most, pole = 0.0, 0.0, 0
        for k in range(m):
            share = min((F[i, k] - ideal[k]) * shrink[k], 2.0)
            total, most, pole = total + share, max(most, share), k if share > most else pole
        if total - most <= min(most, _NEARLY_IDEAL):
            units[pole] = _capped(units[pole], _OVER_POLE * (F[i, pole] - ideal[pole]))
            trust = _capped(trust, most / _TRUSTED)
    for k in range(m):
        units[k] = max(units[k], scale[1, k])
    return units, trust


@inline
def _capped(unit: float, cap: float) -> float:
    return min(unit, cap) if cap > 1 / LARGEST else unit
