"""The compiled half of idea-fast: arrays in, arrays out.

The modules here are the public kernels, which Python and `@njit` code alike can call. The folders
hold what they share with a generation of the optimiser.
"""

import sys

from ._association import cosine_association, minkowski_association
from ._dominance import non_dominated
from ._ir import ir_fitness, ir_matrix
from ._pbi import pbi
from ._truncation import truncate

__all__ = [
    "cosine_association",
    "ir_fitness",
    "ir_matrix",
    "minkowski_association",
    "non_dominated",
    "pbi",
    "truncate",
]

# Stored pickles know these functions by the modules that held them.
for _old in ("_public", "_public._indicator", "_public._selection"):
    sys.modules[f"{__name__}.{_old}"] = sys.modules[__name__]
