"""Reference fronts of the built-in problems, by the conventions of the paper's tables."""

from collections.abc import Callable

import numpy as np

from idea_kernels import non_dominated
from idea_kernels._runtime import Floats

from .._core.lattice import lattice

USUAL_SIZE = 10_000
_LARGEST_GRID = 10  # times the points asked for; a larger one is sampled


def simplex(m: int, n: int) -> Floats:
    return lattice(m, n) / 2


def inverted_simplex(m: int, n: int) -> Floats:
    return (1 - lattice(m, n)) / 2


def sphere(m: int, n: int) -> Floats:
    points = lattice(m, n)
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return points


def inverted_sphere(m: int, n: int) -> Floats:
    return 1 - sphere(m, n)


def ellipsoid(m: int, n: int) -> Floats:
    return _wfg_scaled(sphere(m, n))


def arc(m: int, n: int) -> Floats:
    """Return the front of MaF6, on which every angle but the first is 45 degrees."""
    across, up = sphere(2, n).T
    halvings = np.minimum(np.arange(m - 1, 0, -1), m - 2)
    return np.column_stack((np.outer(across, 0.5 ** (halvings / 2)), up))


def patches(m: int, n: int) -> Floats:
    """Return the front of MaF7: a grid over two intervals in each objective but the last."""
    steps = 2
    while steps ** (m - 1) < n:
        steps += 1
    if steps ** (m - 1) <= _LARGEST_GRID * n:
        grid = np.indices((steps,) * (m - 1)).reshape(m - 1, -1).T
    else:
        grid = np.random.default_rng(0).integers(steps, size=(n, m - 1))
        grid[0], grid[-1] = 0, steps - 1  # Hypervolume is normalised by these extremes.
    first_end, second_start, second_end = 0.251412, 0.631627, 0.859401
    x = grid / (steps - 1) * (first_end + second_end - second_start)
    x[x > first_end] += second_start - first_end
    return np.column_stack((x, 2 * m - (x * (1 + np.sin(3 * np.pi * x))).sum(axis=1)))


def line(m: int, n: int) -> Floats:
    """Return the front of WFG3, on which every position parameter but the first is one half."""
    x = np.linspace(0, 1, n)
    halvings = np.minimum(np.arange(m - 1, 0, -1), m - 2)
    return _wfg_scaled(np.column_stack((np.outer(x, 0.5**halvings), 1 - x)))


def mixed(m: int, n: int) -> Floats:
    return _convex(m, n, lambda x: np.maximum(1 - x + np.sin(10 * np.pi * x) / (10 * np.pi), 0))


def broken(m: int, n: int) -> Floats:
    points = _convex(m, n, lambda x: 1 - x * np.cos(5 * np.pi * x) ** 2)
    return points[non_dominated(points)]


def _convex(m: int, n: int, last_objective: Callable[[Floats], Floats]) -> Floats:
    """Return a convex WFG front with this last objective, where the lattice's rays meet it."""
    rays = lattice(m, n)
    # The shape grows an objective at a time: those so far shrink by 1 - cos(a), and the new one is
    # 1 - sin(a). On a ray their ratio is known, which fixes tan(a / 2).
    scale = 1 / rays[:, 0]
    for k in range(1, m - 1):
        tangent = 1 / (1 + np.sqrt(2 * scale * rays[:, k]))
        scale *= 2 * tangent**2 / (1 + tangent**2)

    def shrink(x: Floats) -> Floats:
        return 2 * np.square(np.sin(np.pi * x / 4))

    grid = np.linspace(0, 1, max(1_000_000, 10 * n) + 1)[1:]
    least_ratio = np.minimum.accumulate(last_objective(grid) / shrink(grid))
    x = grid[np.searchsorted(-least_ratio[:-1], -scale * rays[:, -1])]
    first = rays[:, :-1] * (scale * shrink(x))[:, None]
    return _wfg_scaled(np.column_stack((first, last_objective(x))))


def _wfg_scaled(shape: Floats) -> Floats:
    return shape * (2.0 * np.arange(1, shape.shape[1] + 1))
