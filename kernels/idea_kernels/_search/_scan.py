"""A dense scan by Minkowski distance, for where the tree would prune too little.

With many objectives all such distances lie within a percent of one another, and the tiniest gaps
still count. So the scan takes each gap in double precision, and only its root in single. That
bounds a distance so closely that hardly a point but the nearest is measured exactly.
"""

import math
from typing import Any

import numpy as np

from .._runtime import (
    WIDTH,
    Floats,
    Lanes,
    Singles,
    at_most,
    first_lane,
    gap_pattern,
    helper,
    if_above,
    kernel,
    least_of,
    load,
    new_tiles,
    only,
    repeat,
    smaller,
    store,
)
from ._batch import Batch, Request
from ._candidates import Candidates
from ._hits import clear_list, copy_results, offer_copies, safe_radius
from ._measures import MINKOWSKI, exact_value
from ._tree import Tree

_IN_CACHE, _MOST_LEAVES = 4096, 256  # rows of doubles that the queries scan in turn, and leaves
_ONE, _BIAS = 2.0**20, 1023.001  # a pattern's unit of exponent; its bias, and a little for rounding
_LOWEST = -1.59  # Below this the cubic of exp's series is negative.


@helper
def is_worth_a_scan(n_points: int, m: int) -> bool:
    """Return whether a scan is quicker than the tree. docs/speed.md has the figures."""
    return bool(n_points <= 256 + 2.0 ** min(0.85 * m, 40.0))


@kernel
def with_columns(tree: Tree) -> Tree:
    """Return the tree with its points in columns too, by which a search knows to scan."""
    n_leaves, m = len(tree.points) // WIDTH, tree.points.shape[1]
    columns = new_tiles(n_leaves, 2 * m).view(np.float64).reshape(n_leaves, m, WIDTH)
    for slot in range(len(tree.points)):
        for k in range(m):
            columns[slot // WIDTH, k, slot % WIDTH] = tree.points[slot, k]
    return Tree(*tree[:-1], columns)


@helper
def scan_batch(tree: Tree, candidates: Candidates, request: Request, batch: Batch) -> None:
    """List each query's nearest candidates, by bounding its distance to every one."""
    n_leaves, m, _ = tree.columns.shape
    size = min(_IN_CACHE // m + 1, _MOST_LEAVES)
    for lane, query in enumerate(batch.queries):
        batch.rows[lane] = query if len(request.points) else tree.slot[query]
        clear_list(batch, lane, np.inf)
    for first in range(0, n_leaves, size):
        bounds = batch.hits.bounds[: min(size, n_leaves - first)]
        for lane in range(len(batch.queries)):
            x, least = batch.points[batch.rows[lane]], repeat(np.inf)
            for place in range(len(bounds)):
                lanes = candidates.occupied[len(tree.high) + first + place]
                row = only(distance_from_below(x, tree.columns[first + place]), lanes, np.inf)
                store(bounds, place, row)
                least = smaller(least, row)
            low = least_of(least)
            while low <= safe_radius(request, batch, MINKOWSKI, lane):
                low = _measure_least(tree, candidates, request, batch, lane, first, bounds, low)
    copy_results(request, batch)


@helper
def _measure_least(
    tree: Tree,
    candidates: Candidates,
    request: Request,
    batch: Batch,
    lane: int,
    first_leaf: int,
    bounds: Singles,
    low: float,
) -> float:
    """Offer a query the points whose bound is `low`. Strike those out, and return the next low."""
    x, least = batch.points[batch.rows[lane]], repeat(np.inf)
    for place in range(len(bounds)):
        lanes = at_most(load(bounds, place), low)
        while lanes:
            found, lanes = first_lane(lanes), lanes & lanes - 1
            slot, bounds[place, found] = (first_leaf + place) * WIDTH + found, np.inf
            value = exact_value(MINKOWSKI, x, tree.points[slot])
            offer_copies(candidates, request, batch, lane, candidates.first[slot], value)
        least = smaller(least, load(bounds, place))
    return least_of(least)


@helper
def distance_from_below(x: Floats, columns: Floats) -> Lanes:
    """Return a lower bound on the distance from x to each point of a leaf, about 0.04 / m short.

    A root is exp(u) ** 4 for u = log(gap) / 4m. A gap's pattern is a line just under its logarithm,
    and the cubic of exp's series lies just under exp. Where either fails, the root counts as 0.
    """
    scale, total = math.log(2) / (4 * len(x)), repeat(0.0)
    least = _ONE * max(_BIAS + _LOWEST / scale, 1.0)
    for k in range(len(x)):
        pattern = gap_pattern(columns, k, x[k])
        u = pattern * (scale / _ONE) - scale * _BIAS
        cubic: Any = ((u * (1 / 6) + 0.5) * u + 1.0) * u + 1.0
        square = if_above(pattern, least, cubic * cubic, 0.0)
        total = total + square * square
    return total
