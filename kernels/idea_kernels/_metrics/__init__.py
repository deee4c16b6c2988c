"""The arithmetic of hypervolume and IGD."""

from ._distance import mean_distance
from ._volume import hit_rate, log_exact_volume

__all__ = ["hit_rate", "log_exact_volume", "mean_distance"]
