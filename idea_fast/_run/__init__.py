"""A run: ask and tell, the loop around them, and how it is stored."""

from ._minimize import minimize
from ._optimiser import IDEA
from ._snapshot import colony_of_format_4, flat, memory_of_format_1, nested, with_every_kind
from ._stored import designs_in

__all__ = [
    "IDEA",
    "colony_of_format_4",
    "designs_in",
    "flat",
    "memory_of_format_1",
    "minimize",
    "nested",
    "with_every_kind",
]
