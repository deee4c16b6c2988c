"""The optimiser's own kernels, behind checks on their input."""

from ._checks import MAX_OBJECTIVES, as_floats, as_points, choice, count, require
from ._indicator import ir_fitness, ir_matrix
from ._selection import cosine_association, minkowski_association, non_dominated, pbi, truncate

__all__ = [
    "MAX_OBJECTIVES",
    "as_floats",
    "as_points",
    "choice",
    "cosine_association",
    "count",
    "ir_fitness",
    "ir_matrix",
    "minkowski_association",
    "non_dominated",
    "pbi",
    "require",
    "truncate",
]
