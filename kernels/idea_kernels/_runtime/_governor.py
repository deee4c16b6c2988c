"""The governor, which decides how many threads a launch may use.

Results never depend on that team, so it can change at any time. A launch ends with its last thread.
If that one has lost its core to other work, the others wait for milliseconds, and spin. So when
launches stall the team is halved, and later a larger one is tried again.
"""

import math
import multiprocessing
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any

import numba
import numpy as np

from ._system import BARRED, REVIEW_AT, STALL, TEAM, TURN, in_python, shared
from ._waiting import compile_time

_STALL_SHARE = 0.1  # the share of the time that stalls may take
_MOST_LOST, _LONGEST_STALL = 0.006, 0.004  # seconds: lost beyond that share; counted for one stall
_FIRST_REST, _LONGEST_REST = 0.05, 3.0  # seconds before a larger team is tried

_config: Any = numba.config


class Governor:
    """Sets the number of threads: halved after stalls, and doubled later. Times are in seconds."""

    def __init__(self, most: int) -> None:
        self.team, self._most = most, most
        self.retry_at, self._rest = math.inf, _FIRST_REST
        self._lost, self._lost_at, self._raised_at = 0.0, 0.0, -math.inf

    def review(self, now: float, stall: float) -> None:
        if stall:
            self._lost = max(self._lost - _STALL_SHARE * (now - self._lost_at), 0.0)
            self._lost, self._lost_at = self._lost + min(stall, _LONGEST_STALL), now
        if self._lost > _MOST_LOST:
            soon = now - self._raised_at < max(self._rest, 2 * _FIRST_REST)
            self._rest = min(4 * self._rest, _LONGEST_REST) if soon else _FIRST_REST
            self.team, self._lost = max(self.team // 2, 1), 0.0
            self.retry_at, self._raised_at = now + self._rest, -math.inf
        elif now >= self.retry_at:
            self.team, self._raised_at = min(2 * self.team, self._most), now
            self.retry_at = now + 2 * _FIRST_REST if self.team < self._most else math.inf


def cgroup_files(controller: str, name: str, root: Path = Path("/")) -> Iterator[list[str]]:
    """Yield the words of each file of that name in the control groups that limit this process."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                mount = root / "sys/fs/cgroup" / (controllers and controller)
                for folder in (path := PurePosixPath(group.lstrip("/")), *path.parents):
                    with suppress(OSError):
                        yield (mount / folder / name).read_text().split()


def usable_cores(root: Path = Path("/")) -> int:
    """Return the number of cores that the process may run on, and that its CPU quota allows."""
    quotas, periods = (
        cgroup_files("cpu", f"cpu.cfs_{what}_us", root) for what in ("quota", "period")
    )
    limits = [*cgroup_files("cpu", "cpu.max", root), *map(list.__add__, quotas, periods)]
    paid = [int(limit[0]) // int(limit[1]) for limit in limits if limit and limit[0].isdigit()]
    return int(max(min([_config.NUMBA_DEFAULT_NUM_THREADS, *paid]), 1))


def _layer() -> str | None:
    with suppress(ValueError):
        return str(numba.threading_layer())  # type: ignore[attr-defined]
    return None


def _start_threads() -> None:
    method = multiprocessing.get_start_method(allow_none=True)
    compile_time().start()
    try:
        numba.get_num_threads()
    finally:
        compile_time().stop()
        multiprocessing.set_start_method(method, force=True)  # Numba fixes it as a side effect.


_governor: Governor | None = None
_is_fixed = False


@in_python
def review(nanoseconds: int) -> int:
    """Have the governor set the threads for parallel kernels, and when to ask it again."""
    global _governor
    if _governor is None:
        _governor = Governor(min(usable_cores(), _config.NUMBA_NUM_THREADS))
        # Once it has freed a block this large, glibc keeps up to twice as much for reuse. Otherwise
        # it hands a generation's arrays back to the system, and faults them in again.
        np.empty(31 << 20, np.uint8)
    now, stall, shared[STALL] = nanoseconds / 1e9, shared[STALL] / 1e9, 0
    _governor.review(now, stall)
    team, again = _config.NUMBA_NUM_THREADS if _is_fixed else _governor.team, _governor.retry_at
    if team > 1 and _layer() is None:
        _start_threads()
    if team > 1 and _layer() == "workqueue":
        # That layer aborts if another thread launches meanwhile, so we check before every launch.
        team, again = (team, now) if _is_the_only_thread() else (1, now + _FIRST_REST)
    shared[TEAM], shared[REVIEW_AT] = team, int(min(again, now + 3600) * 1e9)
    return 0


def _is_the_only_thread() -> bool:
    """Return whether no other thread runs, except daemons (a notebook's, a progress bar's)."""
    working = [thread for thread in threading.enumerate() if not thread.daemon]
    return working == [threading.current_thread()]


@contextmanager
def all_threads() -> Iterator[None]:
    """Use all of Numba's threads, whatever that costs, to test or compile the parallel forms."""
    global _is_fixed
    before, _is_fixed, shared[REVIEW_AT] = _is_fixed, True, 0
    try:
        yield
    finally:
        _is_fixed, shared[REVIEW_AT] = before, 0


_lending = threading.RLock()


@contextmanager
def lend_threads() -> Iterator[None]:
    """Within the block, keep our kernels off Numba's threads if a user's cannot share them."""
    if _layer() is None:
        _start_threads()
    if _layer() != "workqueue":
        yield
        return
    with _lending:
        try:
            shared[BARRED] += 1
            while shared[TURN]:
                time.sleep(1e-4)
            yield
        finally:
            shared[BARRED] -= 1


def _after_fork() -> None:
    """Keep a forked process serial if its parent had started threads: GNU OpenMP would kill it."""
    global _lending
    _lending, shared[TURN], shared[BARRED] = threading.RLock(), 0, _layer() is not None


def _was_forked() -> bool:
    """Return whether this process was forked, and has run no new program since."""
    with suppress(OSError, LookupError, ValueError):
        flags = Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6]
        if int(flags) & 0x40:  # Linux's flag PF_FORKNOEXEC
            return True
    return bool(multiprocessing.parent_process())


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
if _was_forked():  # The hook above misses a fork that came before this import.
    _after_fork()
