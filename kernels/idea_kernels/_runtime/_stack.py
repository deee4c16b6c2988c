"""Scratch arrays for code that may not allocate, and tiles. With the JIT on, all start undefined.

Those on the stack last until the calling function returns, so they are not to be made in a loop.
A thread may have only 128 kB of it: what can be large is borrowed instead, and given back.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from ._intrinsics import WIDTH, Call, compiled_as, in_compiled_code, stock_context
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


def _uncounted(call: Call, kind: Any, value: Any) -> Any:
    """Return a value whose arrays have no owner, so that threads share no count of references."""
    builder = call.builder
    if isinstance(kind, types.Array):
        array = call.context.make_array(kind)(call.context, builder, value)
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()
    parts: Any = kind if isinstance(kind, types.BaseTuple) else ()
    for place, own in enumerate(parts):
        part = _uncounted(call, own, builder.extract_value(value, place))
        value = builder.insert_value(value, part, place)
    return value


def _emit_on_stack(call: Call) -> Any:
    value = _uncounted(call, call.types[0], call.values[0])
    return call.builder.ptrtoint(cgutils.alloca_once_value(call.builder, value), cgutils.intp_t)


@compiled_as(types.intp, _emit_on_stack, first=types.BaseTuple)
def on_stack(values: tuple[Any, ...]) -> int:
    """Return the address of a copy of a tuple, for other threads. The caller must keep it alive."""
    raise NotImplementedError


def read_stack(address: int, kind: Any) -> Any:
    """Return the tuple of this Numba type that `on_stack` has put at an address."""
    raise NotImplementedError


def _emit_read_stack(call: Call) -> Any:
    pointer = call.context.get_value_type(call.result).as_pointer()
    values = call.builder.load(call.builder.inttoptr(call.values[0], pointer))
    call.context.nrt.incref(call.builder, call.result, values)
    return values


in_compiled_code(read_stack, lambda word, kind: kind.instance_type(word, kind), _emit_read_stack)
