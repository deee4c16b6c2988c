"""The arithmetic of hypervolume and IGD, and of choosing rows by them."""

from ._distance import mean_distance
from ._greedy import by_distance, by_volume
from ._volume import hit_rate, log_exact_volume

__all__ = ["by_distance", "by_volume", "hit_rate", "log_exact_volume", "mean_distance"]
