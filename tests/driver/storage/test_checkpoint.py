import itertools
import json
import pickle
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import idea_fast as idea

from ...conftest import environment
from ..problems import QUICK, assert_same_run, fenced_plane, plane, small


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.ckpt"


def stop_at(generation):
    return lambda opt: opt.n_gen == generation


def test_a_run_resumed_at_every_generation_is_the_unbroken_run(path, variant):
    problem = small(fenced_plane, n_constr=1, maximize=[0, 0, 1], integrality=[0, 0, 1])
    options = {**QUICK, "variant": variant, "ref_dirs": np.eye(3) + 0.1, "x0": [1, 1, 1]}
    for generation in range(1, 9):
        result = idea.minimize(problem, **options, checkpoint=path, callback=lambda opt: True)
        assert result.n_gen == generation
    assert_same_run(result, idea.minimize(problem, **options))
    assert list(path.parent.iterdir()) == [path]


def test_a_finished_run_comes_back_with_its_own_seed_and_no_work(path):
    first = idea.minimize(small(), pop_size=6, n_gen=3, checkpoint=path)
    options = {"pop_size": 6, "n_gen": 3, "checkpoint": str(path), "recheck": False}
    again = idea.minimize(small(pytest.fail), **options)
    assert_same_run(again, first)


def test_the_users_exception_comes_after_the_last_generation_is_saved(path):
    calls = itertools.count()
    with pytest.raises(ZeroDivisionError):
        idea.minimize(
            small(lambda x: [1 / (next(calls) - 65), plane(x)][1]), **QUICK, checkpoint=path
        )
    resumed = []
    result = idea.minimize(
        small(), **QUICK, checkpoint=path, callback=lambda o: resumed.append(o.n_gen)
    )
    assert resumed == [6, 7, 8]
    assert_same_run(result, idea.minimize(small(), **QUICK))


def test_a_failed_write_leaves_the_old_file(path, monkeypatch):
    idea.minimize(small(), **QUICK, checkpoint=path, callback=stop_at(2))
    before = path.read_bytes()

    def disk_full(file, **arrays):
        file.write(b"PK")
        raise OSError("no space left")

    monkeypatch.setattr(np, "savez", disk_full)
    with pytest.warns(RuntimeWarning, match="cannot write checkpoint.*no space left") as said:
        assert idea.minimize(small(), **QUICK, checkpoint=path).n_gen == 8
    with pytest.raises(KeyError, match="mesh"):
        idea.minimize(small(), **QUICK, checkpoint=path, callback=lambda opt: {}["mesh"])
    assert len(said) == 1
    assert (path.read_bytes(), list(path.parent.glob("*.tmp"))) == (before, [])


def test_writes_are_spaced_by_what_they_cost(path, monkeypatch):
    now, writes, savez = [0.0], [], np.savez

    def slow_savez(file, **arrays):
        now[0] += 1
        writes.append(len(arrays["state.history"]))
        savez(file, **arrays)

    def generation_of_ten_seconds(opt):
        now[0] += 10

    monkeypatch.setattr("idea_fast._storage.checkpoint.perf_counter", lambda: now[0])
    monkeypatch.setattr(np, "savez", slow_savez)
    idea.minimize(
        small(), pop_size=4, n_gen=11, checkpoint=path, callback=generation_of_ten_seconds
    )
    assert writes == [1, 5, 9, 11]


KILLED = """
import sys, time, idea_fast as idea
def report(opt):
    print(opt.n_gen, flush=True)
    time.sleep(0.002)
idea.minimize(idea.get_problem("idtlz2"), pop_size=40, n_gen=900, seed=3, variant=sys.argv[2],
              checkpoint=sys.argv[1], callback=report)
"""


@pytest.mark.compiled
def test_a_run_killed_three_times_ends_with_the_same_bits(path, variant, rng):
    options = {"pop_size": 40, "n_gen": 900, "seed": 3, "variant": variant}
    unbroken = idea.minimize(idea.get_problem("idtlz2"), **options)
    starts = []
    for _ in range(3):
        command = [sys.executable, "-c", KILLED, path, variant]
        with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment()) as child:
            starts.append(int(child.stdout.readline()))
            for _ in range(rng.integers(50, 150)):
                child.stdout.readline()
            time.sleep(rng.uniform(0, 0.005))
            child.kill()
        assert child.returncode == -signal.SIGKILL
    assert starts[0] < starts[1] < starts[2]
    assert_same_run(idea.minimize(idea.get_problem("idtlz2"), **options, checkpoint=path), unbroken)


def rewritten(change):
    def damage(path):
        with np.load(path) as archive:
            arrays = dict(archive)
        header = json.loads(arrays["header"].item())
        change(header, arrays)
        with path.open("wb") as file:
            np.savez(file, **{**arrays, "header": json.dumps(header)})

    return damage


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[content.index(np.load(path)["population.F"].tobytes())] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda path: path.write_bytes(b""), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-99]), "damaged"),
        (lambda path: path.write_bytes(pickle.dumps([1])), "damaged"),
        (flip_a_bit, "damaged.*CRC"),
        (rewritten(lambda h, a: a.pop("population.X")), "damaged"),
        (rewritten(lambda h, a: a.update({"population.X": np.array([None])})), "damaged.*pickle"),
        (rewritten(lambda h, a: a.update({"population.F": np.ones((12, 2))})), "damaged.*its F"),
        (rewritten(lambda h, a: a["population.mates"].fill(12)), "damaged.*population"),
        (rewritten(lambda h, a: h["state"].update(n_gen=5)), "damaged.*history"),
        (rewritten(lambda h, a: h.update(format=5)), "format 5, from a newer idea-fast"),
        (rewritten(lambda h, a: h["settings"].update(n_gen=9)), "n_gen was 9, and is now 8"),
        (rewritten(lambda h, a: h["settings"].update(seed=2)), "seed was 2, and is now 1"),
        (
            rewritten(lambda h, a: h["schema"]["space"]["x1"].update(high=2)),
            "other settings: xu differs",
        ),
        (rewritten(lambda h, a: h["source"].update(problem="dtlz3")), "problem was 'dtlz3'"),
    ],
)
def test_a_file_that_cannot_be_resumed_is_named_and_left_alone(path, damage, cause):
    idea.minimize(small(), **QUICK, checkpoint=path, callback=stop_at(2))
    damage(path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"cannot resume from checkpoint .*run.ckpt.*{cause}"):
        idea.minimize(small(), **QUICK, checkpoint=path)
    assert path.read_bytes() == before
