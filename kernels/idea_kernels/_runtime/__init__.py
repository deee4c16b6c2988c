"""How kernels are compiled, cached and threaded, and their smallest parts.

No other folder touches the internals of Numba or llvmlite.
"""

from ._arrays import (
    all_of,
    bounding_box,
    count,
    either,
    has_nan,
    indices,
    mask_of,
    pick,
    pick_rows,
    power_of_two,
    reciprocals,
    without,
)
from ._compiler import before_compiling
from ._foreign import evaluate_jitted
from ._interrupts import clean_interrupts
from ._intrinsics import WIDTH, bits_of
from ._jit import helper, kernel, lean_when_small, shared_step, step
from ._lanes import (
    N_TAGS,
    Lanes,
    at_most,
    bit_pattern,
    first_lane,
    if_above,
    larger,
    least_of,
    load,
    load_column,
    load_one,
    magnitude,
    only,
    repeat,
    smaller,
    store,
    tag_of,
    tagged,
)
from ._random import bits, row_stream, uniform, uniform_rows
from ._stack import stack_floats, stack_ints, stack_rows, stack_tiles
from ._stopwatch import Stopwatch, compile_time
from ._tabled import DEGREE, root, rough_log
from ._threads import parallel_kernel
from ._types import NOBODY, Floats, Ints, Mask, Singles, Words

__all__ = [
    "DEGREE",
    "NOBODY",
    "N_TAGS",
    "WIDTH",
    "Floats",
    "Ints",
    "Lanes",
    "Mask",
    "Singles",
    "Stopwatch",
    "Words",
    "all_of",
    "at_most",
    "before_compiling",
    "bit_pattern",
    "bits",
    "bits_of",
    "bounding_box",
    "clean_interrupts",
    "compile_time",
    "count",
    "either",
    "evaluate_jitted",
    "first_lane",
    "has_nan",
    "helper",
    "if_above",
    "indices",
    "kernel",
    "larger",
    "lean_when_small",
    "least_of",
    "load",
    "load_column",
    "load_one",
    "magnitude",
    "mask_of",
    "only",
    "parallel_kernel",
    "pick",
    "pick_rows",
    "power_of_two",
    "reciprocals",
    "repeat",
    "root",
    "rough_log",
    "row_stream",
    "shared_step",
    "smaller",
    "stack_floats",
    "stack_ints",
    "stack_rows",
    "stack_tiles",
    "step",
    "store",
    "tag_of",
    "tagged",
    "uniform",
    "uniform_rows",
    "without",
]
