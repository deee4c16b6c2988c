"""Who beats whom: the ratio indicator, dominance, and non-dominated layers."""

from ._dominance import hopeful_children, non_dominated_rows
from ._indicator import Ranking, fittest, mates, rank, rank_dominated
from ._layers import whole_layers

__all__ = [
    "Ranking",
    "fittest",
    "hopeful_children",
    "mates",
    "non_dominated_rows",
    "rank",
    "rank_dominated",
    "whole_layers",
]
