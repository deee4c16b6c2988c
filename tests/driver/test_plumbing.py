"""Small parts that the other tests reach only in processes of their own."""

import signal
import time
from types import SimpleNamespace

import numpy as np
import pytest
from numba.core import event

from idea_fast import _compilation, _jitted
from idea_fast._extras import needing
from idea_fast._interrupts import clean_interrupts
from idea_kernels import _jit

from ..awkward import COMPILED


def test_only_the_optional_package_itself_is_blamed_on_the_extra():
    with pytest.raises(ImportError, match=r"idea-fast\[it\]"), needing("absent", extra="it"):
        __import__("absent.part")
    with pytest.raises(ImportError, match="named 'its_own_need'"), needing("absent", extra="it"):
        __import__("its_own_need")


def test_ctrl_c_waits_until_numba_has_wrapped_its_results():
    usual, reached = signal.signal(signal.SIGINT, signal.default_int_handler), []

    def run():
        with clean_interrupts():
            exec("press(2)", {"__name__": "numba.core.serialize", "press": signal.raise_signal})
            reached.append(True)
            for _ in range(1000):
                time.sleep(0.01)

    with pytest.raises(KeyboardInterrupt):
        run()
    assert signal.signal(signal.SIGINT, usual) is signal.default_int_handler
    assert reached


def test_the_clock_stands_still_while_numba_compiles(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(_compilation, "time", SimpleNamespace(perf_counter=lambda: now[0]))
    monkeypatch.setattr(_compilation._stopwatch, "total", 0.0)
    with event.trigger_event("numba:compiler_lock"), event.trigger_event("numba:compiler_lock"):
        now[0] += 30
    now[0] += 2
    assert _compilation.working_time() == 2


def test_compilation_is_announced_once_and_only_for_kernels(monkeypatch, capsys):
    def compile_(name):
        dispatcher = SimpleNamespace(py_func=SimpleNamespace(__qualname__=name))
        event.start_event("numba:compile", {"dispatcher": dispatcher})
        event.end_event("numba:compile")
        return capsys.readouterr().err.count("Compiling")

    monkeypatch.setattr(_compilation._announcer, "_announced", False)
    kernel = f"search_{_jit._FINGERPRINT}"
    assert compile_(kernel) == 0
    with _compilation.announcing_compilation():
        assert [compile_(name) for name in ("users_function", kernel, kernel)] == [0, 1, 0]


def test_the_compiled_loop_leaves_faulty_rows_undone():
    def fun(x):
        if x[0] == 1:
            raise ValueError
        return (x if x[0] != 2 else x[:1]), x[1]

    jitted = _jitted.numba.njit(fun)
    if not COMPILED:
        jitted.targetoptions = {}
    X, F, G = np.arange(8.0).reshape(2, 4).T.copy(), np.zeros((4, 2)), np.zeros((4, 1))
    assert list(_jitted.evaluate_jitted(jitted, X, F, G)) == [1, 2]
    assert (F[[0, 3]].tolist(), G[[0, 3]].tolist()) == ([[0, 4], [3, 7]], [[4], [7]])
