"""How a kernel's rows are shared among threads.

A worker is a serial kernel over the rows `start:stop`. It writes only those rows' results, so the
bits never depend on the number of threads.
"""

import os
import threading
from collections.abc import Callable
from functools import partial
from types import FunctionType
from typing import Any, Concatenate, ParamSpec

import numba
from numba import prange, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, type_callable
from numba.np.ufunc.parallel import threading_layer

from ._jit import jit

Arguments = ParamSpec("Arguments")

_WORTH_A_LAUNCH = 150_000  # nanoseconds of serial work
_BLOCKS_PER_THREAD = 16


class _Pool:
    """The right to use Numba's threads. Whoever does not get it runs serially.

    The workqueue layer aborts on launches from two Python threads at once, and GNU OpenMP kills a
    child that launches after its parent did.
    """

    lock = threading.Lock()

    @classmethod
    def after_fork(cls) -> None:
        cls.lock = threading.Lock()
        try:
            threading_layer()
        except ValueError:  # the parent never started its threads
            return
        cls.lock.acquire()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_Pool.after_fork)


def _address_of(arguments: tuple[Any, ...]) -> list[tuple[Any, ...]]:
    return [arguments]


type_callable(_address_of)(lambda context: lambda arguments: types.CPointer(arguments))
lower_builtin(_address_of, types.BaseTuple)(
    lambda context, builder, signature, values: cgutils.alloca_once_value(builder, values[0])
)

_worker: Callable[..., None]  # each copy of `_owner` is given its own


def _owner(n_rows: int, n_threads: int, arguments: tuple[Any, ...]) -> None:
    # Blocks are dealt out in turn, since neighbouring rows tend to cost alike.
    block = n_rows // (n_threads * _BLOCKS_PER_THREAD) + 1
    shared = _address_of(arguments)  # `prange` cannot pass nested tuples to its threads
    for thread in prange(n_threads):
        for start in range(thread * block, n_rows, n_threads * block):
            _worker(start, min(start + block, n_rows), *shared[0])  # noqa: F821


def parallel_kernel(
    worker: Callable[Concatenate[int, int, Arguments], None],
) -> Callable[Concatenate[int, int, Arguments], None]:
    """Turn `worker(start, stop, ...)` into `kernel(n_rows, row_cost, ...)`, which does all rows.

    `row_cost` is a rough time for one, in nanoseconds. The worker may not allocate, and no
    argument may be a bool, which Numba lays out wrongly behind a pointer.
    """
    serial = jit(worker, cache=True, _nrt=False)
    launch = on_threads(serial, worker.__name__, partial(jit, cache=True))
    _call_serially_from_kernels(launch, serial)
    return launch


def on_threads(
    serial: Callable[..., None], name: str, compiler: Callable[..., Any]
) -> Callable[..., None]:
    """Give a compiled worker an owner, which `compiler` compiles, and choose between the two."""
    # The worker is a global rather than a closure or an argument: either would defeat the cache.
    owner = FunctionType(_owner.__code__, {**globals(), "_worker": serial})
    owner.__qualname__ = f"{name}_in_parallel"
    parallel = compiler(owner, parallel=True)

    def launch(n_rows: int, row_cost: int, *arguments: Any) -> None:
        lock = _Pool.lock
        if n_rows > 1 and n_rows * row_cost > _WORTH_A_LAUNCH and lock.acquire(blocking=False):
            try:
                if (n_threads := numba.get_num_threads()) > 1:
                    parallel(n_rows, n_threads, arguments)
                    return
            finally:
                lock.release()
        serial(0, n_rows, *arguments)

    return launch


def _call_serially_from_kernels(launch: Callable[..., None], serial: Any) -> None:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds = (types.intp, types.intp, *signature.args[2:])
        worker = types.Dispatcher(serial)
        call = context.get_function(worker, worker.get_call_type(context.typing_context, kinds, {}))
        return call(builder, (cgutils.intp_t(0), values[0], *values[2:]))

    class Template(AbstractTemplate):
        key = staticmethod(launch)

        def generic(self, kinds: Any, keywords: Any) -> Any:
            return types.none(*map(types.unliteral, kinds))

    infer_global(launch, types.Function(Template))
    lower_builtin(launch, types.VarArg(types.Any))(emit)
