"""Environmental selection in both variants, its steps, and the bookkeeping around it."""

from ._association import Rays, associate_by_minkowski, niches, rays_through, unit_rows
from ._frame import LARGEST
from ._generation import Pool, next_population, pool, pool_of, relative_violation, surviving_rows
from ._paper import select_paper
from ._plus import select_plus
from ._scalarising import least_per_owner, pbi
from ._state import Memory, Outcome, PaperMemory, PlusMemory, Progress, SelectionParams
from ._sums import favour_leaders, leaders_among
from ._truncation import centre_rows

__all__ = [
    "LARGEST",
    "Memory",
    "Outcome",
    "PaperMemory",
    "PlusMemory",
    "Pool",
    "Progress",
    "Rays",
    "SelectionParams",
    "associate_by_minkowski",
    "centre_rows",
    "favour_leaders",
    "leaders_among",
    "least_per_owner",
    "next_population",
    "niches",
    "pbi",
    "pool",
    "pool_of",
    "rays_through",
    "relative_violation",
    "select_paper",
    "select_plus",
    "surviving_rows",
    "unit_rows",
]
