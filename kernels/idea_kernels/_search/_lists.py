"""The exact side of a search: measuring what has passed the bounds, and listing the nearest."""

import numpy as np

from .._runtime import (
    NOBODY,
    WIDTH,
    at_most,
    first_lane,
    helper,
    list_lanes,
    load,
    load_one,
    prefetch,
    smaller,
    stack_floats,
    stack_ints,
)
from ._batch import DEEPEST, ERROR, RADIUS, Batch, Request, least_lane, pair, unpair
from ._candidates import Candidates
from ._measures import (
    EXCESS,
    FAR,
    IR,
    IR_DOMINATED,
    bounds_to_points,
    exact_to_box,
    exact_value,
    indicator,
    radius_for,
    threshold_for,
)
from ._slabs import slot_at
from ._tree import Tree

PATIENCE = 12 * WIDTH  # points that a batch measures before it turns to the exact boxes


@helper
def clear_list(batch: Batch, lane: int, value: float) -> None:
    """Empty a query's list, so that nobody further than `value` will enter it."""
    for place in range(DEEPEST):
        batch.found[lane * DEEPEST + place], batch.values[lane * DEEPEST + place] = NOBODY, value


@helper
def last_value(request: Request, batch: Batch, lane: int) -> float:
    return float(batch.values[lane * DEEPEST + request.found.shape[1] - 1])


@helper
def safe_radius(request: Request, batch: Batch, measure: int, lane: int) -> np.float32:
    """Return the radius that misses nobody who could enter a query's list."""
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
    """End the search of each query that these hits dominate. Return the number of points tried."""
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
    """List the nearest dominators: measure each hit's best point, move the thresholds, repeat."""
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
    """Offer each query's list the points within its radius. Return the new `n_measured`."""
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
                _offer_copies(candidates, request, batch, lane, member, values[offer])
        n_measured += n_offers
    return n_measured


@helper
def _offer_copies(
    candidates: Candidates, request: Request, batch: Batch, lane: int, member: int, value: float
) -> None:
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
    """Put a member into a sorted list if it earns a place, without any unpredictable branch."""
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
