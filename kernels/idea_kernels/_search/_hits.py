"""The rough side of a search: which leaves hold a point that may count, by the bounds alone."""

import numpy as np

from .._runtime import (
    NOBODY,
    WIDTH,
    Ints,
    Lanes,
    Singles,
    at_most,
    first_lane,
    helper,
    larger,
    load,
    load_one,
    only,
    repeat,
    smaller,
    stack_tile,
    store,
    transpose,
)
from ._batch import ERROR, QUICK_RADIUS, RADIUS, Batch, Request, pair, unpair
from ._candidates import Candidates
from ._measures import (
    FAR,
    IR,
    MINKOWSKI,
    bounds_to_points,
    likely_radius,
    quick_bounds,
    quick_radius,
    radius_for,
)
from ._slabs import owned_lanes, slot_at
from ._tree import Tree

MOST_HITS = 2 * WIDTH * WIDTH + 1  # room for all of one twig's, and as many from before


@helper
def visit_homes(tree: Tree, batch: Batch, measure: int, query_set: int) -> int:
    """Record a hit for each query in its home leaf, and return the number of hits."""
    n_hits = 0
    while query_set:
        query, query_set = first_lane(query_set), query_set & query_set - 1
        leaf, bounds = batch.homes[query], repeat(0.0)
        if measure != MINKOWSKI:  # Minkowski hits get their bounds when they are sifted.
            bounds = bounds_to_points(
                measure, batch.coords, batch.thresholds, query, tree.low[leaf]
            )
        store(batch.hits.bounds, n_hits, bounds)
        batch.hits.pairs[n_hits], n_hits = pair(query, leaf), n_hits + 1
    return n_hits


@helper
def find_hits(tree: Tree, batch: Batch, measure: int, pairs: Ints, n_hits: int) -> int:
    """Test each pair of a query and a leaf for a hit, and return the new number of hits."""
    coords, state = batch.coords, batch.state
    store(state, QUICK_RADIUS, quick_radius(measure, load(state, RADIUS), len(coords)))
    for place in range(0, len(pairs), 2):
        one, other = pairs[place], pairs[min(place + 1, len(pairs) - 1)]
        (query, leaf), (other_query, other_leaf) = unpair(one), unpair(other)
        bounds = quick_bounds(
            measure, coords, batch.thresholds, tree.low, (query, other_query), (leaf, other_leaf)
        )
        n_hits += _is_hit(batch, one, bounds[0], n_hits)
        n_hits += _is_hit(batch, other, bounds[1], n_hits) & (other != one)
    return n_hits


@helper
def _is_hit(batch: Batch, both: int, bounds: Lanes, place: int) -> bool:
    """Return whether a pair is a hit. It is stored in any case, which costs less than a branch."""
    query, leaf = unpair(both)
    batch.hits.pairs[place] = both
    store(batch.hits.bounds, place, bounds)
    within = at_most(bounds, load_one(batch.state, QUICK_RADIUS, query))
    return bool((within != 0) & (leaf != batch.homes[query]))


@helper
def sift_hits(
    tree: Tree,
    candidates: Candidates,
    request: Request,
    batch: Batch,
    measure: int,
    start: int,
    stop: int,
) -> int:
    """Keep only valid candidates in these hits, and note their bounds. Return the new stop."""
    hits, kept = batch.hits, start
    for hit in range(start, stop):
        query, leaf = unpair(hits.pairs[hit])
        if measure == MINKOWSKI:
            bounds = bounds_to_points(
                measure, batch.coords, batch.thresholds, query, tree.low[leaf]
            )
            lanes = owned_lanes(tree, candidates, batch, query, leaf)
        else:
            bounds, lanes = load(hits.bounds, hit), candidates.occupied[leaf]
        lanes &= at_most(bounds, load_one(batch.state, RADIUS, query))
        if not len(request.points):
            lanes &= ~_own_lane(
                tree, candidates, batch, measure, query, leaf, lanes & at_most(bounds, 0.0)
            )
        if len(candidates.until):
            store(hits.bounds, hit, bounds)
            lanes &= ~_gone_lanes(
                tree, candidates, batch, measure, query, leaf, lanes, hits.bounds[hit]
            )
        bounds = only(bounds, lanes, np.inf)
        store(hits.least, query, smaller(load(hits.least, query), bounds))
        store(hits.bounds, kept, bounds)
        hits.pairs[kept], kept = hits.pairs[hit], kept + (lanes != 0)
    return kept


@helper
def _own_lane(
    tree: Tree,
    candidates: Candidates,
    batch: Batch,
    measure: int,
    query: int,
    leaf: int,
    suspects: int,
) -> int:
    """Return the bit of the query's own lane, if that is a suspect and holds no copy; or else 0."""
    while suspects:
        slot = slot_at(tree, measure, (leaf - len(tree.high)) * WIDTH + first_lane(suspects))
        if slot == batch.rows[query]:
            member = batch.queries[query]
            alone = candidates.first[slot] == member and candidates.next_copy[member] == NOBODY
            return int((suspects & -suspects) * alone)
        suspects &= suspects - 1
    return 0


@helper
def _gone_lanes(
    tree: Tree,
    candidates: Candidates,
    batch: Batch,
    measure: int,
    query: int,
    leaf: int,
    lanes: int,
    bounds: Singles,
) -> int:
    """Return the lanes whose only member has surely left before a duel at this distance."""
    gone, error = 0, batch.state[ERROR, query]
    while lanes:
        lane, lanes = first_lane(lanes), lanes & lanes - 1
        member = candidates.first[(leaf - len(tree.high)) * WIDTH + lane]
        until = candidates.until[member] if candidates.next_copy[member] == NOBODY else np.inf
        # A bound by Ir is a logarithm, and so less than its value. That mostly spares a call.
        if measure == IR and bounds[lane] > until * 1.001 + 1e-12:
            gone |= 1 << lane
        elif until < np.inf:
            gone |= (
                bounds[lane] > radius_for(measure, max(until, 0.0), error, len(batch.coords))
            ) << lane
    return gone


@helper
def drop_far_hits(batch: Batch, n_hits: int) -> int:
    """Drop the hits that lie beyond the shrunken radii, and return the number left."""
    hits, kept = batch.hits, 0
    for hit in range(n_hits):
        both, bounds = hits.pairs[hit], load(hits.bounds, hit)
        hits.pairs[kept] = both
        store(hits.bounds, kept, bounds)
        kept += at_most(bounds, load_one(batch.state, RADIUS, unpair(both)[0])) != 0
    return kept


@helper
def tighten_radii(request: Request, batch: Batch, measure: int) -> Lanes:
    """Lower the radii by the bounds alone, and return each query's least bound."""
    by_lane = stack_tile(WIDTH)
    transpose(batch.hits.least, by_lane)
    # This insertion sort serves all queries at once. Three names keep it in registers.
    a = b = c = repeat(FAR)
    for lane in range(WIDTH):
        new = load(by_lane, lane)
        c, b, a = _clamp(b, c, new), _clamp(a, b, new), smaller(a, new)
    store(by_lane, 0, a)
    store(by_lane, 1, b)
    store(by_lane, 2, c)

    last, error = load(by_lane, request.found.shape[1] - 1), load(batch.state, ERROR)
    radius = likely_radius(measure, last, error, len(batch.coords))
    store(batch.state, RADIUS, smaller(radius, load(batch.state, RADIUS)))
    return a


@helper
def _clamp(low: Lanes, high: Lanes, value: Lanes) -> Lanes:
    return smaller(high, larger(low, value))
