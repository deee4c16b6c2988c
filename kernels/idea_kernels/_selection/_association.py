"""Association: the reference point to which each candidate belongs."""

import math
from typing import NamedTuple

import numpy as np

from .._runtime import Floats, Ints, all_of, indices, kernel, step
from .._search import (
    EUCLIDEAN,
    MINKOWSKI,
    Roster,
    Tree,
    build_tree,
    enrol,
    find_neighbours,
    nearest_of,
)


class Rays(NamedTuple):
    """Reference points that serve as directions, prepared once for many generations."""

    points: Floats
    units: Floats
    tree: Tree
    roster: Roster
    squared_spacing: float  # of the unit vectors: the median, from each to the nearest other


def rays_through(points: Floats) -> Rays:
    units = unit_rows(points)
    everyone = all_of(len(units))
    tree, lists = find_neighbours(units, EUCLIDEAN, 1, indices(everyone), everyone)
    spacing = np.sort(lists.values, axis=None)[len(units) // 2]
    return Rays(points, units, tree, enrol(tree, everyone), float(spacing))


@step
def associate_by_cosine(Z: Floats, order: Ints, rays: Rays) -> Ints:
    """For each row, the ray of largest cosine (Algorithm 3, line 5)."""
    # Between unit vectors the largest cosine is the shortest chord, which boxes can bound.
    return nearest_of(rays.tree, rays.roster, EUCLIDEAN, unit_rows(Z), order).found.ravel()


@step
def associate_by_minkowski(Z: Floats, order: Ints, points: Floats) -> Ints:
    """For each row, the nearest point by Minkowski distance, p = 1/m (Algorithm 4, line 1)."""
    tree = build_tree(points, 0)
    return nearest_of(tree, enrol(tree, all_of(len(points))), MINKOWSKI, Z, order).found.ravel()


@kernel
def unit_rows(points: Floats) -> Floats:
    units = np.empty(points.shape)
    for i in range(len(points)):
        squares = 0.0
        for k in range(points.shape[1]):
            squares += points[i, k] * points[i, k]
        shrink = 1 / math.sqrt(squares)
        for k in range(points.shape[1]):
            units[i, k] = points[i, k] * shrink
    return units
