import itertools
import multiprocessing
import os
import pickle
import signal
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from distributed import Client, LocalCluster

import idea_fast as idea
from idea_fast._workers.backends import Backend
from idea_fast._workers.parcel import drop_all

from ..problems import QUICK, assert_same_run, fenced_plane, small

PROBLEM = small(fenced_plane, n_constr=1)
LOCAL = {
    "host": "127.0.0.1",
    "protocol": "tcp://",
    "dashboard_address": "127.0.0.1:0",
    "silence_logs": 50,
}
SPAWN = multiprocessing.get_context("spawn")


def uneven(x):
    time.sleep(0.002 * x[0])  # so that chunks end out of order
    return fenced_plane(x)


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize(
    "pool",
    [
        ThreadPoolExecutor,
        partial(ProcessPoolExecutor, mp_context=SPAWN),
    ],
    ids=["threads", "processes"],
)
def test_a_pool_gives_the_same_bits(pool, variant):
    with pool(2) as executor:
        result = idea.minimize(
            small(uneven, n_constr=1), **QUICK, variant=variant, executor=executor
        )
    assert_same_run(result, idea.minimize(PROBLEM, **QUICK, variant=variant))


def test_the_users_exception_comes_back_and_the_pool_stays_usable():
    with ThreadPoolExecutor(2) as executor:
        with pytest.raises(KeyError, match="mesh"):
            idea.minimize(small(lambda x: {}["mesh"]), **QUICK, executor=executor)
        assert executor.submit(int, "3").result() == 3


@pytest.mark.xdist_group("dask")
def test_dask_gives_the_same_bits(client, variant):
    result = idea.minimize(small(uneven, n_constr=1), **QUICK, variant=variant, executor=client)
    assert_same_run(result, idea.minimize(PROBLEM, **QUICK, variant=variant))


@pytest.mark.compiled
@pytest.mark.xdist_group("dask")
def test_the_study_runs_on_dask(client, tmp_path):
    options = {"problems": "dtlz2", "n_obj": 5, "runs": 2}
    remote = idea.reproduce(tmp_path / "dask", **options, executor=client)
    with ThreadPoolExecutor(1) as executor:
        local = idea.reproduce(tmp_path / "here", **options, executor=executor)
    assert [run[:-1] for run in remote.runs] == [run[:-1] for run in local.runs]


@pytest.mark.xdist_group("dask")
def test_a_dask_worker_killed_midway_changes_nothing(client, tmp_path):
    fuse = tmp_path / "fuse"

    def fatal_once(x):
        try:
            fuse.unlink()
        except FileNotFoundError:
            return fenced_plane(x)
        return os.kill(os.getpid(), signal.SIGKILL)

    def light_fuse(opt):
        if opt.n_gen == 4:
            fuse.touch()

    problem = small(fatal_once, n_constr=1)
    result = idea.minimize(problem, **QUICK, executor=client, callback=light_fuse)
    assert not fuse.exists()
    assert_same_run(result, idea.minimize(PROBLEM, **QUICK))


_meeting = threading.Barrier(32)


