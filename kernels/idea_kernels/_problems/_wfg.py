"""The WFG problems (Huband, Hingston, Barone and While, 2006), with k = m - 1.

So each position parameter is a group of its own, and the rest are distance parameters.
"""

import math

import numpy as np

from .._runtime import Floats, borrow_floats, give_back, helper, parallel_kernel

WFG1_ROUNDED, WFG1, WFG2, WFG3, WFG4, WFG5, WFG6, WFG7, WFG8, WFG9 = range(10)

_OPTIMUM = 0.35  # of every distance parameter


@parallel_kernel
def evaluate_wfg(start: int, stop: int, kind: int, X: Floats, F: Floats) -> None:
    n, m = X.shape[1], F.shape[1]
    y = borrow_floats(n)
    position, distance = y[: m - 1], y[m - 1 :]
    for i in range(start, stop):
        for k in range(n):
            y[k] = X[i, k] / (2 * k + 2)
        if kind <= WFG1:
            t = _transform_wfg1(y, m - 1, kind)
        elif kind <= WFG3:
            t = _transform_pairs(distance)
        else:
            t = _transform_concave(y, m - 1, kind)
        if kind == WFG3:
            for k in range(1, m - 1):
                position[k] = t * (position[k] - 0.5) + 0.5
        _shape(kind, position, F[i])
        for k in range(m):
            F[i, k] = t + (2 * k + 2) * F[i, k]
    give_back(y)


@helper
def _transform_wfg1(y: Floats, first_distance: int, kind: int) -> float:
    """Apply WFG1's transforms to y's position parameters in place. Return the distance term."""
    for k in range(first_distance):
        y[k] **= 0.02
    total = weights = 0.0
    for k in range(first_distance, len(y)):
        flat = _flat(_linear(y[k]))
        if kind == WFG1_ROUNDED:
            # Without this, the power below turns a residue of 1e-16 into 0.48.
            flat = np.floor(flat * 1e4 + 0.5) / 1e4
        total += (k + 1) * flat**0.02
        weights += k + 1
    return total / weights


@helper
def _transform_pairs(distance: Floats) -> float:
    total = 0.0
    for k in range(0, len(distance), 2):
        a, b = _linear(distance[k]), _linear(distance[k + 1])
        total += (a + b + 2 * abs(a - b)) / 3
    return total / (len(distance) // 2)


@helper
def _transform_concave(y: Floats, first_distance: int, kind: int) -> float:
    n = len(y)
    if kind in (WFG7, WFG9):  # The bias is by the mean of the later variables.
        later = 0.0
        for k in range(n - 1, -1, -1):
            value = y[k]
            if k < (first_distance if kind == WFG7 else n - 1):
                y[k] = _biased(value, later / (n - 1 - k))
            later += value
    elif kind == WFG8:  # The bias is by the mean of the earlier ones.
        earlier = 0.0
        for k in range(n):
            value = y[k]
            if k >= first_distance:
                y[k] = _biased(value, earlier / k)
            earlier += value

    for k in range(n):
        if kind == WFG4:
            y[k] = _multimodal(y[k], 10.0)
        elif kind == WFG5 or (kind == WFG9 and k < first_distance):
            y[k] = _deceptive(y[k])
        elif k >= first_distance:
            y[k] = _multimodal(y[k], 95.0) if kind == WFG9 else _linear(y[k])

    distance = y[first_distance:]
    size, total = len(distance), 0.0
    for value in distance:
        total += value
    if kind not in (WFG6, WFG9):
        return total / size
    for k in range(size):  # the non-separable reduction
        for j in range(k):
            total += 2 * abs(distance[k] - distance[j])
    half = (size + 1) // 2
    return total / (half * (1 + 2 * size - 2 * half))


@helper
def _clip(value: float) -> float:
    return min(max(value, 0.0), 1.0)


@helper
def _linear(y: float) -> float:
    return abs(y - _OPTIMUM) / (_OPTIMUM if y <= _OPTIMUM else 1 - _OPTIMUM)


@helper
def _flat(y: float) -> float:
    if y < 0.75:
        return _clip(0.8 - 0.8 * (0.75 - y) / 0.75)
    return _clip(0.8 + 0.2 * max(y - 0.85, 0.0) / 0.15)


@helper
def _biased(y: float, mean: float) -> float:
    pivot = 0.98 / 49.98
    weight = pivot - (1 - 2 * mean) * (pivot if mean <= 0.5 else 1 - pivot)
    return float(y ** (0.02 + 49.98 * weight))


@helper
def _deceptive(y: float) -> float:
    aperture, decoy = 0.001, 0.05
    beyond = abs(y - _OPTIMUM) - aperture
    if beyond <= 0:
        return _clip(1 + beyond / aperture)
    side = _OPTIMUM if y < _OPTIMUM else 1 - _OPTIMUM
    return _clip(1 - beyond * (1 - decoy) / (side - aperture))


@helper
def _multimodal(y: float, hill: float) -> float:
    away = (_OPTIMUM - y) / (2 * (_OPTIMUM if y <= _OPTIMUM else 1 - _OPTIMUM))
    return _clip((1 + math.cos(122 * math.pi * (0.5 - away)) + 4 * hill * away**2) / (hill + 2))


@helper
def _shape(kind: int, position: Floats, h: Floats) -> None:
    product = 1.0
    for k in range(len(position)):
        x = position[k]
        if kind == WFG3:
            onward, last = x, 1 - x
        else:
            sine, cosine = math.sin(x * math.pi / 2), math.cos(x * math.pi / 2)
            onward, last = (1 - cosine, 1 - sine) if kind < WFG3 else (sine, cosine)
        h[len(position) - k] = product * last
        product *= onward
    h[0] = product
    x = position[0]
    if kind <= WFG1:
        h[len(position)] = _clip(1 - x + math.sin(10 * math.pi * x) / (10 * math.pi))
    elif kind == WFG2:
        h[len(position)] = 1 - x * math.cos(5 * math.pi * x) ** 2
