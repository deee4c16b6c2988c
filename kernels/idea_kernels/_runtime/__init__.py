"""How kernels are compiled, cached and threaded, and the instructions that they are made of.

No other folder touches the internals of Numba or llvmlite.
"""

from ._compiler import before_compiling, vectorised
from ._crew import load_threads
from ._foreign import evaluate_jitted
from ._interrupts import clean_interrupts
from ._intrinsics import WIDTH, bits_of, prefetch
from ._jit import cache_folder, helper, kernel, step
from ._lanes import (
    Lanes,
    at_most,
    bit_pattern,
    first_lane,
    if_above,
    larger,
    least_of,
    list_lanes,
    load,
    load_one,
    magnitude,
    marked,
    only,
    repeat,
    smaller,
    square_root,
    store,
    transpose,
)
from ._stack import new_tiles, stack_floats, stack_ints, stack_tile
from ._stopwatch import Stopwatch, compile_time
from ._threads import parallel_kernel, threaded
from ._types import NOBODY, Floats, Ints, Mask, Singles, Words

__all__ = [
    "NOBODY",
    "WIDTH",
    "Floats",
    "Ints",
    "Lanes",
    "Mask",
    "Singles",
    "Stopwatch",
    "Words",
    "at_most",
    "before_compiling",
    "bit_pattern",
    "bits_of",
    "cache_folder",
    "clean_interrupts",
    "compile_time",
    "evaluate_jitted",
    "first_lane",
    "helper",
    "if_above",
    "kernel",
    "larger",
    "least_of",
    "list_lanes",
    "load",
    "load_one",
    "load_threads",
    "magnitude",
    "marked",
    "new_tiles",
    "only",
    "parallel_kernel",
    "prefetch",
    "repeat",
    "smaller",
    "square_root",
    "stack_floats",
    "stack_ints",
    "stack_tile",
    "step",
    "store",
    "threaded",
    "transpose",
    "vectorised",
]
