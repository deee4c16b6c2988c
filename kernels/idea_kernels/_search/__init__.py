"""Exact nearest neighbours by any measure, and the removal of the most crowded."""

from ._batch import DEEPEST, Request
from ._candidates import Candidates, all_candidates, in_tree_order
from ._measures import DOMINANCE, EUCLIDEAN, EXCESS, IR, IR_DOMINATED, MINKOWSKI, indicator
from ._neighbours import (
    Neighbours,
    find_neighbours,
    find_neighbours_like,
    nearest,
    nearest_among,
    nearest_to_each,
    new_request,
    rescale,
    scaling_exponent,
)
from ._removal import thin
from ._slabs import with_slabs
from ._tournament import fill_tournament, update_key, winner
from ._tree import Tree, build_tree, distinct_rows
from ._walk import cost_per_query, run_queries

__all__ = [
    "DEEPEST",
    "DOMINANCE",
    "EUCLIDEAN",
    "EXCESS",
    "IR",
    "IR_DOMINATED",
    "MINKOWSKI",
    "Candidates",
    "Neighbours",
    "Request",
    "Tree",
    "all_candidates",
    "build_tree",
    "cost_per_query",
    "distinct_rows",
    "fill_tournament",
    "find_neighbours",
    "find_neighbours_like",
    "in_tree_order",
    "indicator",
    "nearest",
    "nearest_among",
    "nearest_to_each",
    "new_request",
    "rescale",
    "run_queries",
    "scaling_exponent",
    "thin",
    "update_key",
    "winner",
    "with_slabs",
]
