"""Kernels whose rows are shared among threads.

A worker is a serial loop over the rows `start:stop`. It writes only those rows' results, so the
bits never depend on the number of threads.
"""

import functools
from collections.abc import Callable
from types import FunctionType
from typing import Any, Concatenate, ParamSpec, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils

from ._crew import WORTH_A_LAUNCH, share_out, with_threads
from ._jit import OPTIONS, for_python
from ._parts import Apart, Kinds, Part, in_compiled_code, include
from ._types import Function

Arguments = ParamSpec("Arguments")

_SMALL = 2000  # numbers in an array: below it no kernel is worth a launch
_WORD = cgutils.intp_t


def threaded(function: Function) -> Function:
    """A large `step`, compiled whole and once only, whoever calls it.

    Called from Python, its parallel kernels get threads if its first argument is a large array.
    """
    compiled = for_python(function)

    @functools.wraps(function)
    def call(points: Any, *arguments: Any) -> Any:
        if points.size <= _SMALL:
            return compiled(points, *arguments)
        return with_threads(compiled, points, *arguments)

    vars(call).update(compiled=compiled)
    apart = Apart(compiled)
    in_compiled_code(call, apart.result, apart.call)
    return cast(Function, call)


_kernel: Callable[..., None]  # each copy of `_entry` is given its own


def _entry(n_rows: int, row_cost: int, arguments: tuple[Any, ...]) -> None:
    _kernel(n_rows, row_cost, *arguments)  # noqa: F821


def parallel_kernel(
    worker: Callable[Concatenate[int, int, Arguments], None],
) -> Callable[Concatenate[int, int, Arguments], None]:
    """Turn `worker(start, stop, ...)` into `kernel(n_rows, row_cost, ...)`, which does all rows.

    `row_cost` is a rough time for one, in nanoseconds. The worker may not allocate.
    """

    @functools.wraps(worker)
    def call(n_rows: int, row_cost: int, *arguments: Any) -> None:
        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            cast(Any, worker)(0, n_rows, *arguments)
        elif n_rows * row_cost <= WORTH_A_LAUNCH:
            compiled(n_rows, row_cost, arguments)
        else:
            with_threads(compiled, n_rows, row_cost, arguments)

    # The kernel is a global rather than a closure or an argument: either would defeat the cache.
    entry = FunctionType(_entry.__code__, {**globals(), "_kernel": call})
    entry.__qualname__ = worker.__name__
    compiled = for_python(entry)
    vars(call).update(compiled=compiled)
    part = Part(worker, **OPTIONS, _nrt=False)
    in_compiled_code(call, lambda kinds: types.none, functools.partial(_emit_launch, part))
    return cast(Any, call)  # type: ignore[no-any-return]


def _emit_launch(part: Part, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Put the arguments on the stack, as the job, and share out the work."""
    job = cgutils.alloca_once_value(builder, cgutils.make_anonymous_struct(builder, values[2:]))
    work = _define_work(part, context, builder.module, signature.args[2:], job.type)
    words = [builder.ptrtoint(pointer, _WORD) for pointer in (work, job)]
    words += [context.cast(builder, values[i], signature.args[i], types.intp) for i in (0, 1)]
    n_failed = context.get_function(share_out, types.intp(*[types.intp] * 4))(builder, words)
    with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, n_failed)):
        # Only a bounds check raises in a worker, and a thread cannot pass the exception on.
        context.call_conv.return_user_exc(builder, IndexError, ("a worker went out of bounds",))
    return context.get_dummy_value()


def _define_work(part: Part, context: Any, module: Any, kinds: Kinds, job_type: Any) -> Any:
    """The C function `work(job, start, stop)`, which calls the worker and says if it raised."""
    worker = part.compiled((types.intp, types.intp, *kinds))
    include(context, worker)
    name = f"work{worker.fndesc.mangled_name}"
    if name not in module.globals:
        work = ir.Function(module, ir.FunctionType(_WORD, [_WORD] * 3), name)
        builder = ir.IRBuilder(work.append_basic_block())
        work.linkage, (job, *rows) = "linkonce_odr", work.args
        job = builder.load(builder.inttoptr(job, job_type))
        values = [*rows, *cgutils.unpack_tuple(builder, job, len(kinds))]
        status, _ = context.call_internal_no_propagate(
            builder, worker.fndesc, worker.signature, values
        )
        builder.ret(builder.zext(status.is_error, _WORD))
    return module.globals[name]
