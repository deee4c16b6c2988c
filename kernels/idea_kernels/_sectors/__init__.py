"""Local neighbours, for `plus`: the pool is split by direction, and each sector measured whole.

Only dominance looks beyond a sector. So the time is linear in the pool, and one thread takes a
sector through a whole step. The borders depend on the data and the generation alone.
"""

from ._partition import Sectors, split, widen
from ._ranking import LocalRanking, local_mates, rank_locally, refine_depth
from ._thinning import Holders, thin_locally

__all__ = [
    "Holders",
    "LocalRanking",
    "Sectors",
    "local_mates",
    "rank_locally",
    "refine_depth",
    "split",
    "thin_locally",
    "widen",
]
