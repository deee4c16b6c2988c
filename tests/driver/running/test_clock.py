import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from numba.core import event

from idea_fast._core.schedule import Clock

COMPILER = "numba:compiler_lock"


@pytest.fixture
def now(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("idea_fast._core.schedule.perf_counter", lambda: now[0])
    monkeypatch.setattr("idea_kernels._runtime._waiting.perf_counter", lambda: now[0])
    return now


def compile_for(seconds, now):
    with event.trigger_event(COMPILER), event.trigger_event(COMPILER):
        now[0] += seconds


def test_it_stands_still_while_its_own_thread_compiles(now):
    clock = Clock(5.0)
    now[0] += 100
    assert clock.read() == 5
    compile_for(30, now)
    now[0] += 2
    assert clock.read() == pytest.approx(7)


def test_a_compile_in_another_thread_changes_nothing(now):
    clock = Clock(0.0)
    with ThreadPoolExecutor(1) as other:
        other.submit(event.start_event, COMPILER).result()
        now[0] += 30
        clock.read()
        now[0] += 2
        other.submit(event.end_event, COMPILER).result()
        other.submit(compile_for, 4, now).result()
    assert clock.read() == pytest.approx(6)


def test_threads_may_take_turns_to_read_it(now):
    clock, readings = Clock(0.0), []

    def turn():
        readings.append(clock.read())
        compile_for(30, now)
        now[0] += 1

    for _ in range(2):
        turn()
        (thread := threading.Thread(target=turn)).start()
        thread.join()
    assert readings == pytest.approx([0, 1, 2, 3])
