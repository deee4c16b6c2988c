"""Small kernels that all others use: masks and lists, orders, random numbers, roots."""

from ._arrays import (
    all_of,
    among,
    bounding_box,
    box_of,
    copied,
    count,
    either,
    everyone,
    has_nan,
    indices,
    mask_of,
    pick,
    pick_rows,
    power_of_two,
    reciprocals,
    without,
)
from ._quickselect import earliest, nth_key, nth_least, select, the_least
from ._random import bits, row_stream, uniform, uniform_rows
from ._sorting import ascending, sort_by_radix
from ._tabled import DEGREE, root, rough_log

__all__ = [
    "DEGREE",
    "all_of",
    "among",
    "ascending",
    "bits",
    "bounding_box",
    "box_of",
    "copied",
    "count",
    "earliest",
    "either",
    "everyone",
    "has_nan",
    "indices",
    "mask_of",
    "nth_key",
    "nth_least",
    "pick",
    "pick_rows",
    "power_of_two",
    "reciprocals",
    "root",
    "rough_log",
    "row_stream",
    "select",
    "sort_by_radix",
    "the_least",
    "uniform",
    "uniform_rows",
    "without",
]
