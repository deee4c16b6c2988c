"""Numba's threads: who may use them, and the one parallel loop that starts them.

Compiled code finds them through `_POST`, where a call from Python that has large work leaves word.
"""

import ctypes
import functools
import operator
import os
import threading
from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from llvmlite import binding, ir
from numba import prange, types
from numba.core import cgutils
from numba.np.ufunc.parallel import _iget_num_threads, threading_layer

from ._intrinsics import Call, compiled_as
from ._jit import cached, helper

WORTH_A_LAUNCH = 30_000  # nanoseconds of serial work
_WORTH_A_BLOCK = 3_000
_ALONE = numba.config.DISABLE_JIT or numba.config.NUMBA_NUM_THREADS == 1  # type: ignore[attr-defined]
_APART = 16  # words between counters, so that each has its own cache line

# Whose turn it is, and the addresses of two functions.
_HOLDER, _LAUNCH, _CURRENT_THREAD = range(3)
_POST = (ctypes.c_ssize_t * 3)()
_POST[_CURRENT_THREAD] = (
    ctypes.cast(ctypes.pythonapi.PyThread_get_thread_ident, ctypes.c_void_p).value or 0
)
binding.add_symbol("idea_post", ctypes.addressof(_POST))  # by name: an address could not be cached


class _Turn:
    """The right to use the threads. Whoever does not get it runs serially.

    The workqueue layer aborts on launches from two Python threads at once, and GNU OpenMP kills a
    child that launches after its parent did.
    """

    lock = threading.Lock()

    @classmethod
    def after_fork(cls) -> None:
        cls.lock, _POST[_HOLDER] = threading.Lock(), 0
        try:
            threading_layer()
        except ValueError:  # the parent never started its threads
            return
        cls.lock.acquire()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_Turn.after_fork)


def in_turn(parallel: Callable[..., Any], serial: Callable[..., Any], *arguments: Any) -> Any:
    """Call the first function if the threads are free, and otherwise the second."""
    lock = _Turn.lock
    if _ALONE or not lock.acquire(blocking=False):
        return serial(*arguments)
    try:
        return parallel(*arguments)
    finally:
        lock.release()


def with_threads(compiled: Callable[..., Any], *arguments: Any) -> Any:
    """Call compiled code, and let the parallel kernels in it use the threads if they are free."""
    return in_turn(_announced, operator.call, compiled, *arguments)


def _announced(compiled: Callable[..., Any], *arguments: Any) -> Any:
    try:
        _POST[_LAUNCH], _POST[_HOLDER] = load_threads().address, threading.get_ident()
        return compiled(*arguments)
    finally:
        _POST[_HOLDER] = 0


def _emit_posted(call: Call) -> Any:
    module, word = call.builder.module, cgutils.intp_t
    post = module.globals.get("idea_post") or ir.GlobalVariable(module, word, "idea_post")
    return call.builder.load(call.builder.gep(post, [call.scalar(0, types.intp)]))


@compiled_as(types.intp, _emit_posted, first=types.Integer)
def _posted(place: int) -> int:
    return int(_POST[place])


def _emit_call_at(call: Call) -> Any:
    address, *arguments = (call.scalar(i, types.intp) for i in range(len(call.values)))
    kind = ir.FunctionType(cgutils.intp_t, [cgutils.intp_t] * len(arguments))
    return call.builder.call(call.builder.inttoptr(address, kind.as_pointer()), arguments)


@compiled_as(types.intp, _emit_call_at, first=types.Integer)
def _call_at(address: int, *arguments: int) -> int:
    """Call a C function of integers."""
    words = [ctypes.c_ssize_t] * (1 + len(arguments))
    return int(ctypes.CFUNCTYPE(*words)(address)(*arguments))


def _emit_draw(call: Call) -> Any:
    counter = call.builder.inttoptr(call.values[0], cgutils.intp_t.as_pointer())
    return call.builder.atomic_rmw("add", counter, call.scalar(1, types.intp), "monotonic")


@compiled_as(types.intp, _emit_draw, first=types.Integer)
def _draw(address: int, amount: int) -> int:
    """Add to the counter at an address, atomically. Returns what it held."""
    counter = ctypes.c_ssize_t.from_address(address)
    counter.value += amount
    return counter.value - amount


@helper
def share_out(work: int, job: int, n_rows: int, row_cost: int) -> int:
    """Have `work(job, start, stop)` cover all rows. Returns how many of its calls failed."""
    if (
        n_rows > 1
        and n_rows * row_cost > WORTH_A_LAUNCH
        and _posted(_HOLDER) == _call_at(_posted(_CURRENT_THREAD))
    ):
        return _call_at(_posted(_LAUNCH), work, job, n_rows, _WORTH_A_BLOCK // row_cost + 1)
    return _call_at(work, job, 0, n_rows)


_n_threads: Callable[[], int] = cast(Any, _iget_num_threads)  # the public form cannot be cached


def _launch(work: int, job: int, n_rows: int, least: int) -> int:
    # Each thread has its own share of the rows, the same in every launch, so that they stay in its
    # cache. It draws blocks that shrink towards the end, and then helps with the others' shares.
    n_threads = _n_threads()
    if n_threads > n_rows // least:
        n_threads = n_rows // least + 1
    counters = np.empty((n_threads + 1) * _APART, np.intp)
    for share in range(n_threads):
        counters[share * _APART] = share * n_rows // n_threads
    counters[n_threads * _APART] = 0
    first = int(np.intp(counters.ctypes.data))
    for thread in prange(n_threads):
        for turn in range(n_threads):
            share = (int(np.intp(thread)) + turn) % n_threads
            counter, end = first + share * _APART * 8, (share + 1) * n_rows // n_threads
            start = _draw(counter, 0)
            while start < end:
                size = (end - start) // 4 + least
                start = _draw(counter, size)
                stop = start + size if start + size < end else end
                if start < stop and _call_at(work, job, start, stop):
                    _draw(first + n_threads * _APART * 8, 1)
                start = stop
    return int(counters[n_threads * _APART])


@functools.cache
def load_threads() -> Any:
    """The compiled loop that starts them."""
    # Once it has freed a block this large, glibc keeps up to twice as much for reuse. Otherwise it
    # hands a generation's arrays back to the system, and faults them in again: a tenth of the time.
    np.empty(31 << 20, np.uint8)
    signature = types.intp(*[types.intp] * 4)
    return cached(
        functools.partial(numba.cfunc, signature), _launch, compiles_now=True, parallel=True
    )
