"""Exact nearest neighbours by any measure, and the removal of the most crowded."""

from ._measures import DOMINANCE, EUCLIDEAN, EXCESS, IR, IR_DOMINATED, MINKOWSKI, indicator
from ._neighbours import (
    Neighbours,
    find_neighbours,
    find_neighbours_like,
    nearest,
    nearest_among,
    new_query,
)
from ._order import distinct_rows
from ._packet import DEEPEST, Query
from ._queries import nearest_to_each, tamed, taming_exponent
from ._removal import thin
from ._roster import Roster, everybody, in_tree_order
from ._slabs import with_slabs
from ._tournament import enter, play_all, winner
from ._tree import Tree, build_tree
from ._walk import answer, cost_per_asker

__all__ = [
    "DEEPEST",
    "DOMINANCE",
    "EUCLIDEAN",
    "EXCESS",
    "IR",
    "IR_DOMINATED",
    "MINKOWSKI",
    "Neighbours",
    "Query",
    "Roster",
    "Tree",
    "answer",
    "build_tree",
    "cost_per_asker",
    "distinct_rows",
    "enter",
    "everybody",
    "find_neighbours",
    "find_neighbours_like",
    "in_tree_order",
    "indicator",
    "nearest",
    "nearest_among",
    "nearest_to_each",
    "new_query",
    "play_all",
    "tamed",
    "taming_exponent",
    "thin",
    "winner",
    "with_slabs",
]
