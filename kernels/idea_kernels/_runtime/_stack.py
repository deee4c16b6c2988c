"""Scratch arrays on the stack, for code that may not allocate; and tiles on the heap.

Those on the stack last until the calling function returns, so they are not to be made in a loop.
With the JIT on, all contents start undefined.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from ._intrinsics import WIDTH, Call, compiled_as
from ._types import Floats, Ints, Singles

_CACHE_LINE = 64  # bytes: a row of a tile, which should not straddle two


def _emit_array(call: Call, *, on_stack: bool = True) -> Any:
    context, builder, kind = call.context, call.builder, call.result
    shape = [call.scalar(axis, types.intp) for axis in range(len(call.values))]
    if kind.ndim > len(shape):
        shape.append(cgutils.intp_t(WIDTH))
    strides = [cgutils.intp_t(kind.dtype.bitwidth // 8)]
    for length in reversed(shape):
        strides.insert(0, builder.mul(length, strides[0]))
    if on_stack:
        owner, memory = None, builder.alloca(ir.IntType(8), size=strides.pop(0))
        memory.align = _CACHE_LINE
    else:
        owner = context.nrt.meminfo_alloc_aligned(builder, strides.pop(0), _CACHE_LINE)
        memory = context.nrt.meminfo_data(builder, owner)
    data = builder.bitcast(memory, context.get_data_type(kind.dtype).as_pointer())
    array = context.make_array(kind)(context, builder)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=owner
    )
    return array._getvalue()


@compiled_as(types.float64[::1], _emit_array, first=types.Integer)
def stack_floats(size: int) -> Floats:
    return np.empty(size)


@compiled_as(types.int64[::1], _emit_array, first=types.Integer)
def stack_ints(size: int) -> Ints:
    return np.empty(size, np.int64)


@compiled_as(types.float32[:, ::1], _emit_array, first=types.Integer)
def stack_tile(n_rows: int) -> Singles:
    return np.zeros((n_rows, WIDTH), np.float32)


@compiled_as(
    types.float32[:, :, ::1], lambda call: _emit_array(call, on_stack=False), first=types.Integer
)
def new_tiles(n_tiles: int, n_rows: int) -> Singles:
    return np.zeros((n_tiles, n_rows, WIDTH), np.float32)
