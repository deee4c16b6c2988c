"""How kernels are compiled and cached.

Nothing that decides uses `fastmath`: kernels round as NumPy does, and so choose the same members.
"""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import config
from numba.extending import register_jitable

from ._compiler import PlainCompiler

Function = TypeVar("Function", bound=Callable[..., Any])


def _fingerprint() -> str:
    digest = hashlib.sha256(repr(getattr(config, "BOUNDSCHECK", None)).encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:12]


_FINGERPRINT = _fingerprint()
_SMALL = 5000  # numbers in an array: about where threads begin to repay the calls from Python
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def jit(function: Function, *, cache: bool, **options: Any) -> Function:
    """Compile `function` at its first call, with the project's options."""
    options.update(_OPTIONS, nogil=True, pipeline_class=PlainCompiler)
    if cache:
        # Numba checks only a function's own file, and misses an edit to what it calls.
        # It names cache files after the function, so the name carries all the sources.
        function.__qualname__ += f"_{_FINGERPRINT}"
        try:
            return cast(Function, numba.njit(cache=True, **options)(function))
        except RuntimeError:  # no writable cache folder
            pass
    return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """A serial kernel, callable from Python."""
    return jit(function, cache=True)


def helper(function: Function) -> Function:
    """A part of a kernel, merged into its callers and not callable from Python.

    It may not allocate, and in return counts no references: those are atomic operations on
    arrays that all threads share.
    """
    return jit(function, cache=False, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def shared_step(function: Function) -> Function:
    """A `step` that has many callers, and so is compiled once rather than into each."""
    register_jitable(**_OPTIONS)(function)
    return function


def step(function: Function) -> Function:
    """A function that only strings kernels together.

    From Python it runs as written, and its kernels use threads. Inside a kernel it is compiled, and
    they do not: that is the lean path, for work so small that calls from Python would outweigh it.
    """
    # What Numba's inliner looks for. Inlined, it spares LLVM a pass over all that it calls.
    vars(function).update(py_func=function, targetoptions={"inline": "always"})
    return shared_step(function)


def lean_when_small(function: Function) -> Function:
    """An outermost `step`: compiled whole when its first argument is a small array."""
    compiled = kernel(function)

    @functools.wraps(function)
    def run(points: Any, *arguments: Any) -> Any:
        return (compiled if points.size <= _SMALL else function)(points, *arguments)

    return cast(Function, run)
