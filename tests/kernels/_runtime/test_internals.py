"""Each use of Numba's internals that would otherwise stop working in silence."""

import re
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from idea_kernels._runtime import _interrupts, _jit, step
from idea_kernels._selection import positive_frame

pytestmark = pytest.mark.compiled


def ours(function, **options):
    return _jit.jit(function, cache=False, **options)


@pytest.mark.skipif(numba.config.BOUNDSCHECK == 1, reason="it reads just outside a view")
def test_an_index_is_never_counted_from_the_end():
    def swap(view, i):
        old, view[i] = view[i], -1
        return old

    whole = np.arange(4)
    assert ours(swap)(whole[1:], -1) == 0
    assert whole.tolist() == [-1, 1, 2, 3]


def test_llvm_leaves_our_loops_as_they_are_written():
    def copy_and_double(a, b):
        for i in range(len(a)):
            b[i] = 2 * a[i]

    def code(compiled):
        compiled(np.ones(3), np.ones(3))
        return "".join(compiled.inspect_llvm().values())

    assert re.search(r"<\d+ x double>", code(numba.njit(copy_and_double)))
    assert not re.search(r"<\d+ x double>", plain := code(ours(copy_and_double)))
    assert "no-builtin-memcpy" in plain


def test_cache_files_carry_the_fingerprint_of_all_sources():
    positive_frame(np.ones((1, 1)), np.ones(1))
    assert list(Path(positive_frame.stats.cache_path).glob(f"*positive_frame_{_jit._FINGERPRINT}*"))


def test_a_step_is_merged_into_its_caller():
    @step
    def doubled(x):
        the_steps_own_name = 2 * x
        return the_steps_own_name + 1

    caller = ours(lambda x: doubled(x))
    assert caller(3) == 7
    (compiled,) = caller.overloads.values()
    assert any("the_steps_own_name" in name for name in compiled.type_annotation.typemap)


def test_we_know_all_the_python_that_runs_while_numba_wraps_a_result():
    known, arguments = [], (np.ones((1, 1)), np.ones(1))

    def note(frame, event, _):
        if event == "call" and frame.f_code is not positive_frame.py_func.__code__:
            known.append(_interrupts._wrapping_results(frame))

    positive_frame(*arguments)
    sys.setprofile(note)
    try:
        positive_frame(*arguments)
    finally:
        sys.setprofile(None)
    assert known
    assert all(known)


ON_THREADS = """
import numba, numpy as np
from idea_kernels._runtime import parallel_kernel

@parallel_kernel
def note(start, stop, nested, out):
    (number, values), threads = nested
    for i in range(start, stop):
        out[i], threads[i] = number * values[i], numba.get_thread_id()

out, threads = np.empty(999), np.empty(999, int)
note(999, 10**6, ((2, np.arange(999.0)), threads), out)
print(len(set(threads)), (out == 2 * np.arange(999)).all())
"""


def test_nested_tuples_reach_every_thread(python, tmp_path):
    (tmp_path / "script.py").write_text(ON_THREADS)
    assert (
        python("script.py", NUMBA_NUM_THREADS="3", NUMBA_THREADING_LAYER="workqueue") == "3 True\n"
    )
