"""The compiling, caching and linking of kernels, and the instructions that they are made of.

No other folder touches the internals of Numba or llvmlite.
"""

from ._cache import cache_folder, came_compiled
from ._compiler import vectorised
from ._governor import all_threads, cgroup_files, lend_threads
from ._interrupts import clean_interrupts
from ._intrinsics import WIDTH, bits_of, prefetch
from ._jit import (
    check_signals,
    compiled_form,
    helper,
    kernel,
    linked,
    on_demand,
    public,
    step,
    typed_once,
)
from ._lanes import (
    Lanes,
    at_most,
    bit_pattern,
    count_bits,
    first_lane,
    if_above,
    lane_numbers,
    larger,
    least_of,
    list_lanes,
    load,
    load_one,
    magnitude,
    only,
    plus_product,
    repeat,
    smaller,
    square_root,
    store,
    transpose,
    true_lanes,
)
from ._launch import in_slices
from ._stack import (
    borrow_floats,
    borrow_ints,
    borrow_tile,
    give_back,
    new_tiles,
    stack_floats,
    stack_ints,
    stack_tile,
)
from ._system import in_python
from ._threads import parallel_kernel
from ._types import NOBODY, Floats, Ints, Mask, Singles
from ._waiting import Stopwatch, compile_time, progress

__all__ = [
    "NOBODY",
    "WIDTH",
    "Floats",
    "Ints",
    "Lanes",
    "Mask",
    "Singles",
    "Stopwatch",
    "all_threads",
    "at_most",
    "bit_pattern",
    "bits_of",
    "borrow_floats",
    "borrow_ints",
    "borrow_tile",
    "cache_folder",
    "came_compiled",
    "cgroup_files",
    "check_signals",
    "clean_interrupts",
    "compile_time",
    "compiled_form",
    "count_bits",
    "first_lane",
    "give_back",
    "helper",
    "if_above",
    "in_python",
    "in_slices",
    "kernel",
    "lane_numbers",
    "larger",
    "least_of",
    "lend_threads",
    "linked",
    "list_lanes",
    "load",
    "load_one",
    "magnitude",
    "new_tiles",
    "on_demand",
    "only",
    "parallel_kernel",
    "plus_product",
    "prefetch",
    "progress",
    "public",
    "repeat",
    "smaller",
    "square_root",
    "stack_floats",
    "stack_ints",
    "stack_tile",
    "step",
    "store",
    "transpose",
    "true_lanes",
    "typed_once",
    "vectorised",
]
