"""Seeded sets of positive points, made to be hard on a search."""

import numba
import numpy as np

COMPILED = not numba.config.DISABLE_JIT


def sphere(rng, n, m):
    points = np.abs(rng.normal(size=(n, m))) + 1e-9
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def cloud(rng, n, m):
    return rng.random((n, m)) + 1e-9


def near_front(rng, n, m):
    return sphere(rng, n, m) * (1 + 0.05 * rng.random((n, 1)))


def inverted(rng, n, m):
    return 1.001 - sphere(rng, n, m)


def ties(rng, n, m):
    return rng.integers(1, 6, (n, m)).astype(float)


def tied_front(rng, n, m):
    return rng.multinomial(12, np.full(m, 1 / m), n) + 1.0


def copies(rng, n, m):
    return sphere(rng, n // 3 + 1, m)[rng.integers(n // 3 + 1, size=n)]


def all_equal(rng, n, m):
    return np.ones((n, m))


def hair_apart(rng, n, m):
    return copies(rng, n, m) + 1e-10 * rng.integers(0, 3, (n, m))


def tight_clusters(rng, n, m):
    return sphere(rng, 3, m)[rng.integers(3, size=n)] + 1e-10 * sphere(rng, n, m)


def chain(rng, n, m):
    return np.repeat(cloud(rng, n, 1), m, axis=1)


def constant_objective(rng, n, m):
    return np.column_stack([sphere(rng, n, m - 1), np.full(n, 3.0)])


def on_the_boundary(rng, n, m):
    points = sphere(rng, n, m)
    return np.where(rng.random((n, m)) < 0.3, 1e-17 * points, points) + 1e-6


def pile(rng, n, m):
    """Nearly all are ideal, to well below single precision, in every objective but the last."""
    points = cloud(rng, n, m)
    points[n // 10 :, :-1] *= 1e-17
    return points + 1e-6


def pile_on_the_front(rng, n, m):
    """Nobody is dominated, and only digits far below single precision say so."""
    points = sphere(rng, n, m) + 1e-6
    points[n // 10 :, 0] = 0.5 + 1e-12 * points[n // 10 :, 0]
    return points


def scaled(rng, n, m):
    return near_front(rng, n, m) * np.logspace(-12, 12, m)


KINDS = [
    sphere,
    cloud,
    near_front,
    inverted,
    ties,
    tied_front,
    copies,
    all_equal,
    hair_apart,
    tight_clusters,
    chain,
    constant_objective,
    on_the_boundary,
    scaled,
    pile,
    pile_on_the_front,
]

# Around the edges of a tile of 16, and of a tile of tiles.
SHAPES = [(1, 3), (2, 2), (15, 5), (16, 2), (17, 3), (70, 4)]
if COMPILED:
    SHAPES += [(32, 10), (33, 15), (255, 3), (256, 5), (257, 8), (300, 40), (700, 2), (900, 5)]


def sets(kind, shapes=SHAPES):
    for n, m in shapes:
        yield kind(np.random.default_rng([n, m]), n, m)


def mask(members, n):
    return np.isin(np.arange(n), members)
