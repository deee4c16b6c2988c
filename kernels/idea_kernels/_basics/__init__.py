"""Small kernels that all others use: masks and lists, orders, random numbers, roots."""

from ._arrays import (
    all_true,
    arange,
    bounding_box,
    box_of,
    copy_at,
    copy_of,
    count,
    either,
    has_nan,
    indices,
    keep_masked,
    mask_of,
    pick,
    pick_rows,
    power_of_two,
    reciprocals,
    without,
)
from ._quickselect import mask_earliest, nth_key, nth_least, pick_least, quickselect
from ._random import bits, row_stream, uniform, uniform_rows
from ._sorting import argsort_rows, sort_by_radix
from ._tabled import DEGREE, root, rough_log

__all__ = [
    "DEGREE",
    "all_true",
    "arange",
    "argsort_rows",
    "bits",
    "bounding_box",
    "box_of",
    "copy_at",
    "copy_of",
    "count",
    "either",
    "has_nan",
    "indices",
    "keep_masked",
    "mask_earliest",
    "mask_of",
    "nth_key",
    "nth_least",
    "pick",
    "pick_least",
    "pick_rows",
    "power_of_two",
    "quickselect",
    "reciprocals",
    "root",
    "rough_log",
    "row_stream",
    "sort_by_radix",
    "uniform",
    "uniform_rows",
    "without",
]
