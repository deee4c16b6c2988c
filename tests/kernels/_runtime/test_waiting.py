"""What a user sees, and pays, while the kernels compile."""

import io
import sys
import threading
import time

import pytest

from idea_kernels._runtime import _waiting, compile_time


@pytest.fixture
def progress(monkeypatch):
    monkeypatch.setattr(_waiting, "progress", progress := _waiting._Progress())
    return progress


def compile_for(seconds, progress):
    progress.count("answer")
    for _ in range(seconds * 2):
        progress.show(0.5)
    progress.clear()


def test_a_log_gets_a_notice_and_a_line_now_and_then(progress, capsys):
    progress.show(0.5)
    assert capsys.readouterr().err == ""
    compile_for(25, progress)
    assert capsys.readouterr().err.splitlines() == [
        "idea-fast is compiling its kernels, for up to a minute.",
        "Compiling: 10 s, 1 functions, answer",
        "Compiling: 20 s, 1 functions, answer",
    ]


def test_a_notebook_gets_one_line_that_changes_and_goes(progress, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    compile_for(3, progress)
    notice, rest = capsys.readouterr().err.split("\n")
    *_, last, blank, after = rest.split("\r")
    assert "is compiling" in notice
    assert (last, blank, after) == ("Compiling: 3 s, 1 functions, answer", " " * len(last), "")


@pytest.mark.parametrize("is_closed", [False, True])
def test_it_needs_no_console(is_closed, progress, monkeypatch):
    (closed := io.StringIO()).close()
    monkeypatch.setattr(sys, "stderr", closed if is_closed else None)
    compile_for(15, progress)
    assert progress._announced


def test_the_wait_is_on_the_callers_stopwatch_and_faults_come_back():
    before = compile_time().read()
    with pytest.raises(ZeroDivisionError):
        _waiting.wait_for(lambda: time.sleep(0.05) or 1 / 0)
    assert compile_time().read() - before >= 0.05


def test_with_no_thread_to_be_had_it_compiles_on_its_own(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    threads, usual = [], threading.stack_size()
    _waiting.wait_for(lambda: threads.append(threading.current_thread()))
    assert threads == [threading.current_thread()]
    assert threading.stack_size() == usual


@pytest.mark.compiled
def test_a_fork_while_another_thread_compiles(python, tmp_path):
    script = """
import os, threading, time, idea_kernels as kernels
from idea_kernels._runtime._waiting import progress
threading.Thread(target=kernels.ir_matrix, args=[[[1], [2]]]).start()
while not progress.n_functions:
    time.sleep(0.001)
if not os.fork():
    print(kernels.pbi([[3, 4]], [[1, 0]], [0], theta=1), flush=True)
    os._exit(0)
os.wait()
"""
    assert python("-c", script, NUMBA_CACHE_DIR=str(tmp_path)).strip() == "[7.]"
