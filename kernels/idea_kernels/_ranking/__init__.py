"""Who beats whom: the ratio indicator, and dominance."""

from ._dominance import dominates, hopeful_children, non_dominated_rows, undominated
from ._indicator import Ranking, fittest, mates, rank, rank_dominated

__all__ = [
    "Ranking",
    "dominates",
    "fittest",
    "hopeful_children",
    "mates",
    "non_dominated_rows",
    "rank",
    "rank_dominated",
    "undominated",
]
