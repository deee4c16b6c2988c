"""Our changes to the compiler do what they should, and a run can do without them."""

import gc
import re
import sys
from functools import partial

import numba
import numpy as np
import pytest
from numba.core.registry import cpu_target

from idea_kernels._runtime import step, vectorised
from idea_kernels._runtime._pipeline import compile_custom

pytestmark = pytest.mark.compiled


def ours(function, *arguments):
    return compile_custom(function, tuple(map(numba.typeof, arguments)), {}, inlined=False)


@pytest.mark.skipif(numba.config.BOUNDSCHECK == 1, reason="it reads just outside a view")
def test_an_index_is_never_counted_from_the_end():
    def swap(view, i):
        old, view[i] = view[i], -1
        return old

    whole = np.arange(4)
    assert ours(swap, whole, -1).entry_point(whole[1:], -1) == 0
    assert whole.tolist() == [-1, 1, 2, 3]


def test_llvm_leaves_our_loops_as_they_are_written():
    def double(a, b):
        for i in range(len(a)):
            b[i] = 2 * a[i]

    def has_simd(function):
        code = ours(function, np.ones(3), np.ones(3)).library.get_llvm_str()
        return bool(re.search(r"<(vscale x )?\d+ x double>", code))

    assert not has_simd(double)
    assert has_simd(vectorised(double))


def test_an_inlined_function_gets_no_machine_code_of_its_own(monkeypatch):
    @step
    def first(values):
        return values[0]

    def note(add, module):
        finished.append(module.name)
        add(module)

    ours(lambda values: values[0], np.ones(1))  # so that Numba has compiled its own
    engine, finished = cpu_target.target_context.codegen()._engine, []
    monkeypatch.setattr(engine, "add_module", partial(note, engine.add_module))
    assert ours(lambda values: first(values), np.ones(1)).entry_point(np.ones(1)) == 1
    assert len(finished) == 1


@pytest.mark.parametrize("switch", [gc.enable, gc.disable])
@pytest.mark.parametrize("freeze", [gc.unfreeze, gc.freeze])
def test_the_collector_is_left_as_it_was(switch, freeze):
    try:
        switch(), freeze()
        before = gc.isenabled(), gc.get_freeze_count() > 0
        ours(lambda: 1)
        assert (gc.isenabled(), gc.get_freeze_count() > 0) == before
    finally:
        gc.enable(), gc.unfreeze()


APART = """
import numpy as np
from numba.core import event
from idea_kernels._runtime import kernel, linked, on_demand

@on_demand
def seldom(value):
    return 10 * value

@linked
def inner(value):
    return seldom(value) if value > 1 else value + 1

@kernel
def outer(value):
    return 2 * inner(value)

for value in 1, 2:
    with event.install_recorder("numba:run_pass") as log:
        answer = outer(value)
    print(answer, *sorted({step.data["qualname"] for _, step in log.buffer}), end=", ")
"""


def test_each_whole_is_compiled_only_if_it_is_needed_and_missing(python, tmp_path):
    (tmp_path / "script.py").write_text(APART)
    run = partial(python, "script.py", NUMBA_CACHE_DIR=str(tmp_path))
    assert [run(), run()] == ["4 inner outer, 40 seldom, ", "4, 40, "]
    for file in tmp_path.rglob("inner*"):
        file.unlink()
    assert run() == "4 inner, 40, "


MOVED = """
import warnings, numpy as np
from numba.core import codegen, compiler, lowering, typed_passes
import idea_kernels as kernels
{}
with warnings.catch_warnings(record=True) as heard:
    warnings.simplefilter("always")
    print(kernels.pbi([[3, 4]], [[0, 1], [2, 0]], [1], theta=2), kernels.ir_matrix([[1], [4]])[0])
print(*(warning.message for warning in heard), sep="\\n")
"""


@pytest.mark.parametrize(
    "change",
    [
        "del typed_passes.NativeLowering",
        "typed_passes.NativeLowering = type('Renamed', (typed_passes.NativeLowering,), {})",
        "from idea_kernels._runtime import _pipeline; _pipeline._LoopHints = None",
    ],
    ids=["a name is gone", "a pass is another", "lowering fails"],
)
def test_where_an_internal_has_moved_numbas_own_pipeline_takes_over(change, python, tmp_path):
    answers, *warnings = python("-c", MOVED.format(change), NUMBA_CACHE_DIR=str(tmp_path)).split(
        "\n"
    )
    assert answers == "[11.] [inf  3.]"
    assert [warning[:48] for warning in warnings if warning] == [
        "idea-fast's changes to the compiler do not fit N"
    ]


def test_the_parts_of_an_argument_are_not_counted_but_stay_alive():
    @step
    def second(pair):
        _, wanted = pair
        return wanted

    def both(nested):
        pair = nested[0]
        return second(pair), second((np.zeros(2), pair[0] + 1))

    def first_entry(nested):
        (one, _), _ = nested
        return np.full(1, one[0])

    kept = np.ones(2)
    nested = (np.ones(2), kept), 0
    before = sys.getrefcount(kept)
    given, made = ours(both, nested).entry_point(nested)
    assert (given is kept, made.tolist()) == (True, [2, 2])
    del given
    assert sys.getrefcount(kept) == before
    lowered = ours(first_entry, nested).library.get_llvm_str().partition("@_ZN7cpython")[0]
    assert "call void @NRT_incref" not in lowered
