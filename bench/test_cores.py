"""How much of a run only one thread can do, and what more cores should then give."""

import os
import subprocess
import sys
import time
from functools import partial

import numba
import numpy as np
import pytest

from idea_kernels._runtime import _governor, all_threads, linked, parallel_kernel
from idea_kernels._runtime._system import REVIEW_AT, shared

from . import peers

CASES = [
    (n, m, n_gen, variant)
    for n, m, n_gen in [(10_626, 5, 200), (30_000, 7, 200)]
    for variant in ("paper", "plus")
]

ASLEEP = """
import sys, time
from bench import peers
from idea_kernels._runtime import all_threads
(threads := all_threads()).__enter__()
(n, m, n_gen), variant = map(int, sys.argv[1:4]), sys.argv[4]
peers.ours(n, m, 10, variant=variant)()
wall, cpu = time.perf_counter(), time.process_time()
peers.ours(n, m, n_gen, variant=variant)()
print(2 * (time.perf_counter() - wall) / (time.process_time() - cpu) - 1)
"""


@pytest.mark.parametrize(("n", "m", "n_gen", "variant"), CASES)
@pytest.mark.parametrize("turn", range(5))
def test_serial_share(turn, n, m, n_gen, variant, timed):
    """Two threads that sleep when idle use 2 x wall - CPU of idle time."""
    command = [sys.executable, "-c", ASLEEP, *map(str, (n, m, n_gen, variant))]
    settings = {**os.environ, "OMP_WAIT_POLICY": "passive", "NUMBA_NUM_THREADS": "2"}
    run = partial(subprocess.check_output, command, env=settings)
    timed.note(share=float(timed("cores", lambda: run, rounds=1, n=n, m=m, variant=variant)))


@parallel_kernel
def _nothing(start, stop, rows):
    rows[start] = 0


@linked
def _launches(rows, n):
    for _ in range(n):
        _nothing(len(rows), 1000, rows)


@all_threads()
def cost_of_a_launch():
    _launches(rows := np.zeros(4000), 100)
    start = time.perf_counter()
    _launches(rows, 5000)
    return (time.perf_counter() - start) / 5000


@pytest.mark.parametrize(("n", "m", "n_gen", "variant"), CASES)
def test_launches(n, m, n_gen, variant, timed, monkeypatch):
    cost, launches = cost_of_a_launch(), []
    # With no time set for the next review, every launch asks for one.
    run, review = peers.ours(n, m, n_gen, variant=variant), _governor.review

    def counted(nanoseconds):
        launches.append(review(nanoseconds))
        shared[REVIEW_AT] = 0
        return 0

    with monkeypatch.context() as patch, all_threads():
        patch.setattr(_governor, "review", counted)
        run()
    facts = {
        "n": n,
        "m": m,
        "variant": variant,
        "n_gen": n_gen,
        "n_threads": numba.get_num_threads(),
    }
    timed("cores", lambda: run, rounds=1, launch=cost, n_launches=len(launches), **facts)
