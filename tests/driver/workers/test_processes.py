"""How our workers start and end."""

import atexit
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import pytest
from distributed import Client, LocalCluster

import idea_fast as idea

from ..problems import plane, small
from .test_executors import LOCAL

pytestmark = pytest.mark.compiled

OPTIONS = {"pop_size": 30, "n_gen": 2, "seed": 3, "variant": "plus"}


def next_number(folder, number=0):
    try:
        (folder / str(number)).touch(exist_ok=False)
    except FileExistsError:
        return next_number(folder, number + 1)
    return number


def loaded(folder, act, model):
    act(next_number(folder))
    return model


class Loading:
    """A model whose loading calls `act` with the worker's number, as an import might."""

    def __init__(self, folder, act, model=plane):
        self.parts = folder, act, model

    def __call__(self, x):
        raise AssertionError("only the workers evaluate")

    def __reduce__(self):
        return loaded, self.parts


class Meeting:
    """Answers once three processes are here. It never flushes its log."""

    def __init__(self, folder):
        self.folder, self.log = folder, None

    def __call__(self, x):
        self.log = self.log or (self.folder / str(os.getpid())).open("w")
        self.log.write("x")
        while len(list(self.folder.iterdir())) < 3:
            time.sleep(0.01)
        return plane(x)


def test_more_workers_than_cores_work_at_once_and_close_their_files(tmp_path, monkeypatch):
    monkeypatch.setattr("loky.cpu_count", lambda: 1)
    result = idea.minimize(small(Meeting(tmp_path)), **OPTIONS, workers=3, timeout=30)
    assert result.errors == []
    assert sum(len(log.read_text()) for log in tmp_path.iterdir()) == result.n_eval


def test_a_slow_start_holds_up_no_design_and_is_cleaned_up_after(tmp_path):
    (starts := tmp_path / "starts").mkdir()

    def act(number):
        if number == 0:
            atexit.register((tmp_path / "goodbye").touch)
            (tmp_path / "hello").touch()
            time.sleep(600)
        while not (tmp_path / "hello").exists():
            time.sleep(0.01)

    assert idea.minimize(small(Loading(starts, act)), **OPTIONS, workers=2).n_eval == 60
    assert (tmp_path / "goodbye").exists()


@pytest.mark.filterwarnings("error")
def test_a_worker_that_is_ready_too_late_evaluates_nothing(tmp_path):
    (starts := tmp_path / "starts").mkdir()
    too_late = time.time() + 5

    def model(x):
        (tmp_path / "called").touch()
        return plane(x)

    problem = small(Loading(starts, lambda _: time.sleep(max(too_late - time.time(), 0)), model))
    with pytest.raises(RuntimeError, match="no evaluation ended within max_time"):
        idea.minimize(problem, **OPTIONS, workers=2, max_time=2.5)
    assert not (tmp_path / "called").exists()


FALSE_STARTS = {
    "exited with status 7": partial(os._exit, 7),
    "No module named 'solver'": partial(__import__, "solver"),
    "no licence": partial(sys.exit, "no licence"),
}


@pytest.mark.parametrize("words", FALSE_STARTS)
def test_a_start_that_fails_is_no_designs_fault_and_is_tried_again(words, tmp_path):
    fail = FALSE_STARTS[words]
    run = partial(idea.minimize, **OPTIONS, workers=1, on_error="skip")
    result = run(small(Loading(tmp_path, lambda number: number < 2 and fail())))
    assert (result.n_eval, result.n_failed) == (60, 0)
    with pytest.raises(RuntimeError, match=f"could not load the model.*{words}"):
        run(small(Loading(tmp_path, lambda _: fail())))


def test_the_same_under_a_timeout_on_dask(tmp_path):
    flaky = Loading(tmp_path, lambda number: number == 0 and os._exit(7))
    broken = Loading(tmp_path, lambda _: __import__("solver"))
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, **LOCAL) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        result = idea.minimize(small(flaky), **OPTIONS, executor=client, timeout=30)
        with pytest.raises(RuntimeError, match=r"could not load the model.*solver"):
            idea.minimize(small(broken), **OPTIONS, executor=client, timeout=30)
    assert (result.n_eval, result.n_failed) == (60, 0)


def test_a_worker_that_is_busy_at_the_end_closes_its_files(tmp_path):
    logs = []

    def model(x):
        if x[0] == 1:
            logs.append((tmp_path / "log").open("w"))
            logs[0].write("never flushed")
            (tmp_path / "busy").touch()
            time.sleep(600)
        while not (tmp_path / "busy").exists():
            time.sleep(0.01)
        raise KeyError

    with pytest.raises(KeyError):
        idea.minimize(small(model), **OPTIONS, x0=[1, 0, 0], workers=2)
    assert (tmp_path / "log").read_text() == "never flushed"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", [None, "spawn"])
def test_a_model_may_keep_an_executor_of_its_own(method, tmp_path):
    kept = []

    def model(x):
        if not kept:
            kept.append(ProcessPoolExecutor(1, method and get_context(method)))
            atexit.register((tmp_path / "goodbye").touch)
        return plane(kept[0].submit(abs, x).result())

    idea.minimize(small(model), **OPTIONS, workers=1)
    assert (tmp_path / "goodbye").exists()


def test_a_worker_that_will_not_exit_is_ended_with_a_warning(monkeypatch):
    monkeypatch.setattr("idea_fast._workers.pool._FAREWELL", 0.5)

    def model(x):
        atexit.register(time.sleep, 600)
        return plane(x)

    with pytest.warns(RuntimeWarning, match="had not exited 0.5 s after"):
        assert idea.minimize(small(model), **OPTIONS, workers=1).n_eval == 60
