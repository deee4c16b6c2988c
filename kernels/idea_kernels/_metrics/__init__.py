"""The arithmetic of hypervolume and IGD, of choosing rows by them, and of plain distances."""

from ._distance import by_distance, distances, mean_distance
from ._volume import by_volume, hit_rate, log_exact_volume

__all__ = ["by_distance", "by_volume", "distances", "hit_rate", "log_exact_volume", "mean_distance"]
