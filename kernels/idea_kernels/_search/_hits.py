"""The hits of a search, and the lists of nearest that are made from them.

The rough side comes first: it finds the leaves with a point that may count, by the bounds alone.
The exact side measures what has passed the bounds, and lists the nearest.
"""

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
    list_lanes,
    load,
    load_one,
    only,
    prefetch,
    repeat,
    smaller,
    stack_floats,
    stack_ints,
    stack_tile,
    store,
    transpose,
)
from ._batch import DEEPEST, ERROR, QUICK_RADIUS, RADIUS, Batch, Request, least_lane, pair, unpair
from ._candidates import Candidates
from ._measures import (
    EXCESS,
    FAR,
    IR,
    IR_DOMINATED,
    MINKOWSKI,
    bounds_to_points,
    exact_to_box,
    exact_value,
    indicator,
    likely_radius,
    quick_bounds,
    quick_radius,
    radius_for,
    threshold_for,
)
from ._slabs import owned_lanes, slot_at
from ._tree import Tree

MOST_HITS = 2 * WIDTH * WIDTH + 1  # room for all of one twig's, and as many from before
_UNCACHED = 50_000  # points, beyond which one is seldom in the cache
PATIENCE = 12 * WIDTH  # points that a batch measures before it turns to the exact boxes


@helper
def visit_homes(tree: Tree, batch: Batch, measure: int, query_set: int) -> int:
    """Record each query's starting leaf in `batch.hits`, with distance bounds. Return the count."""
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
    """Record in `batch.hits` each leaf that may hold a point within its query's search radius.

    `pairs` lists the (query, leaf) to test. Return the new number of records, from `n_hits`.
    """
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
    """Return whether a leaf, not the query's first, may hold a point within the query's radius.

    `both` packs the query and the leaf, and `bounds` are lower bounds on the points' distances.
    They are stored at `place` in `batch.hits` in any case, which costs less than a branch.
    """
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
    """Filter the leaves `batch.hits[start:stop]` to the points that their query may still list.

    It updates each query's least distance bounds, drops emptied leaves, and returns the new stop.
    """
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
    """Return the bit of `suspects` that is the query's own point, if it has no copy; else 0."""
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
    """Return the bits of `lanes` whose point is surely removed before the query could meet it.

    Removal goes by rising distance, so those are the points further off than `candidates.until`.
    """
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
    hits, kept = batch.hits, 0
    for hit in range(n_hits):
        both, bounds = hits.pairs[hit], load(hits.bounds, hit)
        hits.pairs[kept] = both
        store(hits.bounds, kept, bounds)
        kept += at_most(bounds, load_one(batch.state, RADIUS, unpair(both)[0])) != 0
    return kept


@helper
def tighten_radii(request: Request, batch: Batch, measure: int) -> Lanes:
    """Shrink each query's search radius by the distance bounds seen. Return its least bound."""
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


@helper
def clear_list(batch: Batch, lane: int, value: float) -> None:
    """Empty a query's list of nearest neighbours, so that none further than `value` can enter."""
    for place in range(DEEPEST):
        batch.found[lane * DEEPEST + place], batch.values[lane * DEEPEST + place] = NOBODY, value


@helper
def last_value(request: Request, batch: Batch, lane: int) -> float:
    return float(batch.values[lane * DEEPEST + request.found.shape[1] - 1])


@helper
def safe_radius(request: Request, batch: Batch, measure: int, lane: int) -> np.float32:
    """Return a search radius that surely covers every point that could enter a query's nearest."""
    radius = radius_for(
        measure, last_value(request, batch, lane), batch.state[ERROR, lane], len(batch.coords)
    )
    return min(radius, np.float32(FAR))


@helper
def copy_results(request: Request, batch: Batch) -> None:
    for place in range(request.found.shape[1]):
        for lane, query in enumerate(batch.queries):
            request.found[query, place] = batch.found[lane * DEEPEST + place]
            request.values[query, place] = batch.values[lane * DEEPEST + place]


@helper
def within_exact_radius(tree: Tree, request: Request, batch: Batch, lane: int, tile: int) -> bool:
    # In a cluster too tight for single precision, only the exact boxes prune.
    nearest = exact_to_box(request.measure, batch.points[batch.rows[lane]], tree.boxes[tile])
    return nearest <= last_value(request, batch, lane)


@helper
def drop_dominated(tree: Tree, candidates: Candidates, batch: Batch, start: int, stop: int) -> int:
    """End the search of each query dominated by a point of its hit leaves. Count those tested."""
    n_tried = 0
    for hit in range(start, stop):
        lane, leaf = unpair(batch.hits.pairs[hit])
        radius = smaller(load_one(batch.state, RADIUS, lane), 0.0)
        suspects = at_most(load(batch.hits.bounds, hit), radius)
        while suspects:
            slot = (leaf - len(tree.high)) * WIDTH + first_lane(suspects)
            suspects, n_tried = suspects & suspects - 1, n_tried + 1
            if indicator(batch.points[batch.rows[lane]], tree.points[slot]) < 0:
                _give_up(batch, lane, candidates.first[slot])
                break
    return n_tried


