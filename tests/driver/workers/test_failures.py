"""Models that raise, crash and hang."""

import ctypes
import itertools
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext, suppress
from functools import partial

import numba
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

import idea_fast as idea

from ...conftest import environment
from ..problems import QUICK, assert_same_run, beam, named, plane, small
from ..storage.test_paid_for import OfPymoo
from .test_executors import LOCAL, SPAWN

pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations failed")

OPTIONS = {"pop_size": 30, "n_gen": 2, "seed": 3, "variant": "plus", "archive": "all"}
FATES = {0: "KeyError: 'mesh'", 1: "crash: its process died of SIGSEGV", 2: "timeout"}


def fate(x):
    """Each of the first three befalls a twentieth of all designs."""
    return int(x.sum() * 1e9) % 20


def start_programs(folder):
    """One is plain, one leaves the session, one drops the environment, and one is a fork."""
    command = ["sleep", "600"]
    ids = [
        subprocess.Popen(command, **options).pid
        for options in ({}, {"start_new_session": True}, {"env": {"PATH": os.environ["PATH"]}})
    ]
    if not (fork := os.fork()):
        time.sleep(600)
        os._exit(0)
    for pid in os.getpid(), fork, *ids:
        (folder / f"{pid}.pid").touch()


def treacherous(folder, x):
    if fate(x) in (1, 2):
        start_programs(folder)
    if fate(x) == 1:
        ctypes.string_at(0)
    if fate(x) == 2:
        ctypes.PyDLL(None).sleep(600)  # which keeps Python's lock
    return {}["mesh"] if fate(x) == 0 else plane(x)


def honest(x):
    return None if fate(x) in FATES else plane(x)


def survivors(folder):
    alive = []
    for file in folder.glob("*.pid"):
        with suppress(psutil.NoSuchProcess):
            alive += [file.stem] * (psutil.Process(int(file.stem)).status() != "zombie")
    return alive


def check_treacherous(folder, **where):
    problem = small(partial(treacherous, folder))
    result = idea.minimize(problem, **OPTIONS, **where, timeout=1.5, on_error="skip")
    assert_same_run(result, idea.minimize(small(honest), **OPTIONS))
    doomed = [x for x in result.archive.X if fate(x) in FATES]
    assert {fate(x) for x in doomed} == set(FATES)
    assert np.array_equal([error.design for error in result.errors], doomed)
    for design, reason in result.errors:
        assert reason.startswith(FATES[fate(design)])
        assert "(test_failures.py, line" in reason
    assert survivors(folder) == []


@pytest.mark.compiled
def test_each_fault_fails_its_own_design_and_ends_its_programs(tmp_path):
    before = set(psutil.Process().children())
    check_treacherous(tmp_path, workers=4)
    left = set(psutil.Process().children()) - before
    assert all("resource_tracker" in " ".join(child.cmdline()) for child in left)


@pytest.mark.compiled
def test_a_crash_is_noticed_though_another_thread_has_reaped_the_worker(tmp_path):
    """Starting any process does that. The model's fork outlives the worker."""

    def model(x):
        if x[0] == 1:
            if not os.fork():
                time.sleep(30)
                (tmp_path / "waited").touch()
            os._exit(3)
        return plane(x)

    options = {**QUICK, "x0": [1, 0, 0], "n_gen": 1, "workers": 1, "on_error": "skip"}
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(idea.minimize, small(model), **options)
        while not run.done():
            multiprocessing.active_children()
            time.sleep(0.005)
    assert run.result().errors[0].reason == "crash: its process exited with status 3"
    assert not (tmp_path / "waited").exists()


@pytest.mark.compiled
def test_a_worker_stays_however_much_memory_its_model_takes():
    kept = []

    def model(x):
        kept.append(np.ones(10_000_000))
        return x[0], x[1], os.getpid()

    result = idea.minimize(small(model), pop_size=6, n_gen=1, timeout=600)
    assert len(set(result.population.F[:, 2])) == 1


