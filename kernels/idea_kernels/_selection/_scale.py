"""Each objective's scale in the `plus` variant: the population's range, followed slowly.

One stray member can stretch an objective's range, and one unlucky generation can collapse it. If
the scale followed at once, the selection would then keep things that way.
"""

import math

import numpy as np

from .._basics import arange, box_of, has_nan, indices, reciprocals
from .._runtime import Floats, Ints, Mask, helper, kernel, parallel_kernel
from ._frame import LARGEST
from ._state import PlusMemory

_MOST_LAG = 30.0  # as a factor. Beyond it the scale was simply wrong, as after a penalty value.
_FLOOR = 1e-11  # of the first population's lower quartile
_SAMPLE = 64  # rows, at least, from which a quartile is taken
_PLATEAU = 1 - 1e-6  # of the top. What is level with that may be a failure value, and is left out.
_NEARLY_IDEAL = 0.02  # in scales, summed over the objectives
_OVER_QUARTILE, _OVER_POLE = 8.0, 4.0  # They are wide, since too small a unit weakens the blend.
_TRUSTED = 1 / 200  # in scales, of a pole


@kernel
def _ranges(F: Floats, members: Ints, ideal: Floats) -> Floats:
    """Return each objective's range above the ideal, or 0 if it is too small to divide by."""
    ranges: Floats = box_of(F, members)[1]
    for k in range(len(ideal)):
        ranges[k] = ranges[k] - ideal[k] if ranges[k] - ideal[k] > 1 / LARGEST else 0.0
    return ranges


@kernel
def _quartile(values: Floats, ideal: float, which: np.int64, enough: float) -> float:
    """Return the upper (`which` = 1) or lower (3) quartile of values - ideal, up to `enough`."""
    stride = max(len(values) // _SAMPLE, 1)
    last, top, n_enough = (len(values) - 1) // stride * which // 4, 0.0, 0
    for i in range(0, len(values), stride):
        top = max(top, values[i] - ideal)
    for i in range(0, len(values), stride):
        n_enough += (values[i] - ideal >= enough) & (values[i] - ideal < top * _PLATEAU)
    if n_enough > last:
        return enough
    highest = np.zeros(last + 1)
    for i in range(0, len(values), stride):
        value = values[i] - ideal
        if highest[last] < value < top * _PLATEAU:
            for place in range(last + 1):
                highest[place], value = max(highest[place], value), min(highest[place], value)
    return float(highest[last])


@kernel
def complete_memory(F: Floats, memory: PlusMemory) -> PlusMemory:
    """Return the memory with each objective's scale and least scale taken from F, if unknown.

    Without a floor, an objective in which all members are ideal would be scaled by its rounding
    errors, and no member could leave that state.
    """
    ideal, scale, floor = memory
    if has_nan(scale):
        scale = _ranges(F, arange(len(F)), ideal)
        for k in range(len(ideal)):
            scale[k] = scale[k] or 1.0
    if has_nan(floor):
        floor = np.empty(len(ideal))
        for k in range(len(ideal)):
            floor[k] = _FLOOR * _quartile(F[:, k], ideal[k], np.int64(3), np.inf)
    return PlusMemory(ideal, scale, floor)


@kernel
def update_scale(
    F: Floats, survivors: Ints, memory: PlusMemory, fall: float, rise: float
) -> PlusMemory:
    """Return the memory with the scale moved towards the survivors' ranges.

    A change that all objectives share is followed at once, and the rest by a factor between `fall`
    and `rise`.
    """
    (ideal, scale, floor), m = memory, F.shape[1]
    ranges, new = _ranges(F, survivors, ideal), PlusMemory(ideal, np.empty(m), np.empty(m))
    total = widest = 0.0
    for k in range(m):
        widest = max(widest, ranges[k])
        if ranges[k]:
            total += math.log(min(max(ranges[k] / scale[k], 1 / _MOST_LAG), _MOST_LAG))
    for k in range(m):
        wanted, shared = ranges[k], scale[k] * math.exp(total / m)
        slow = min(max(wanted, shared * fall), shared * rise)
        near = min(max(slow, wanted / _MOST_LAG), wanted * _MOST_LAG) if wanted else scale[k]
        new.floor[k] = min(floor[k], _FLOOR * widest)  # The first members may have been penalised.
        new.scale[k] = max(near, new.floor[k])
    return new


@kernel
def ordinary_units(F: Floats, memory: PlusMemory) -> tuple[Floats, float]:
    """Return each objective's scale, cut where a long tail stretched it, and a blend factor <= 1.

    An upper quartile far below the scale suggests a tail. So does a pole there: a member nearly
    ideal in all other objectives, beyond which the front cannot reach. That lowers the factor.
    """
    (n, m), (ideal, scale, floor) = F.shape, memory
    units, by_quartile = np.empty(m), np.empty(m)
    for k in range(m):
        quartile = _quartile(F[:, k], ideal[k], np.int64(1), scale[k] / _OVER_QUARTILE)
        units[k] = by_quartile[k] = _cap(scale[k], _OVER_QUARTILE * quartile)

    trust, shrink, is_pole = 1.0, reciprocals(scale), np.empty(n, np.bool_)
    _find_poles(n, 2 * m, F, ideal, shrink, is_pole)
    for i in indices(is_pole):
        most, pole = 0.0, 0
        for k in range(m):
            share = min((F[i, k] - ideal[k]) * shrink[k], 2.0)
            most, pole = max(most, share), k if share > most else pole
        if not _is_false_pole(F[i], ideal, by_quartile, pole):
            units[pole] = _cap(units[pole], _OVER_POLE * (F[i, pole] - ideal[pole]))
            trust = _cap(trust, most / _TRUSTED)
    for k in range(m):
        units[k] = max(units[k], floor[k])
    return units, trust


@parallel_kernel
def _find_poles(
    start: int, stop: int, F: Floats, ideal: Floats, shrink: Floats, is_pole: Mask
) -> None:
    for i in range(start, stop):
        total = most = 0.0
        for k in range(F.shape[1]):
            share = min((F[i, k] - ideal[k]) * shrink[k], 2.0)
            total, most = total + share, max(most, share)
        is_pole[i] = total - most <= min(most, _NEARLY_IDEAL)


@helper
def _is_false_pole(f: Floats, ideal: Floats, units: Floats, pole: int) -> bool:
    """Return whether, in `units`, f is nearly ideal in objective `pole` and worse in another.

    A failure value such as 1e30 makes all of its objective's ordinary values look ideal. A member
    at that objective's own pole would then pass for another's, and shrink that unit to nothing.
    """
    own, most = (f[pole] - ideal[pole]) / units[pole], 0.0
    for k in range(len(f)):
        most = max(most, (f[k] - ideal[k]) / units[k])
    return bool(own < min(most, _NEARLY_IDEAL))


@helper
def _cap(unit: float, cap: float) -> float:
    return min(unit, cap) if cap > 1 / LARGEST else unit
