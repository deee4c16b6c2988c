"""Scratch arrays for code that may not allocate, and tiles. With the JIT on, all start undefined.

Those on the stack last until the calling function returns, so they are not to be made in a loop.
A thread may have only 128 kB of it: what can be large is borrowed instead, and given back.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from ._intrinsics import WIDTH, Call, compiled_as, stock_context
from ._types import Floats, Ints, Singles

_CACHE_LINE = 64  # bytes. A row of a tile is as long, and should not straddle two.


def _on_stack(call: Call, size: Any) -> tuple[Any, Any]:
    memory = call.builder.alloca(ir.IntType(8), size=size)
    memory.align = _CACHE_LINE
    return memory, None


def _on_heap(call: Call, size: Any) -> tuple[Any, Any]:
    runtime = stock_context().nrt  # A worker's own context has none.
    owner = runtime.meminfo_alloc_aligned(call.builder, size, _CACHE_LINE)
    return runtime.meminfo_data(call.builder, owner), owner


def _emit_array(call: Call, allocate: Any = _on_stack) -> Any:
    context, builder, kind = call.context, call.builder, call.result
    shape = [call.scalar(axis, types.intp) for axis in range(len(call.values))]
    if kind.ndim > len(shape):
        shape.append(cgutils.intp_t(WIDTH))
    strides = [cgutils.intp_t(kind.dtype.bitwidth // 8)]
    for length in reversed(shape):
        strides.insert(0, builder.mul(length, strides[0]))
    memory, owner = allocate(call, strides.pop(0))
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
    types.float32[:, :, ::1], lambda call: _emit_array(call, _on_heap), first=types.Integer
)
def new_tiles(n_tiles: int, n_rows: int) -> Singles:
    return np.zeros((n_tiles, n_rows, WIDTH), np.float32)


@compiled_as(types.float32[:, ::1], lambda call: _emit_array(call, _on_heap), first=types.Integer)
def borrow_tile(n_rows: int) -> Singles:
    return np.zeros((n_rows, WIDTH), np.float32)


@compiled_as(types.float64[::1], lambda call: _emit_array(call, _on_heap), first=types.Integer)
def borrow_floats(size: int) -> Floats:
    return np.empty(size)


@compiled_as(types.int64[::1], lambda call: _emit_array(call, _on_heap), first=types.Integer)
def borrow_ints(size: int) -> Ints:
    return np.empty(size, np.int64)


def _emit_give_back(call: Call) -> Any:
    if not call.context.enable_nrt:
        array = call.context.make_array(call.types[0])(call.context, call.builder, call.values[0])
        call.c_function("NRT_MemInfo_call_dtor", ir.VoidType(), array.meminfo)
    return call.context.get_dummy_value()


@compiled_as(types.none, _emit_give_back, first=types.Array)
def give_back(array: Any) -> None:
    """Free a scratch array from a `borrow_*` function: parallel loops count no references."""
