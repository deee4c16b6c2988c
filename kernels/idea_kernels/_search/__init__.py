"""Exact nearest neighbours by any measure, and the removal of the most crowded."""

from ._measures import DOMINANCE, EUCLIDEAN, IR, IR_DOMINATED, MINKOWSKI, indicator
from ._neighbours import Neighbours, find_neighbours, nearest, nearest_of, search_among
from ._order import distinct_rows
from ._packet import DEEPEST, Query
from ._removal import thin
from ._tournament import enter, new_tournament, winner
from ._tree import Roster, Tree, build_tree, enrol, in_tree_order

__all__ = [
    "DEEPEST",
    "DOMINANCE",
    "EUCLIDEAN",
    "IR",
    "IR_DOMINATED",
    "MINKOWSKI",
    "Neighbours",
    "Query",
    "Roster",
    "Tree",
    "build_tree",
    "distinct_rows",
    "enrol",
    "enter",
    "find_neighbours",
    "in_tree_order",
    "indicator",
    "nearest",
    "nearest_of",
    "new_tournament",
    "search_among",
    "thin",
    "winner",
]
