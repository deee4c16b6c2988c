"""Pictures of a result, and a page on which to explore it. They need the `plot` extra."""

from ._figures import convergence, parallel_coordinates, scatter
from ._page import explore

__all__ = ["convergence", "explore", "parallel_coordinates", "scatter"]
