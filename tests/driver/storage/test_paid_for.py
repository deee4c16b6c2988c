"""No evaluation that has ended is lost, or run again."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem

import idea_fast as idea
from idea_fast._core.rows import Pending, Rows
from idea_fast._storage.journal import Journal

from ...conftest import environment
from ..problems import assert_same_run, fenced_plane, named, plane, small

OPTIONS = {"pop_size": 10, "n_gen": 12, "seed": 1, "variant": "plus"}

SLOW = f"""
import multiprocessing, sys, time, concurrent.futures, idea_fast as idea
from tests.driver.problems import fenced_plane, small

def model(x):
    with open("calls", "a") as file:
        print(x.tolist(), file=file)
    time.sleep(0.01 + 0.02 * x[2])
    return fenced_plane(x)

context, n = multiprocessing.get_context("fork"), int(sys.argv[1])
pool = concurrent.futures.ProcessPoolExecutor(n, context) if n > 1 else None
idea.minimize(small(model, n_constr=1), **{OPTIONS}, checkpoint="run.npz", executor=pool,
              recheck=False)
"""


def n_lines(path):
    return path.read_text().count("\n") if path.exists() else 0


@pytest.mark.compiled
@pytest.mark.parametrize("n_workers", [1, 3])
def test_a_run_killed_at_random_moments_repeats_only_what_was_running(n_workers, tmp_path, rng):
    (tmp_path / "slow.py").write_text(SLOW)
    calls, command = tmp_path / "calls", [sys.executable, "slow.py", str(n_workers)]
    where = {"cwd": tmp_path, "env": environment(), "start_new_session": True}
    for _ in range(4):
        enough = n_lines(calls) + rng.integers(5, 22)
        with subprocess.Popen(command, **where) as child:
            while n_lines(calls) < enough:
                assert child.poll() is None
                time.sleep(0.002)
            time.sleep(rng.uniform(0, 0.02))
            os.killpg(child.pid, signal.SIGKILL)
    subprocess.run(command, **where, check=True)
    assert 120 <= n_lines(calls) <= 120 + 4 * n_workers
    left = {path.name for path in tmp_path.iterdir() if path.suffix != ".tmp"}  # a killed write's
    assert left == {"calls", "run.npz", "slow.py"}
    problem = small(fenced_plane, n_constr=1)
    resumed = idea.minimize(problem, **OPTIONS, checkpoint=tmp_path / "run.npz")
    assert_same_run(resumed, idea.minimize(problem, **OPTIONS))


class Simulation:
    def __init__(self, *faults):
        self.calls, self.faults = [], dict(faults)

    def __call__(self, x):
        if fault := self.faults.pop(len(self.calls), None):
            raise fault
        self.calls.append(x)
        time.sleep(0.006)
        return plane(x)


class OfPymoo(ElementwiseProblem):
    def __init__(self, model):
        super().__init__(n_var=3, n_obj=3, xl=0, xu=1)
        self.model = model

    def _evaluate(self, x, out):
        out["F"] = self.model(x)


@pytest.mark.filterwarnings("ignore:interrupted")
@pytest.mark.parametrize(("wrap", "n_threads"), [(small, 0), (OfPymoo, 0), (small, 1)])
def test_exceptions_and_ctrl_c_cost_nothing(wrap, n_threads, tmp_path):
    model = Simulation(
        (3, OSError()), (17, KeyboardInterrupt()), (18, SystemExit()), (30, OSError())
    )
    options = {**OPTIONS, "n_gen": 4, "recheck": False}
    with ThreadPoolExecutor(n_threads) if n_threads else nullcontext() as pool:
        for _ in range(5):
            with suppress(OSError, SystemExit):
                result = idea.minimize(
                    wrap(model), **options, checkpoint=tmp_path / "r", executor=pool
                )
    assert len(model.calls) == 40
    assert_same_run(result, idea.minimize(small(), **options))


@pytest.mark.parametrize(
    ("problem", "design"),
    [
        (small(lambda x: {}["mesh"]), r"x = \[0.5, 0.25, 1.0\]"),
        (OfPymoo(lambda x: {}["mesh"]), r"x = \[0.5, 0.25, 1.0\]"),
        (named(lambda d: {}["mesh"]), "'ribs': 1, 'metal': 'wood'"),
    ],
)
def test_an_exception_names_its_design(problem, design):
    with pytest.raises(KeyError, match=f"while evaluating .*{design}"):
        idea.minimize(problem, x0=[0.5, 0.25, 1, 2][: problem.n_var])


@pytest.mark.parametrize("n_threads", [0, 2])
def test_time_and_progress_are_heeded_within_a_generation(n_threads, capsys):
    model = Simulation()
    with ThreadPoolExecutor(n_threads) if n_threads else nullcontext() as pool:
        options = {"pop_size": 2000, "max_time": 0.5, "verbose": True, "executor": pool}
        result = idea.minimize(small(model), **options)
    assert result.n_eval == len(model.calls) < 200
    assert " evaluations, 0 failed" in capsys.readouterr().err


def test_a_fast_model_keeps_no_journal(tmp_path, monkeypatch):
    monkeypatch.setattr("idea_fast._workers.evaluators.perf_counter", lambda: 0.0)
    monkeypatch.setattr(Journal, "add", pytest.fail)
    assert idea.minimize(small(), **OPTIONS, checkpoint=tmp_path / "run").n_eval == 120


def test_a_record_that_was_cut_short_is_dropped_and_nothing_before_it(tmp_path, rng):
    X, F, path, ends = rng.random((4, 2)), rng.random((4, 3)), tmp_path / "run.journal", []

    def recalled(mark="a"):
        (journal := Journal(tmp_path / "run", (2, 2, 1))).read(mark)
        journal.recall(7, batch := Pending(X, np.arange(4), np.arange(4), is_generation=True))
        return journal, batch.done()

    def add(journal, i):
        journal.add(7, 1.0, X[[i]], Rows(X[[i]], F[[i], :2], F[[i], 2:]))
        journal.close()
        return path.stat().st_size

    ends = [add(recalled()[0], i) for i in range(3)]
    whole = path.read_bytes()
    assert recalled("another checkpoint's")[1] is None
    for length in range(len(whole) + 1):
        path.write_bytes(whole[:length] + bytes(length % 3 * 20))
        add(recalled()[0], 3)
        rows, (_, *values, _) = recalled()[1]
        assert rows.tolist() == [*range(sum(end <= length for end in ends)), 3]
        assert np.array_equal(np.hstack(values), F[rows])


def test_a_vectorised_call_is_journalled_when_it_returns(tmp_path, monkeypatch):
    def model(X):
        calls.append(time.sleep(0.005))
        return [plane(x) for x in X] if len(calls) != 9 else {}["killed"]

    monkeypatch.setattr("idea_fast._storage.checkpoint._WORK_PER_WRITE", 1e12)
    monkeypatch.setattr("idea_fast._storage.checkpoint.Checkpoint.close", lambda _: None)
    calls, options = [], {**OPTIONS, "checkpoint": tmp_path / "run", "recheck": False}
    with pytest.raises(KeyError):
        idea.minimize(small(model, vectorized=True), **options)
    result = idea.minimize(small(model, vectorized=True), **options)
    assert len(calls) == 12 + 1
    assert_same_run(result, idea.minimize(small(), **OPTIONS))


def test_a_checkpoint_is_locked_while_its_run_lives(tmp_path):
    def intrude(opt):
        (tmp_path / "link").unlink(missing_ok=True)
        (tmp_path / "link").symlink_to(tmp_path / "run")
        with pytest.raises(RuntimeError, match="in use by another run"):
            idea.minimize(small(pytest.fail), **OPTIONS, checkpoint=tmp_path / "link")

    first = idea.minimize(small(), **OPTIONS, checkpoint=tmp_path / "run", callback=intrude)
    assert_same_run(idea.minimize(small(), **OPTIONS, checkpoint=tmp_path / "run"), first)


ORPHAN = f"""
import os, time, idea_fast as idea
from tests.driver.problems import small

def die(opt):
    if child := os.fork():
        os.write(1, b"%d\\n" % child)
        os.kill(os.getpid(), 9)
    os.write(1, b"forked\\n")
    time.sleep(600)

idea.minimize(small(), **{OPTIONS}, checkpoint="run", callback=die)
"""


@pytest.mark.compiled
def test_a_killed_runs_lock_is_no_obstacle_though_its_fork_lives_on(tmp_path):
    where = {"cwd": tmp_path, "env": environment(), "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", ORPHAN], **where) as run:
        orphan = int(min(run.stdout.readline(), run.stdout.readline()))
    try:
        assert idea.minimize(small(), **OPTIONS, checkpoint=tmp_path / "run").n_eval == 120
    finally:
        os.kill(orphan, signal.SIGKILL)
