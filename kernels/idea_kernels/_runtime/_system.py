"""The services that compiled code needs from its process: clocks, shared words, C and Python."""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils

from ._intrinsics import INT32, Call, in_compiled_code, instruction
from ._types import Function

WORD = cgutils.intp_t

# These index the words that all threads share with Python. Times are in nanoseconds.
(
    TURN,  # how many launches want the threads; the first has them
    BARRED,  # whether no launch may have the threads
    TEAM,  # how many threads to use
    STALL,  # how long launches have waited for a thread that had lost its core
    REVIEW_AT,  # when to ask the governor about the team
    AWAKE_UNTIL,  # when the threads will have gone to sleep
    MAIN_ID,  # the main thread's `thread_id`
    POLL_AT,  # when the main thread next looks for a signal
) = range(8)
shared = np.zeros(8, np.intp)
binding.add_symbol("idea_shared", shared.ctypes.data)  # An address could not be cached.


def _shared_word(call: Call) -> Any:
    module = call.builder.module
    words = module.globals.get("idea_shared") or ir.GlobalVariable(module, WORD, "idea_shared")
    return call.builder.gep(words, call.words()[:1])


@instruction
def atomic_load(call: Call) -> Any:
    """Read `shared[place]` atomically. Call it as `atomic_load(place)`."""
    return call.builder.load_atomic(_shared_word(call), "acquire", 8)


@instruction
def atomic_store(call: Call) -> Any:
    """Write `shared[place]` atomically. Call it as `atomic_store(place, value)`."""
    call.builder.store_atomic(call.words()[1], _shared_word(call), "release", 8)
    return WORD(0)


@instruction
def atomic_add(call: Call) -> Any:
    """Add atomically to `shared[place]`, and return its old value: `atomic_add(place, amount)`."""
    return call.builder.atomic_rmw("add", _shared_word(call), call.words()[1], "seq_cst")


@instruction
def add_at(call: Call) -> Any:
    """Add atomically to the integer at an address, and return its old value: `add_at(at, n)`."""
    address, amount = call.words()
    counter = call.builder.inttoptr(address, WORD.as_pointer())
    return call.builder.atomic_rmw("add", counter, amount, "monotonic")


@instruction
def call_at(call: Call) -> Any:
    """Call a C function of integers, as `call_at(address, *arguments)`."""
    address, *arguments = call.words()
    kind = ir.FunctionType(WORD, [WORD] * len(arguments))
    return call.builder.call(call.builder.inttoptr(address, kind.as_pointer()), arguments)


def _read_clock(call: Call, name: str) -> Any:
    builder, reading = call.builder, cgutils.alloca_once(call.builder, WORD, size=2)
    if sys.platform == "win32":  # Windows has no fine clock for a thread. A tick is 100 ns.
        call.c_function("QueryPerformanceCounter", INT32, reading)
        return builder.mul(builder.load(reading), WORD(100))
    call.c_function("clock_gettime", INT32, INT32(getattr(time, name)), reading)
    seconds, rest = (builder.load(builder.gep(reading, [WORD(place)])) for place in (0, 1))
    return builder.add(builder.mul(seconds, WORD(10**9)), rest)


now = instruction(lambda call: _read_clock(call, "CLOCK_MONOTONIC"))
thread_time = instruction(lambda call: _read_clock(call, "CLOCK_THREAD_CPUTIME_ID"))
thread_id = instruction(lambda call: call.c_function("PyThread_get_thread_ident", WORD))


@instruction
def get_num_threads(call: Call) -> Any:
    """Return Numba's thread count, from code that can be cached. The threads must have started."""
    builder = call.builder
    return builder.sext(builder.trunc(call.c_function("get_num_threads", WORD), INT32), WORD)


@instruction
def set_num_threads(call: Call) -> Any:
    call.c_function("set_num_threads", ir.VoidType(), call.builder.trunc(call.words()[0], INT32))
    return WORD(0)


def call_python(call: Call, function: Callable[..., int], *arguments: Any) -> Any:
    """Emit a call to Python under the GIL, and return its result. An exception ends the caller.

    The arguments are words, or constant strings.
    """
    context, builder, python = call.context, call.builder, call.context.get_python_api(call.builder)

    def boxed(argument: Any) -> Any:
        if isinstance(argument, str):
            return python.string_from_string(context.insert_const_string(builder.module, argument))
        return python.long_from_ssize_t(argument)

    gil, result = python.gil_ensure(), cgutils.alloca_once_value(builder, WORD(0))
    with builder.if_then(cgutils.is_null(builder, python.err_occurred())):
        name = context.insert_const_string(builder.module, function.__module__)
        module = call.c_function("PyImport_ImportModule", cgutils.voidptr_t, name)
        with builder.if_then(cgutils.is_not_null(builder, module)):
            objects = [boxed(argument) for argument in arguments]
            answer = python.call_method(module, function.__name__, objects)
            with builder.if_then(cgutils.is_not_null(builder, answer)):
                builder.store(call.c_function("PyLong_AsSsize_t", WORD, answer), result)
            for reference in (answer, module, *objects):
                python.decref(reference)
    has_raised = cgutils.is_not_null(builder, python.err_occurred())
    python.gil_release(gil)
    with cgutils.if_unlikely(builder, has_raised):
        context.call_conv.return_exc(builder)
    return builder.load(result)


def in_python(function: Function) -> Function:
    """Let compiled code call a module-level Python function that takes integers and returns one."""
    in_compiled_code(function, types.intp, lambda call: call_python(call, function, *call.words()))
    return function
