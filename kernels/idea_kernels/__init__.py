"""The compiled half of idea-fast: arrays in, arrays out."""

from ._public import (
    cosine_association,
    ir_fitness,
    ir_matrix,
    minkowski_association,
    non_dominated,
    pbi,
    truncate,
)

__all__ = [
    "cosine_association",
    "ir_fitness",
    "ir_matrix",
    "minkowski_association",
    "non_dominated",
    "pbi",
    "truncate",
]
