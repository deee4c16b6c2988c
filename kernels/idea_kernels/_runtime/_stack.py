"""Scratch arrays on the stack, for code that may not allocate.

They last until the calling function returns, so they are not to be made in a loop. With the JIT on
their contents start undefined.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from ._intrinsics import WIDTH, Call, compiled_as
from ._types import Floats, Ints, Singles


def _emit_on_stack(call: Call) -> Any:
    context, builder, kind = call.context, call.builder, call.result
    shape = [call.scalar(axis, types.intp) for axis in range(len(call.values))]
    if kind.ndim > len(shape):
        shape.append(cgutils.intp_t(WIDTH))
    strides = [cgutils.intp_t(kind.dtype.bitwidth // 8)]
    for length in reversed(shape):
        strides.insert(0, builder.mul(length, strides[0]))
    memory = builder.alloca(ir.IntType(8), size=strides.pop(0))
    memory.align = 64
    data = builder.bitcast(memory, context.get_data_type(kind.dtype).as_pointer())
    array = context.make_array(kind)(context, builder)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()


@compiled_as(types.float64[::1], _emit_on_stack, first=types.Integer)
def stack_floats(size: int) -> Floats:
    return np.empty(size)


@compiled_as(types.float64[:, ::1], _emit_on_stack, first=types.Integer)
def stack_rows(n_rows: int, n_columns: int) -> Floats:
    return np.empty((n_rows, n_columns))


@compiled_as(types.int64[::1], _emit_on_stack, first=types.Integer)
def stack_ints(size: int) -> Ints:
    return np.empty(size, np.int64)


@compiled_as(types.float32[:, :, ::1], _emit_on_stack, first=types.Integer)
def stack_tiles(n_tiles: int, n_rows: int) -> Singles:
    return np.zeros((n_tiles, n_rows, WIDTH), np.float32)
