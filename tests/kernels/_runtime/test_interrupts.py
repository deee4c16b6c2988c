"""Ctrl-C ends any call, as KeyboardInterrupt, and the next call works."""

import signal
import sys
import time

import numpy as np
import pytest

from idea_kernels._runtime import _interrupts, clean_interrupts
from idea_kernels._runtime._linking import _CACHED

pytestmark = pytest.mark.compiled


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_waits_until_numba_has_wrapped_its_results(number):
    usual, reached = signal.signal(number, signal.default_int_handler), []

    def run():
        with clean_interrupts():
            wrapping = {"__name__": "numba.core.serialize", "press": signal.raise_signal}
            exec(f"press({number:d})", wrapping)
            reached.append(True)
            for _ in range(1000):
                time.sleep(0.01)

    with pytest.raises(KeyboardInterrupt):
        run()
    assert signal.signal(number, usual) is signal.default_int_handler
    assert reached


def test_we_know_all_the_python_that_runs_while_numba_wraps_a_result():
    compiled = _CACHED["idea_kernels._selection._frame.positive_frame"].dispatcher
    known, arguments = [], (np.ones((1, 1)), np.ones(1))

    def note(frame, event, _):
        if event == "call" and frame.f_code is not compiled.py_func.__code__:
            known.append(_interrupts._is_wrapping_results(frame))

    compiled(*arguments)
    sys.setprofile(note)
    try:
        compiled(*arguments)
    finally:
        sys.setprofile(None)
    assert known
    assert all(known)


PRESSING = """
import os, signal, threading, warnings, numba, numpy as np
import idea_fast as idea, idea_kernels as kernels
signal.signal(signal.SIGINT, signal.default_int_handler)

def press_in(seconds):
    threading.Timer(seconds, os.kill, (os.getpid(), signal.SIGINT)).start()
"""


def test_at_any_moment_of_a_run_it_returns_a_result(python):
    script = """
warnings.simplefilter("ignore")
for i in range(30):
    def press_soon(opt):
        if opt.n_gen == 3:
            press_in(0.005 + i / 2000)
    size = 100 if i % 2 else 1500
    options = {"pop_size": size, "n_gen": 10**6, "callback": press_soon}
    print(idea.minimize(idea.get_problem("dtlz2"), **options).interrupted)
print(signal.getsignal(signal.SIGINT) is signal.default_int_handler)
"""
    assert python("-c", PRESSING + script).split() == ["True"] * 31


def test_at_any_moment_of_a_kernel_it_is_neither_lost_nor_a_crash(python):
    script = """
S = np.random.default_rng(0).random((3000, 6)) + 0.1
expected = kernels.ir_fitness(S)
for i in range(100):
    try:
        press_in(0.002 + i / 20_000)
        while True:
            assert (kernels.ir_fitness(S) == expected).all()
    except KeyboardInterrupt:
        print("heard")
"""
    assert python("-c", PRESSING + script).split() == ["heard"] * 100


# Left alone each would take far longer than the fixture allows, so no clock is needed.
ENDLESS = """
@numba.njit
def from_compiled_code(F):
    try:
        return kernels.minkowski_association(F[::-1] + 0.1, F)
    except Exception:
        return np.empty(0, np.int64)

@numba.njit
def slow_model(x):
    for _ in range(3_000_000):
        x[0] = np.cos(x[0])
    return x[:2]

F = np.random.default_rng(0).random((400_000, 40))
calls = [
    lambda n: kernels.truncate(F[:n], 10),
    lambda n: kernels.minkowski_association(F[:n][::-1] + 0.1, F[:n]),
    lambda n: from_compiled_code(F[:n]),
    lambda n: idea.pick(F[:n], n // 2, by="spread"),
    lambda n: idea.hypervolume(F[: n // 300 + 2, :12], ref_point=[1] * 12, method="exact"),
    lambda n: idea.Problem(slow_model, 0, np.ones(40), n_obj=2).evaluate(F[: n // 3 - 290]),
]
for call in calls:
    before = call(900)
    try:
        press_in(1.5)
        call(len(F))
    except KeyboardInterrupt:
        print(np.array_equal(call(900), before))
"""


@pytest.mark.parametrize(
    "settings",
    [{}, {"NUMBA_NUM_THREADS": "1"}, {"NUMBA_THREADING_LAYER": "workqueue"}],
    ids=["threads", "one thread", "workqueue"],
)
def test_it_ends_a_call_that_would_take_hours(settings, python):
    assert python("-c", PRESSING + ENDLESS, **settings).split() == ["True"] * 6


def test_it_ends_the_compiler_too_which_can_start_again(python, tmp_path):
    script = """
from idea_kernels._runtime._waiting import progress
progress.show = lambda seconds: progress.__dict__.pop("show") and signal.raise_signal(signal.SIGINT)
try:
    kernels.ir_matrix(np.ones((2, 2)))
except KeyboardInterrupt:
    print("heard", kernels.ir_matrix([[1], [2]])[0, 1])
"""
    assert python("-c", PRESSING + script, NUMBA_CACHE_DIR=str(tmp_path)).split() == [
        "heard",
        "1.0",
    ]
