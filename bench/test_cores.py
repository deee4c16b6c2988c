"""How much of a run only one thread can do, and what more cores should then give."""

import ctypes
import os
import subprocess
import sys
import time
from functools import partial
from types import SimpleNamespace

import numba
import numpy as np
import pytest

from idea_kernels._runtime import _crew, parallel_kernel, threaded

from . import peers

CASES = [
    (n, m, n_gen, variant)
    for n, m, n_gen in [(10_626, 5, 100), (30_000, 7, 20)]
    for variant in ("paper", "plus")
]

ASLEEP = """
import sys, time
from bench import peers
(n, m, n_gen), variant = map(int, sys.argv[1:4]), sys.argv[4]
peers.ours(5000, m, 2, variant=variant)()
wall, cpu = time.perf_counter(), time.process_time()
peers.ours(n, m, n_gen, variant=variant)()
print(2 * (time.perf_counter() - wall) / (time.process_time() - cpu) - 1)
"""


@pytest.mark.parametrize(("n", "m", "n_gen", "variant"), CASES)
@pytest.mark.parametrize("turn", range(3))
def test_serial_share(turn, n, m, n_gen, variant, timed):
    """Two threads that sleep when idle use 2 x wall - CPU of idle time."""
    command = [sys.executable, "-c", ASLEEP, *map(str, (n, m, n_gen, variant))]
    settings = {**os.environ, "OMP_WAIT_POLICY": "passive", "NUMBA_NUM_THREADS": "2"}
    run = partial(subprocess.check_output, command, env=settings)
    timed.note(share=float(timed("cores", lambda: run, rounds=1, n=n, m=m, variant=variant)))


@parallel_kernel
def _nothing(start, stop, rows):
    rows[start] = 0


@threaded
def _launches(rows, n):
    for _ in range(n):
        _nothing(len(rows), 1000, rows)


def cost_of_a_launch():
    _launches(rows := np.zeros(4000), 100)
    start = time.perf_counter()
    _launches(rows, 5000)
    return (time.perf_counter() - start) / 5000


@pytest.mark.parametrize(("n", "m", "n_gen", "variant"), CASES)
def test_launches(n, m, n_gen, variant, timed, monkeypatch):
    cost, launches = cost_of_a_launch(), []
    kind = ctypes.CFUNCTYPE(*[ctypes.c_ssize_t] * 5)
    launch = kind(_crew.load_threads().address)

    @kind
    def counted(*arguments):
        launches.append(None)
        return launch(*arguments)

    address = ctypes.cast(counted, ctypes.c_void_p).value
    run = peers.ours(n, m, n_gen, variant=variant)
    with monkeypatch.context() as patch:
        patch.setattr(_crew, "load_threads", lambda: SimpleNamespace(address=address))
        run()
    facts = {
        "n": n,
        "m": m,
        "variant": variant,
        "n_gen": n_gen,
        "n_threads": numba.get_num_threads(),
    }
    timed("cores", lambda: run, rounds=1, launch=cost, n_launches=len(launches), **facts)
