"""The optimiser's own kernels, behind checks on their input."""

from ._checks import MAX_OBJECTIVES, as_floats, as_points, choice, count, machine_memory, require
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
    "machine_memory",
    "minkowski_association",
    "non_dominated",
    "pbi",
    "require",
    "truncate",
]
