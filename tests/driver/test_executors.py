import multiprocessing
import os
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import pytest
from distributed import Client, LocalCluster

import idea_fast as idea

from .problems import QUICK, assert_same_run, fenced_plane, small

PROBLEM = small(fenced_plane, n_constr=1)


def uneven(x):
    time.sleep(0.002 * x[0])  # so that chunks end out of order
    return fenced_plane(x)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize(
    "pool",
    [
        ThreadPoolExecutor,
        partial(ProcessPoolExecutor, mp_context=multiprocessing.get_context("spawn")),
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
