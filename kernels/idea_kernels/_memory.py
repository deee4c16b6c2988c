"""The memory that this process may really have."""

import functools
import sys
from pathlib import Path

from ._runtime import cgroup_files, in_python

_COPIES = 4  # of its rows, which a call holds at the least
_SLIGHT = 10**6  # numbers, for which no limit need be looked up


@in_python
def usable_memory() -> int:
    """Return the least of the machine's memory, a container's and the process's caps, in bytes."""
    import psutil

    sizes = [psutil.virtual_memory().total, *_container_limits()]
    if sys.platform != "win32":
        import resource

        sizes += (resource.getrlimit(cap)[0] for cap in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min(size for size in sizes if size > 0)


@functools.cache
def _container_limits(root: Path = Path("/")) -> list[int]:
    names = "memory.max", "memory.limit_in_bytes"  # in cgroups versions 2 and 1
    words = (word for name in names for file in cgroup_files("memory", name, root) for word in file)
    return [int(word) for word in words if word.isdigit()]


def require_room(what: str, n_numbers: int) -> None:
    if n_numbers > _SLIGHT and (needed := 8 * _COPIES * n_numbers) > (limit := usable_memory()):
        raise ValueError(
            f"{what} needs at least {needed / 1e9:,.1f} GB; "
            f"the limit is {limit / 1e9:,.1f} GB, the memory that this process may have"
        )
