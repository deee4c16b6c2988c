"""Rankings by the ratio indicator Ir, and by dominance."""

from ._dominance import dominates, front_by_ir, hopeful_children, non_dominated_rows
from ._indicator import Ranking, fittest, mates, rank, rank_dominated

__all__ = [
    "Ranking",
    "dominates",
    "fittest",
    "front_by_ir",
    "hopeful_children",
    "mates",
    "non_dominated_rows",
    "rank",
    "rank_dominated",
]
