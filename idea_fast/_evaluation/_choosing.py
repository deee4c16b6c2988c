"""Which workers a run's options ask for."""

from typing import Any

from .._support import check
from ._cluster import Cluster
from ._executors import Workers
from ._pool import Pool

_MOST = 1024  # processes


def workers_for(executor: Any, n: object = None, timeout: float | None = None) -> Workers | None:
    """None if this process will do. Nothing is started yet."""
    if executor is None:
        if n is None and timeout is None:
            return None
        return Pool(1 if n is None else check.count("workers", n, most=_MOST))
    if n is not None:
        raise ValueError("give workers or an executor, but not both")
    if hasattr(executor, "get_executor") and not isinstance(executor, type):
        executor = executor.get_executor()
    if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r}"
        )
    if hasattr(getattr(executor, "_client", None), "nthreads"):
        return Cluster(executor, isolates=timeout is not None)
    if timeout is not None:
        raise ValueError(
            f"timeout cannot be enforced on a {type(executor).__name__}, which cannot end a task "
            f"that has begun: pass workers=N or a Dask Client instead"
        )
    return Workers(executor)
