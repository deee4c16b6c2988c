"""The one nearest-neighbour search: exact, pruned by the tree's boxes, ties to the lowest index.

Up to `WIDTH` queries that lie close together walk the tree as a batch, one to a lane. A rough walk
goes by the bounds alone, with no branch for any single query, and only what is within the final
radii is measured exactly. Among near ties, or if a radius proves too low, they measure as they go.
"""

import numpy as np

from .._runtime import (
    WIDTH,
    Ints,
    Lanes,
    at_most,
    borrow_tile,
    first_lane,
    give_back,
    helper,
    linked,
    list_lanes,
    load,
    load_one,
    parallel_kernel,
    repeat,
    smaller,
    stack_floats,
    stack_ints,
    stack_tile,
    store,
)
from ._batch import (
    DEEPEST,
    RADIUS,
    STATE_ROWS,
    Batch,
    Hits,
    Request,
    Windows,
    find_homes,
    least_lane,
    load_batch,
    pair,
    prefetch_batch,
    unpair,
)
from ._candidates import Candidates
from ._hits import (
    MOST_HITS,
    PATIENCE,
    chase_dominators,
    clear_list,
    copy_results,
    drop_dominated,
    drop_far_hits,
    find_hits,
    last_value,
    measure_hits,
    safe_radius,
    sift_hits,
    tighten_radii,
    visit_homes,
    within_exact_radius,
)
from ._measures import (
    DOMINANCE,
    EUCLIDEAN,
    EXCESS,
    FAR,
    IR,
    IR_DOMINATED,
    MINKOWSKI,
    bounds_to_boxes,
    bounds_to_one_box,
)
from ._scan import scan_batch
from ._slabs import list_slabs, open_windows
from ._tree import Tree, parent

_LEVELS = 7  # more than any tree has
_LARGE = 20_000  # points


