"""Kernels whose rows are shared among threads.

A worker is a loop over the rows `start:stop`. It writes only those rows' results, so the bits never
depend on the number of threads.
"""

import hashlib
from collections.abc import Callable
from types import FunctionType
from typing import Any, Concatenate, ParamSpec, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils

from ._interrupts import shield
from ._intrinsics import Call, in_compiled_code
from ._jit import name_of
from ._launch import share_out
from ._linking import CachedFunction, Callee, InlinedFunction
from ._system import WORD

Arguments = ParamSpec("Arguments")

_SHARE_OUT = InlinedFunction(share_out, _nrt=False, forceinline=True)
_kernel: Callable[..., None]  # Each copy of `_entry` is given its own.


def _entry(n_rows: int, row_cost: int, arguments: tuple[Any, ...]) -> None:
    _kernel(n_rows, row_cost, *arguments)  # noqa: F821


def parallel_kernel(
    worker: Callable[Concatenate[int, int, Arguments], None],
) -> Callable[Concatenate[int, int, Arguments], None]:
    """Turn `worker(start, stop, ...)` into `kernel(n_rows, row_cost, ...)`, which does all rows.

    `row_cost` is a rough time for one, in nanoseconds. The worker may not allocate. If it is an
    `@njit(parallel=True)` function, its own `prange` shares out the rows, whenever threads are both
    safe and worth their while.
    """
    loop: Any = getattr(worker, "py_func", worker)
    name = name_of(loop)

    def from_python(n_rows: int, row_cost: int, *arguments: Any) -> None:
        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            loop(0, n_rows, *arguments)
        else:
            cached.dispatcher(n_rows, row_cost, arguments)

    proxy = shield(loop, from_python)
    # The kernel is a global rather than a closure or an argument: either would defeat the cache.
    entry = FunctionType(_entry.__code__, {**globals(), "_kernel": proxy})
    entry.__qualname__ = entry.__name__ = loop.__name__
    cached = CachedFunction(entry, name, _nrt=False)

    forms: dict[str, Callee] = {"serial": InlinedFunction(loop, _nrt=False)}
    if loop is not worker:
        options = {"parallel": True, "no_cpython_wrapper": True}
        forms["own"] = CachedFunction(loop, f"{name}_on_threads", types.none, **options)
    in_compiled_code(proxy, types.none, lambda call: _emit_launch(call, name, forms))
    return cast(Any, proxy)  # type: ignore[no-any-return]


def _emit_launch(call: Call, name: str, forms: dict[str, Callee]) -> Any:
    """Put the arguments on the stack, as the job, and share out the work."""
    builder, arguments = call.builder, call.values[2:]
    job = cgutils.alloca_once_value(builder, cgutils.make_anonymous_struct(builder, arguments))
    works = [_define_work(call, f"{form}.{name}", forms[form], job.type) for form in forms]
    serial, own = [*(builder.ptrtoint(work, WORD) for work in works), WORD(0)][:2]
    words = [
        serial,
        own,
        builder.ptrtoint(job, WORD),
        *(call.scalar(i, types.intp) for i in (0, 1)),
    ]
    signature = _SHARE_OUT.signature(*[types.intp] * len(words))
    return _SHARE_OUT.emit(Call(call.context, builder, signature, words))


def _define_work(call: Call, name: str, worker: Callee, job_type: Any) -> Any:
    """Define the C function `work(job, start, stop)`. It calls the worker and says if it raised."""
    module, kinds = call.builder.module, call.types[2:]
    symbol = f"{name}.{hashlib.sha256(str(kinds).encode()).hexdigest()[:12]}"
    if symbol not in module.globals:
        work = ir.Function(module, ir.FunctionType(WORD, [WORD] * 3), symbol)
        builder = ir.IRBuilder(work.append_basic_block())
        work.linkage, (job, *rows) = "linkonce_odr", work.args
        job = builder.load(builder.inttoptr(job, job_type))
        values = [*rows, *cgutils.unpack_tuple(builder, job, len(kinds))]
        signature = worker.signature(types.intp, types.intp, *kinds)
        worker.emit(Call(call.context, builder, signature, values), lambda *_: builder.ret(WORD(1)))
        builder.ret(WORD(0))
    return module.globals[symbol]
