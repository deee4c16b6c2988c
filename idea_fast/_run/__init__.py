"""A run: ask and tell, the loop around them, and how it is stored."""

from ._minimize import minimize
from ._optimiser import IDEA
from ._snapshot import flat, memory_of_format_1, nested

__all__ = ["IDEA", "flat", "memory_of_format_1", "minimize", "nested"]