@helper
def cost_per_query(tree: Tree, measure: int) -> int:
    """Estimate a query's nanoseconds, on the high side for a large tree, which may prune little."""
    if len(tree.columns):
        return int((len(tree.columns) + 40) * tree.low.shape[1])
    per_objective = 300 if measure == MINKOWSKI else 50 if len(tree.high) > 1 else 8
    return int(per_objective * tree.low.shape[1] * (1 + len(tree.head) // _LARGE))


@linked
def run_queries(queries: Ints, tree: Tree, candidates: Candidates, request: Request) -> None:
    """Find each query's nearest candidates, into `request`. List close queries side by side."""
    cost = WIDTH * cost_per_query(tree, request.measure) * (1 + request.found.shape[1] // DEEPEST)
    cost *= 4 if len(candidates.until) else 1  # Such queries lie far apart, and share little.
    _search(-(-len(queries) // WIDTH), cost, queries, tree, candidates, request)


@parallel_kernel
def _search(
    start: int, stop: int, queries: Ints, tree: Tree, candidates: Candidates, request: Request
) -> None:
    """Find the nearest neighbours for the batches `start:stop`, each of `WIDTH` queries."""
    m, points = tree.low.shape[1], request.points if len(request.points) else tree.points
    rows, homes = stack_ints(WIDTH), stack_ints(WIDTH)
    scratch, n_windows = borrow_tile(2 * m), len(tree.slab_edges)
    coords, thresholds, state = scratch[:m], scratch[m:], stack_tile(STATE_ROWS)
    found, values = stack_ints(WIDTH * DEEPEST), stack_floats(WIDTH * DEEPEST)
    # The hits take 37 kB of the stack. If they were borrowed, the search would take a tenth longer.
    hits = Hits(stack_ints(MOST_HITS), stack_tile(MOST_HITS), stack_tile(WIDTH))
    windows = Windows(stack_ints(n_windows * WIDTH), stack_tile(2 * n_windows))
    for k in range(m):
        store(coords, k, 0.0)  # A short batch leaves some lanes empty.
    for row in range(start, stop):
        these = queries[row * WIDTH : (row + 1) * WIDTH]
        prefetch_batch(tree, request, queries[(row + 1) * WIDTH : (row + 2) * WIDTH])
        batch = Batch(
            these, points, rows, homes, coords, thresholds, state, found, values, hits, windows
        )
        # The costliest measures get code of their own, with no tests for the others in it.
        if request.measure <= IR:
            _run_batch(tree, candidates, request, batch, IR)
        elif request.measure == EUCLIDEAN:
            _run_batch(tree, candidates, request, batch, EUCLIDEAN)
        elif len(tree.columns):
            scan_batch(tree, candidates, request, batch)
        elif request.measure == MINKOWSKI:
            _run_batch(tree, candidates, request, batch, MINKOWSKI)
        else:
            _run_batch(
                tree,
                candidates,
                request,
                batch,
                EXCESS if request.measure == EXCESS else IR_DOMINATED,
            )
    give_back(scratch)


@helper
def _run_batch(
    tree: Tree, candidates: Candidates, request: Request, batch: Batch, measure: int
) -> None:
    load_batch(tree, request, batch, measure)
    query_set, rough = (1 << len(batch.queries)) - 1, measure != IR_DOMINATED
    for lane in range(len(batch.queries)):
        clear_list(batch, lane, 0.0 if request.measure == DOMINANCE else np.inf)
    if request.measure == DOMINANCE or not rough:
        store(batch.state, RADIUS, 0.0)
    find_homes(tree, candidates, batch, measure)
    if measure == MINKOWSKI and len(tree.slab_edges):
        open_windows(tree, request, batch)
    while query_set:
        _walk(tree, candidates, request, batch, measure, query_set, rough)
        query_set, rough = _reset_doubtful(request, batch, measure) if rough else 0, False
    copy_results(request, batch)


@helper
def _reset_doubtful(request: Request, batch: Batch, measure: int) -> int:
    """Reset each query whose search radius proved too small, to search again. Return their bits."""
    query_set = 0
    for lane in range(len(batch.queries)):
        radius = safe_radius(request, batch, measure, lane)
        if -np.inf < batch.state[RADIUS, lane] < radius:
            query_set, batch.state[RADIUS, lane] = query_set | 1 << lane, radius
            clear_list(batch, lane, last_value(request, batch, lane))
    return query_set


@helper
def _walk(
    tree: Tree,
    candidates: Candidates,
    request: Request,
    batch: Batch,
    measure: int,
    query_set: int,
    rough: bool,
) -> None:
    """Walk the tree to list the nearest neighbours of each query whose bit is in `query_set`.

    They visit their own leaves, then any slabs, then the first one's parent node, and so outwards.
    """
    pairs, n_slabs = stack_ints(WIDTH * WIDTH), 0
    # These hold, for each level on the way down, the lanes still wanted and their least bounds.
    pending, least_bounds = stack_ints(_LEVELS), stack_tile(_LEVELS)
    tile, active, level, searched = parent(batch.homes[first_lane(query_set)]), query_set, 0, 0
    n_hits, n_bounded, n_measured = 0, visit_homes(tree, batch, measure, query_set), 0
    while True:
        n_hits, n_measured, rough = _process_hits(
            tree,
            candidates,
            request,
            batch,
            measure,
            n_hits,
            n_bounded,
            n_measured,
            rough,
            active != 0,
        )
        if not active:
            return
        query_set &= at_most(repeat(-FAR), load(batch.state, RADIUS))  # Drop those that gave up.

        if measure == MINKOWSKI and n_slabs < len(tree.slab_edges):
            n_pairs, n_slabs = list_slabs(tree, batch, n_slabs, query_set, pairs), n_slabs + 1
        else:
            active &= query_set
            for lane in range(WIDTH if n_measured > PATIENCE else 0):
                if active >> lane & 1 and not within_exact_radius(tree, request, batch, lane, tile):
                    active ^= 1 << lane
            unseen = candidates.occupied[tile] & ~searched
            n_pairs, pending[level], least = _test_boxes(
                tree, batch, measure, tile, active, unseen, pairs
            )
            store(least_bounds, level, least)
            active = searched = 0
        n_bounded = find_hits(tree, batch, measure, pairs[:n_pairs], n_hits)

        while query_set and not active:
            if pending[level]:
                lane = first_lane(pending[level])
                if len(request.points) or not rough:  # A member's radius is tight in any order.
                    lane = least_lane(load(least_bounds, level), pending[level])
                pending[level] ^= 1 << lane
                bounds = bounds_to_one_box(
                    measure, batch.coords, batch.thresholds, tree, tile, lane
                )
                active = at_most(bounds, load(batch.state, RADIUS)) & query_set
                if active:
                    tile, level = tile * WIDTH + 1 + lane, level + 1
            elif level:
                tile, level = parent(tile), level - 1
            elif tile:
                tile, active, searched = parent(tile), query_set, 1 << (tile - 1) % WIDTH
            else:
                break


@helper
def _test_boxes(
    tree: Tree, batch: Batch, measure: int, tile: int, queries: int, unseen: int, pairs: Ints
) -> tuple[int, int, Lanes]:
    """Test a node's `unseen` child boxes against each query's search radius.

    If the children are leaves, list each (query, leaf) in range in `pairs`. Return the number of
    those; and for higher nodes, a bit mask of the children in range, and their least bounds.
    """
    n_pairs, wanted, least, is_twig = 0, 0, repeat(np.inf), tile >= parent(len(tree.high))
    while queries:
        query, queries = first_lane(queries), queries & queries - 1
        bounds = bounds_to_boxes(measure, batch.coords, batch.thresholds, query, tree, tile)
        lanes = at_most(bounds, load_one(batch.state, RADIUS, query)) & unseen
        if is_twig:
            n_pairs = list_lanes(pairs, n_pairs, lanes, pair(query, tile * WIDTH + 1))
        else:
            wanted, least = wanted | lanes, smaller(least, bounds)
    return n_pairs, wanted, least


@helper
def _process_hits(
    tree: Tree,
    candidates: Candidates,
    request: Request,
    batch: Batch,
    measure: int,
    n_old: int,
    n_hits: int,
    n_measured: int,
    rough: bool,
    going_on: bool,
) -> tuple[int, int, bool]:
    """Shrink the search radii by the newly found leaves, and when due measure their points.

    Return the number of leaves left in `batch.hits`, the number of points measured so far, and
    whether the search may stay `rough`: on lower bounds alone.
    """
    if measure == IR_DOMINATED:
        chase_dominators(tree, candidates, request, batch, n_hits)
        return 0, 0, False
    n_hits = sift_hits(tree, candidates, request, batch, measure, n_old, n_hits)
    if rough and n_hits > n_old:
        best = tighten_radii(request, batch, measure)
        if measure == IR and at_most(best, smaller(load(batch.state, RADIUS), 0.0)):
            n_measured += drop_dominated(tree, candidates, batch, n_old, n_hits)
        if n_hits > MOST_HITS // 2:
            n_hits = drop_far_hits(batch, n_hits)
        rough = n_measured <= PATIENCE and n_hits <= MOST_HITS // 2
        rough &= not (measure == EXCESS and at_most(best, 0.0))  # It would list every tie at 0.
    if rough and going_on:
        return n_hits, n_measured, rough

    n_measured = measure_hits(tree, candidates, request, batch, measure, n_hits, n_measured)
    changed = 0
    for hit in batch.hits.pairs[: n_hits if going_on else 0]:
        changed |= 1 << unpair(hit)[0]
    while changed:
        lane, changed = first_lane(changed), changed & changed - 1
        radius = safe_radius(request, batch, measure, lane)
        batch.state[RADIUS, lane] = min(batch.state[RADIUS, lane], radius)
    return 0, n_measured, rough