@helper
def chase_dominators(
    tree: Tree, candidates: Candidates, request: Request, batch: Batch, n_hits: int
) -> None:
    """List each query's dominators of least Ir, among the points of its leaves in `batch.hits`.

    It measures a leaf's most promising point, tightens the query's thresholds, and repeats.
    """
    coords, thresholds = batch.coords, batch.thresholds
    for hit in range(n_hits):
        lane, leaf = unpair(batch.hits.pairs[hit])
        x, lanes = batch.points[batch.rows[lane]], candidates.occupied[leaf]
        while True:
            bounds = bounds_to_points(IR_DOMINATED, coords, thresholds, lane, tree.low[leaf])
            lanes &= at_most(bounds, load_one(batch.state, RADIUS, lane))
            if not lanes:
                break
            best = least_lane(bounds, lanes)
            slot, lanes = (leaf - len(tree.high)) * WIDTH + best, lanes ^ 1 << best
            value = indicator(x, tree.points[slot])
            if value < request.floor:
                _give_up(batch, lane, candidates.first[slot])
            elif value < 0 and _insert(batch, lane * DEEPEST, candidates.first[slot], value):
                for k in range(len(x)):
                    thresholds[k, lane] = threshold_for(
                        x[k], last_value(request, batch, lane), tree.boxes[0, 0, k]
                    )


@helper
def _give_up(batch: Batch, lane: int, dominator: int) -> None:
    clear_list(batch, lane, -np.inf)
    batch.found[lane * DEEPEST], batch.state[RADIUS, lane] = dominator, -np.inf


@helper
def measure_hits(
    tree: Tree,
    candidates: Candidates,
    request: Request,
    batch: Batch,
    measure: int,
    n_hits: int,
    n_measured: int,
) -> int:
    """Measure exactly the points of `batch.hits` within each query's radius, and list the nearest.

    Return `n_measured` plus the number of points measured.
    """
    # The work is split into three flat loops, so that no branch waits for a division or for memory.
    offers, values, hit = stack_ints(PATIENCE + WIDTH), stack_floats(PATIENCE + WIDTH), 0
    while hit < n_hits:
        n_offers, patient = 0, n_measured <= PATIENCE
        while hit < n_hits and n_offers < (PATIENCE if patient else 1):
            lane, leaf = unpair(batch.hits.pairs[hit])
            wanted = at_most(load(batch.hits.bounds, hit), load_one(batch.state, RADIUS, lane))
            if (
                patient
                or leaf >= len(tree.boxes)
                or within_exact_radius(tree, request, batch, lane, leaf)
            ):
                first = pair(lane, (leaf - len(tree.high)) * WIDTH)
                n_offers = list_lanes(offers, n_offers, wanted, first)
            hit += 1
        for offer in range(n_offers if len(tree.head) > _UNCACHED else 0):
            slot = slot_at(tree, measure, unpair(offers[offer])[1])
            prefetch(tree.points, slot)
            prefetch(candidates.first, slot)
        for offer in range(n_offers):
            lane, slot = unpair(offers[offer])
            slot = slot_at(tree, measure, slot)
            values[offer] = exact_value(measure, batch.points[batch.rows[lane]], tree.points[slot])
            offers[offer] = pair(lane, candidates.first[slot])
            prefetch(candidates.next_copy, candidates.first[slot])
        for offer in range(n_offers):
            lane, member = unpair(offers[offer])
            if (measure == IR and values[offer] < 0) or (measure == EXCESS and values[offer] == 0):
                _give_up(batch, lane, member)
            else:
                offer_copies(candidates, request, batch, lane, member, values[offer])
        n_measured += n_offers
    return n_measured


@helper
def offer_copies(
    candidates: Candidates, request: Request, batch: Batch, lane: int, member: int, value: float
) -> None:
    """Offer a query's list a member and its copies, which all lie at this value."""
    itself = NOBODY if len(request.points) else batch.queries[lane]
    while member != NOBODY:
        passed = member == itself or (
            len(candidates.until) > 0 and candidates.until[member] < value
        )
        listed = passed or _insert(batch, lane * DEEPEST, member, value)
        member = candidates.next_copy[member]
        if member != NOBODY and not listed:  # The later copies would not be listed either.
            break


@helper
def _insert(batch: Batch, first: int, member: int, value: float) -> bool:
    """Insert a member in the sorted neighbour list at `first`. Return whether it got a place."""
    found, values, earned = batch.found, batch.values, False
    for rank in range(DEEPEST):
        place = first + rank
        held, held_value = found[place], values[place]
        earned |= (value < held_value) | (value == held_value) & (
            np.uint64(member) < np.uint64(held)
        )
        swap = (member ^ held) * earned
        found[place], values[place] = held ^ swap, min(value, held_value)
        member, value = member ^ swap, max(value, held_value)
    return earned
