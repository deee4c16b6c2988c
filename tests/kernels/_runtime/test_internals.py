"""Each use of Numba's internals that would otherwise stop working in silence."""

import re
import sys
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from numba.core.compiler import DefaultPassBuilder, Flags
from numba.core.registry import cpu_target

from idea_kernels._runtime import _compiler, _interrupts, _jit, step, vectorised
from idea_kernels._runtime._compiler import PlainCompiler
from idea_kernels._selection import positive_frame

pytestmark = pytest.mark.compiled


def ours(function):
    return numba.njit(function, pipeline_class=PlainCompiler, **_jit.OPTIONS)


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
    assert re.search(r"<\d+ x double>", code(ours(vectorised(copy_and_double))))


@pytest.mark.parametrize(("a", "b"), [(1, 2.5), (3, -2), (0.0, -0.0), (np.nan, 1), (1, np.nan)])
def test_min_and_max_are_pythons(a, b):
    extremes = ours(lambda a, b: (min(a, b), max(a, b)))
    assert (
        np.array(extremes(a, b), float).tobytes()
        == np.array([min(a, b), max(a, b)], float).tobytes()
    )
    with pytest.raises(numba.TypingError, match="stand_in"):
        ours(lambda a: min(a, a, a))(a)


def test_cache_files_carry_the_fingerprint_of_all_sources():
    positive_frame(np.ones((1, 1)), np.ones(1))
    assert list(
        Path(positive_frame.compiled.stats.cache_path).glob(f"*positive_frame_{_jit._FINGERPRINT}*")
    )


def test_a_part_gets_no_machine_code_of_its_own_and_takes_a_named_tuple_whole(monkeypatch):
    @step
    def first_unit(frame):
        return frame.unit[0]

    caller, frame = (
        ours(lambda frame: first_unit(frame)),
        positive_frame(np.ones((1, 1)), np.ones(1)),
    )
    engine, finished = cpu_target.target_context.codegen()._engine, []
    monkeypatch.setattr(
        engine,
        "add_module",
        partial(lambda add, module: finished.append(module.name) or add(module), engine.add_module),
    )
    assert caller(frame) == 1
    assert len(finished) == 1
    (compiled,) = caller.overloads.values()
    assert len(list(compiled.library.get_function(compiled.fndesc.mangled_name).arguments)) == 3


APART = """
import numpy as np
from idea_kernels._runtime import kernel, threaded

@threaded
def inner(values):
    return values[0] + 1

@kernel
def outer(values):
    return 2 * inner(values)

print(outer(np.ones(1)), len(outer.compiled.stats.cache_hits), len(inner.compiled.stats.cache_hits))
"""


def test_what_is_compiled_apart_is_loaded_before_a_cached_caller(python, tmp_path):
    (tmp_path / "script.py").write_text(APART)
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert python("script.py", **cache).split() == ["4.0", "0", "0"]
    assert python("script.py", **cache).split() == ["4.0", "1", "1"]
    for file in tmp_path.rglob("*inner*"):
        file.unlink()
    assert python("script.py", **cache).split() == ["4.0", "1", "0"]


def test_the_passes_that_we_leave_out_still_have_those_names():
    state = SimpleNamespace(func_ir=None, flags=Flags())
    passes = DefaultPassBuilder.define_nopython_pipeline(state).passes
    assert {stage.__name__ for stage, _ in passes} >= _compiler._NEEDLESS


def test_we_know_all_the_python_that_runs_while_numba_wraps_a_result():
    compiled, known, arguments = positive_frame.compiled, [], (np.ones((1, 1)), np.ones(1))

    def note(frame, event, _):
        if event == "call" and frame.f_code is not compiled.py_func.__code__:
            known.append(_interrupts._wrapping_results(frame))

    compiled(*arguments)
    sys.setprofile(note)
    try:
        compiled(*arguments)
    finally:
        sys.setprofile(None)
    assert known
    assert all(known)


ON_THREADS = """
import numpy as np
from idea_kernels._runtime import _crew, parallel_kernel, threaded
from idea_kernels._runtime._crew import _call_at, _posted

@parallel_kernel
def note(start, stop, nested, doubled, out):
    (number, values), threads = nested
    for i in range(start, stop):
        threads[i], out[i] = _call_at(_posted(_crew._CURRENT_THREAD)), 0.0
        for _ in range(100_000):  # so long that every thread gets a turn
            out[i] = (out[i] + number * values[i] * (1 + doubled)) / 2

@threaded
def from_compiled_code(values, threads, out):
    note(len(values), 10**5, ((2, values), threads), True, out)

for n in 2001, 2000:
    out, threads = np.empty(n), np.empty(n, int)
    from_compiled_code(np.arange(float(n)), threads, out)
    print(len(set(threads)), np.allclose(out, 4 * np.arange(n)))
"""


@pytest.mark.parametrize("layer", ["default", "workqueue"])
def test_compiled_code_shares_out_large_work_with_its_nested_tuples(layer, python, tmp_path):
    (tmp_path / "script.py").write_text(ON_THREADS)
    printed = python("script.py", NUMBA_NUM_THREADS="3", NUMBA_THREADING_LAYER=layer)
    assert printed.split() == ["3", "True", "1", "True"]


OUT_OF_BOUNDS = """
import numpy as np, pytest
from idea_kernels._runtime import parallel_kernel

@parallel_kernel
def overrun(start, stop, out):
    for i in range(start, stop):
        out[i + 1] = 0

for cost in 1, 10**6:
    print(pytest.raises(IndexError, overrun, 99, cost, np.empty(99)).value)
"""


def test_a_bounds_check_is_heard_from_any_thread(python, tmp_path):
    (tmp_path / "script.py").write_text(OUT_OF_BOUNDS)
    assert python("script.py", NUMBA_BOUNDSCHECK="1").count("out of bounds") == 2
