"""Pictures of a result, and a page on which to explore it. They need the `plot` extra."""

from .._page import explore
from ._figures import convergence, parallel_coordinates, scatter

__all__ = ["convergence", "explore", "parallel_coordinates", "scatter"]
