"""The arithmetic of hypervolume and IGD."""

from ._distance import least_squares
from ._volume import hit_rate, log_exact_volume

__all__ = ["hit_rate", "least_squares", "log_exact_volume"]