def meet(x):
    """Returns only once 32 evaluations are under way."""
    _meeting.wait(60)
    return x


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("executor", [lambda c: c, lambda c: c.get_executor(retries=2)])
def test_a_cluster_whose_workers_come_late_is_used_in_full(executor, vectorized):
    with (
        LocalCluster(n_workers=0, threads_per_worker=32, processes=False, **LOCAL) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        threading.Timer(0.3, cluster.scale, (1,)).start()
        problem = small(meet, vectorized=vectorized)
        assert idea.minimize(problem, pop_size=32, n_gen=2, executor=executor(client)).n_eval == 64


def noise(x):
    return np.random.default_rng().random(3)


@pytest.mark.parametrize(("pause", "queues"), [(0, True), (0.1, False)])
def test_quick_answers_among_slow_ones_bring_no_queue(pause, queues, monkeypatch):
    calls, wishes = itertools.count(), []

    def model(x):
        if pause and next(calls) % 3:
            time.sleep(pause)
        return x

    monkeypatch.setattr(Backend, "latency", 0.02)
    monkeypatch.setattr(
        Backend, "capacity", lambda _, with_a_queue: wishes.append(with_a_queue) or 2
    )
    with ThreadPoolExecutor(2) as executor:
        idea.minimize(small(model), pop_size=12, n_gen=2, executor=executor)
    assert any(wishes) == queues


@pytest.mark.xdist_group("dask")
def test_equal_calls_are_not_merged(client):
    options = {"pop_size": 8, "n_gen": 1, "x0": np.full((8, 3), 0.5)}
    result = idea.minimize(small(noise), **options, executor=client.get_executor(retries=2))
    assert len(np.unique(result.population.F, axis=0)) == 8


@pytest.mark.xdist_group("dask")
def test_tasks_that_are_given_up_log_no_error(client, caplog, monkeypatch):
    # Its futures can be cancelled as they end, and Dask then logs an InvalidStateError.
    monkeypatch.setattr("distributed.cfexecutor.ClientExecutor._wrap_future", pytest.fail)
    problem = small(lambda x: {}["mesh"] if x[0] > 0.9 else x)
    for seed in range(3):
        with pytest.raises(KeyError, match="mesh"):
            idea.minimize(problem, pop_size=60, seed=seed, executor=client.get_executor())
    assert "InvalidStateError" not in caplog.text


class Heavy:
    """Notes each arrival in a file."""

    def __init__(self, log):
        self.log, self.table = log, np.ones(50_000)

    def __setstate__(self, state):
        vars(self).update(state)
        with self.log.open("a") as file:
            file.write("arrived\n")

    def __call__(self, x):
        return x * self.table[0]


def check_heavy(executor, log):
    problem = small(model := Heavy(log))
    assert_same_run(
        idea.minimize(problem, **QUICK, executor=executor), idea.minimize(problem, **QUICK)
    )
    assert 1 <= log.read_text().count("arrived") <= 2

    def double(opt):
        model.table[0] = 2 if opt.n_gen >= 4 else 1

    spread = idea.minimize(problem, **QUICK, executor=executor, callback=double)
    assert log.read_text().count("arrived") <= 6
    model.table[0] = 1
    assert_same_run(spread, idea.minimize(problem, **QUICK, callback=double))


def test_a_large_model_goes_to_each_process_once_until_it_changes(tmp_path):
    with ProcessPoolExecutor(2, SPAWN) as pool:
        check_heavy(pool, tmp_path / "log")


@pytest.mark.xdist_group("dask")
def test_a_large_model_goes_to_each_dask_worker_once_until_it_changes(client, tmp_path):
    check_heavy(client, tmp_path / "log")
    assert "idea-fast" not in str(client.run(lambda dask_worker: list(dask_worker.plugins)))


class Inline(Executor):
    def __init__(self, carry=lambda job: job):
        self.carry = carry

    def submit(self, function, job):
        future = Future()
        try:
            future.set_result(function(self.carry(job)))
        except Exception as error:
            future.set_exception(error)
        return future


def test_workers_that_are_new_each_time_are_sent_the_model(tmp_path):
    def to_a_new_process(job):
        drop_all()
        return pickle.loads(pickle.dumps(job))

    problem = small(Heavy(tmp_path / "log"))
    spread = idea.minimize(problem, **QUICK, executor=Inline(to_a_new_process))
    assert_same_run(spread, idea.minimize(problem, **QUICK))


def test_a_model_that_cannot_be_pickled_is_refused_only_if_it_must_travel():
    lock = threading.Lock()
    problem = small(lambda x: lock and x)
    assert idea.minimize(problem, **QUICK, executor=Inline()).n_eval == 96
    with ProcessPoolExecutor(1, SPAWN) as pool, pytest.raises(TypeError, match="cannot be sent"):
        idea.minimize(problem, **QUICK, executor=pool)


@pytest.mark.parametrize("pool", [partial(ThreadPoolExecutor, 4), Inline])
def test_the_first_exception_ends_the_generation(pool):
    calls, over = [], threading.Event()

    def fun(x):
        calls.append(x)
        if x[0] == 1:
            raise KeyError("mesh")
        if x[0] == 0.5:
            over.wait(60)
        return x

    x0 = np.full((400, 3), 0.5)
    x0[:25], x0[25] = 0, 1
    x0[0] = 0 if pool is Inline else 0.5
    with pool() as executor:
        with pytest.raises(KeyError, match="mesh"):
            idea.minimize(small(fun), pop_size=400, x0=x0, n_gen=1, executor=executor)
        over.set()
    assert len(calls) <= 26 + 3
