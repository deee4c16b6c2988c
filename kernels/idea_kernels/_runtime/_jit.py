"""How kernels are compiled and cached.

Nothing that decides uses `fastmath`: kernels round as NumPy does, and so choose the same members.
"""

import functools
import hashlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, cast

import numba
from numba.core import config
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock

from ._compiler import PlainCompiler
from ._parts import Part, in_compiled_code
from ._types import Function


def _fingerprint() -> str:
    digest = hashlib.sha256(repr(getattr(config, "BOUNDSCHECK", None)).encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:12]


_FINGERPRINT = _fingerprint()
OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def cached(
    decorator: Callable[..., Any], function: Function, *, compiles_now: bool = False, **options: Any
) -> Any:
    """Apply one of Numba's decorators, with its cache if there is a folder to write to."""
    # Numba checks only a function's own file, and misses an edit to what it calls.
    # It names cache files after the function, so the name carries all the sources.
    function.__qualname__ += f"_{_FINGERPRINT}"
    try:
        if compiles_now:
            with _alone(FunctionCache(function).cache_path, function):
                return decorator(cache=True, **options)(function)
        dispatcher = decorator(cache=True, **options)(function)
    except RuntimeError:
        return decorator(**options)(function)
    if hasattr(dispatcher, "compile"):  # unless the JIT is off
        dispatcher.compile = _alone(dispatcher.stats.cache_path, function)(dispatcher.compile)
    return dispatcher


@contextmanager
def _alone(folder: str, function: Callable[..., Any]) -> Iterator[None]:
    """Of processes that start on one empty cache, one compiles a function and the others load it.

    That also keeps them from writing its index at once, which Numba does not guard against.
    """
    with global_compiler_lock, ExitStack() as stack:  # Numba's first, or two threads could deadlock
        with suppress(ImportError, OSError):  # as on Windows, and on some network file systems
            import fcntl

            lock = Path(folder, f"{function.__qualname__}.lock")
            fcntl.lockf(stack.enter_context(lock.open("a")), fcntl.LOCK_EX)
        yield


def for_python(function: Function) -> Function:
    """Compiled at its first call, with all that it calls."""
    options = {**OPTIONS, "nogil": True, "pipeline_class": PlainCompiler}
    return cast(Function, cached(numba.njit, function, **options))


def as_part(face: Function, function: Callable[..., Any], **options: Any) -> Function:
    """Have compiled code that calls `face` include `function`."""
    part = Part(function, **OPTIONS, **options)
    in_compiled_code(face, part.result, part.call)
    return face


def kernel(function: Function) -> Function:
    """A serial loop."""
    compiled = for_python(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return compiled(*arguments)

    vars(call).update(compiled=compiled)
    return as_part(cast(Function, call), function)


def helper(function: Function) -> Function:
    """A piece of a loop, merged into its callers.

    It may not allocate, and in return counts no references: those are atomic operations on
    arrays that all threads share.
    """
    return as_part(function, function, _nrt=False, forceinline=True)


def step(function: Function) -> Function:
    """A function that only strings kernels together. From Python it runs as written."""
    return as_part(function, function)


def cache_folder() -> Path | None:
    """Where the cached kernels go, in a subfolder for each of ours; or None if nowhere."""
    try:
        own = Path(FunctionCache(cache_folder).cache_path)
    except RuntimeError:
        return None
    return own.parents[1] if own.name == "__pycache__" else own.parent
