"""The DTLZ problems (Deb, Thiele, Laumanns and Zitzler, 2005) and those made from them."""

import math

from .._runtime import Floats, helper, parallel_kernel, stack_floats

DTLZ1, DTLZ2, DTLZ3, DTLZ4, IDTLZ1, IDTLZ2, MAF6, MAF7 = range(8)


@parallel_kernel
def evaluate_dtlz(start: int, stop: int, kind: int, X: Floats, F: Floats) -> None:
    m = F.shape[1]
    position = stack_floats(m - 1)
    for i in range(start, stop):
        x, f = X[i], F[i]
        if kind == MAF7:
            _disconnected(x, f)
            continue
        g = _multimodal(x[m - 1 :]) if kind in (DTLZ1, DTLZ3, IDTLZ1) else _unimodal(x[m - 1 :])
        for k in range(m - 1):
            if kind == DTLZ4:
                position[k] = x[k] ** 100.0
            elif kind == MAF6 and k > 0:
                position[k] = (1 + 2 * g * x[k]) / (2 + 2 * g)
            else:
                position[k] = x[k]
        if kind in (DTLZ1, IDTLZ1):
            radius = (1 + g) / 2
            _simplex(position, radius, f)
        else:
            radius = 1 + 100 * g if kind == MAF6 else 1 + g
            _sphere(position, radius, f)
        if kind in (IDTLZ1, IDTLZ2):
            for k in range(m):
                f[k] = radius - f[k]


@helper
def _unimodal(distance: Floats) -> float:
    g = 0.0
    for value in distance:
        g += (value - 0.5) ** 2
    return g


@helper
def _multimodal(distance: Floats) -> float:
    g = 0.0
    for value in distance:
        g += 1 + (value - 0.5) ** 2 - math.cos(20 * math.pi * (value - 0.5))
    return 100 * g


@helper
def _simplex(position: Floats, size: float, f: Floats) -> None:
    for k in range(len(position)):
        f[len(position) - k] = size * (1 - position[k])
        size *= position[k]
    f[0] = size


@helper
def _sphere(position: Floats, radius: float, f: Floats) -> None:
    for k in range(len(position)):
        angle = position[k] * (math.pi / 2)
        f[len(position) - k] = radius * math.sin(angle)
        radius *= math.cos(angle)
    f[0] = radius


@helper
def _disconnected(x: Floats, f: Floats) -> None:
    m = len(f)
    total = 0.0
    for value in x[m - 1 :]:
        total += value
    f[m - 1] = m * (2 + 9 * total / (len(x) - m + 1))
    for k in range(m - 1):
        f[k] = x[k]
        f[m - 1] -= x[k] * (1 + math.sin(3 * math.pi * x[k]))