@pytest.mark.compiled
def test_the_same_on_dask(tmp_path):
    with (
        LocalCluster(n_workers=1, threads_per_worker=3, **LOCAL) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        check_treacherous(tmp_path, executor=client)


@pytest.mark.compiled
def test_a_design_that_kills_dasks_workers_fails_alone():
    def fatal(x):
        return os._exit(3) if x[0] == 1 else plane(x)

    with (
        LocalCluster(
            n_workers=1, threads_per_worker=2, scheduler_kwargs={"allowed_failures": 0}, **LOCAL
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        options = {**QUICK, "n_gen": 1, "x0": [1, 0, 0], "on_error": "skip"}
        ((design, reason),) = idea.minimize(small(fatal), **options, executor=client).errors
    assert (design.tolist(), reason) == ([1, 0, 0], "crash: its process exited with status 3")


HANGING = """
import ctypes, pathlib, time, idea_fast as idea
from tests.driver.workers.test_failures import start_programs

def hang(x):
    start_programs(pathlib.Path())
    ctypes.PyDLL(None).sleep(600)

idea.minimize(idea.Problem(hang, 0, [1, 1], n_obj=2), workers=2)
"""


@pytest.mark.compiled
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_the_run(number, tmp_path):
    (tmp_path / "hanging.py").write_text(HANGING)
    (scratch := tmp_path / "scratch").mkdir()
    with subprocess.Popen(
        [sys.executable, "hanging.py"],
        cwd=tmp_path,
        env=environment(TMPDIR=str(scratch)),
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=partial(signal.signal, signal.SIGINT, signal.SIG_DFL),
    ) as run:
        while len(list(tmp_path.glob("*.pid"))) < 10:
            assert run.poll() is None
            time.sleep(0.05)
        os.killpg(run.pid, number)
        errors = run.communicate(timeout=60)[1]  # which waits for all that share the pipe
    assert (b"KeyboardInterrupt" in errors) == (number == signal.SIGINT)
    assert survivors(tmp_path) == list(scratch.iterdir()) == []


def raising(x):
    return {}["mesh"] if fate(x) in FATES else plane(x)


@numba.njit
def compiled_raising(x):
    if int(x.sum() * 1e9) % 20 < 3:
        raise KeyError("mesh")
    return x[0], x[1], 2 - x[0] - x[1] + (x[2] - 0.5) ** 2


@pytest.mark.parametrize(
    "problem",
    [
        small(raising),
        small(lambda X: list(map(raising, X)), vectorized=True),
        small(lambda x: sys.exit("mesh") if fate(x) in FATES else plane(x)),
        small(compiled_raising),
        OfPymoo(raising),
    ],
)
@pytest.mark.parametrize("n_threads", [0, 3])
def test_an_exception_is_skipped_in_every_kind_of_model(problem, n_threads):
    with ThreadPoolExecutor(n_threads) if n_threads else nullcontext() as pool:
        result = idea.minimize(problem, **OPTIONS, executor=pool, on_error="skip")
    expected = idea.minimize(small(honest), **OPTIONS)
    np.testing.assert_allclose(result.archive.F, expected.archive.F, atol=1e-12)
    assert len(result.errors) == len(expected.errors) == result.n_failed > 0
    assert all("mesh" in error.reason for error in result.errors)
    assert {error.reason for error in expected.errors} == {"it gave NaN, an infinity or None"}


def test_errors_are_in_the_models_terms_and_outlast_a_checkpoint_and_a_pickle(tmp_path):
    def solver(design):
        if design["metal"] == "wood":
            raise subprocess.CalledProcessError(4, "solver", stderr=b"step 1\nit burns\n")
        return beam(design)

    run = partial(idea.minimize, named(solver), pop_size=12, seed=1, on_error="skip")
    first = run(n_gen=2, checkpoint=tmp_path / "run").errors
    errors = pickle.loads(pickle.dumps(run(n_gen=9, checkpoint=tmp_path / "run"))).errors
    assert errors[: len(first)] == first != errors
    assert {error.design["metal"] for error in errors} == {"wood"}
    assert "exit status 4. it burns" in errors[0].reason


@pytest.mark.parametrize("pop_size", [4, 500])
def test_a_model_that_never_works_stops_soon_and_leaves_no_checkpoint(pop_size, tmp_path):
    calls = []

    def broken(x):
        calls.append(time.sleep(0.003))
        return {}["licence"]

    with pytest.raises(RuntimeError, match=r"(?s)all of the first 2\d .*Traceback.*in broken"):
        idea.minimize(small(broken), pop_size=pop_size, on_error="skip", checkpoint=tmp_path / "r")
    assert len(calls) < 30
    assert list(tmp_path.iterdir()) == []


def test_quick_failures_do_not_condemn_a_slow_model():
    n_failed = threading.Semaphore(0)

    def model(x):
        if x[0] == 1:
            return x * all(n_failed.acquire(timeout=60) for _ in range(39))
        n_failed.release()
        raise KeyError

    with ThreadPoolExecutor(2) as pool:
        options = {"pop_size": 40, "n_gen": 1, "x0": [1, 1, 1], "on_error": "skip"}
        assert idea.minimize(small(model), **options, executor=pool).n_failed == 39


class StubbornError(Exception):
    def __init__(self, cannot, be_unpickled):
        super().__init__("the mesh is torn")


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("fault", "kind", "words"),
    [
        (lambda: os.abort(), RuntimeError, r"SIGABRT.*x = \[1.0, 0.0, 0.0\].*skip"),
        (lambda: {}["mesh"], KeyError, r"while evaluating x = \[1.0, 0.0, 0.0\]"),
        (lambda: (_ for _ in "x").throw(StubbornError(1, 2)), RuntimeError, "the mesh is torn"),
    ],
)
def test_by_default_a_fault_ends_the_run_and_names_its_design(fault, kind, words):
    problem = small(lambda x: fault() if x[0] == 1 else x)
    with pytest.raises(kind, match=words):
        idea.minimize(problem, **QUICK, x0=[1, 0, 0], workers=1)


@pytest.mark.compiled
def test_a_hang_does_not_outlast_max_time():
    problem = small(lambda x: time.sleep(600) if x[0] == 1 else x)
    with pytest.warns(RuntimeWarning, match="without 1 evaluations"):
        result = idea.minimize(problem, pop_size=9, x0=[1, 0, 0], max_time=12, workers=2)
    assert (result.n_eval, result.message) == (8, "reached max_time=12.0")


@pytest.mark.compiled
def test_starting_and_compiling_are_no_part_of_a_timeout():
    @numba.njit
    def model(x):
        return np.sort(x) + np.median(x)

    assert idea.minimize(small(model), **QUICK, timeout=1).n_failed == 0


def test_a_process_that_the_model_forks_outlasts_the_timeout_of_that_evaluation():
    helpers = []

    def model(x):
        if not helpers:
            helpers.append(os.fork() or time.sleep(600) or os._exit(0))
        time.sleep(0.2)
        return plane(x) if psutil.Process(helpers[0]).status() != "zombie" else None

    assert idea.minimize(small(model), pop_size=12, n_gen=1, timeout=1.5).n_failed == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"timeout": 0}, "timeout must be positive"),
        ({"workers": 0}, "workers"),
        ({"workers": 2.5}, "workers"),
        ({"on_error": "ignore"}, "on_error"),
        ({"asynchronous": True}, "needs workers"),
        ({"workers": 2, "executor": ThreadPoolExecutor(1)}, "not both"),
        ({"timeout": 1, "executor": ThreadPoolExecutor(1)}, "cannot be enforced"),
        ({"timeout": 1, "executor": ProcessPoolExecutor(1, SPAWN)}, "cannot be enforced"),
    ],
)
def test_bad_options_are_refused_before_any_work(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        idea.minimize(small(pytest.fail), **options)


def test_a_model_that_cannot_travel_is_refused():
    lock = threading.Lock()
    with pytest.raises(TypeError, match=r"cannot be sent to the workers.*lock"):
        idea.minimize(small(lambda x: lock and x), workers=2)


@pytest.mark.filterwarnings("ignore:.*evaluations failed")
@pytest.mark.parametrize("asynchronous", [False, True])
def test_an_outage_does_not_use_up_the_budget(asynchronous, tmp_path):
    """With one thread the evaluations end in the order asked, however busy the machine is."""
    calls = itertools.count()
    down = small(lambda x: plane(x) if next(calls) < 30 else {}["licence"])
    options = {"pop_size": 10, "max_evals": 500, "seed": 1, "checkpoint": tmp_path / "run"}
    with ThreadPoolExecutor(1) as pool:
        run = partial(
            idea.minimize, **options, on_error="skip", executor=pool, asynchronous=asynchronous
        )
        with pytest.warns(RuntimeWarning, match="failures in a row, the last with KeyError"):
            stopped = run(down)
        with pytest.raises(RuntimeError, match="once worked"):
            run(down)
        whole = run(small())
    assert stopped.message.startswith("stopped by 1")
    assert 100 <= stopped.n_failed <= whole.n_failed < 115
    assert whole.n_eval == 500


@pytest.mark.compiled
@pytest.mark.filterwarnings("ignore:.*evaluations failed")
def test_a_function_that_travels_by_value_keeps_its_files_name():
    problem = small(lambda x: x if x[0] < 0.8 else {}["mesh"])
    result = idea.minimize(problem, **QUICK, workers=1, on_error="skip")
    assert "(test_failures.py, line" in result.errors[0].reason


@pytest.mark.compiled
def test_a_compiled_model_that_keeps_raising_is_soon_called_only_once(capfd):
    """Numba leaks the arrays of each call that raises."""

    @numba.njit
    def model(x):
        if x[0] > 0.5:
            print("call")
            raise KeyError("mesh")
        return x

    result = idea.minimize(small(model), pop_size=300, n_gen=1, seed=1, on_error="skip")
    assert capfd.readouterr().out.count("call") == result.n_failed + 20
    assert all("KeyError: 'mesh'" in error.reason for error in result.errors)
