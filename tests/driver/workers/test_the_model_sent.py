"""Workers run the model as the script holds it, and draw random numbers of their own."""

import textwrap

import numba
import numpy as np
import pytest

import idea_fast as idea
from idea_fast._support.faults import is_users_file

from ..problems import small

pytestmark = pytest.mark.compiled

SIM = """
import ctypes, functools, threading
from numba import njit
from settings import CASES

LOAD, LIBC = 1, ctypes.CDLL(None)

class Solver:
    tolerance = 1
    def __init__(self):
        self.lock, self.steps = threading.Lock(), 1
    @property
    def work(self):
        return self.steps

SOLVER = Solver()

def replaced():
    return 1

@functools.cache
def with_a_default(factor=1):
    return factor

@njit
def compiled():
    return LOAD

def edited():
    return 1

def model(x):
    import late
    with SOLVER.lock:
        return [LOAD, len(CASES), Solver.tolerance, SOLVER.work, replaced(), with_a_default(),
                compiled(), edited(), late.PRICE, LIBC.abs(-1) + x[1:].size]
"""

SCRIPT = """
import concurrent.futures as futures, multiprocessing, pathlib, idea_fast as idea
import late, settings, sim

def run(**where):
    problem = idea.Problem(sim.model, 0, [1, 1], n_obj=10)
    print(*idea.minimize(problem, pop_size=4, n_gen=1, **where).F[0].astype(int), sep="")

if __name__ == "__main__":
    {start}
    sim.LOAD = sim.Solver.tolerance = sim.SOLVER.steps = late.PRICE = 2
    settings.CASES.append(2)
    sim.replaced = lambda: 2
    sim.with_a_default.__wrapped__.__defaults__ = (2,)
    sim.edited.__code__ = (lambda: 2).__code__
    pathlib.Path("late.py").write_text("PRICE = 333")
    run(**where)
    late.PRICE = 4
    run(**where)
"""

STARTS = {
    "ours": "where = {'timeout': 600}",
    "a pool that has forked already": (
        "pool = futures.ProcessPoolExecutor(1, multiprocessing.get_context('fork')); "
        "pool.submit(int).result(); where = {'executor': pool}"
    ),
    "dask": (
        "import distributed; where = {'executor': distributed.Client(n_workers=1, "
        "threads_per_worker=2, host='127.0.0.1', protocol='tcp://', dashboard_address=None)}"
    ),
}


@pytest.mark.parametrize("start", STARTS.values(), ids=STARTS)
def test_the_state_of_the_users_modules_goes_with_the_model(start, python, tmp_path):
    files = {"sim": SIM, "settings": "CASES = [1]", "late": "PRICE = 1"}
    for name, text in {**files, "study": SCRIPT.format(start=start)}.items():
        (tmp_path / f"{name}.py").write_text(text)
    assert python("study.py").split() == ["2222222222", "2222222242"]


NOTEBOOK = """
import multiprocessing, concurrent.futures, idea_fast as idea
ENGINE = None
def start():
    global ENGINE
    ENGINE = 7
pool = concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("fork"), start)
def run():
    problem = idea.Problem(model, 0, [1], n_obj=2)
    print(*idea.minimize(problem, n_gen=1, pop_size=4, executor=pool).F[0].astype(int), sep="")
LOAD = 1
def sag(): return LOAD
def model(x): return ENGINE, sag()
run()
LOAD = 2
run()
def sag(): return LOAD + 1
run()
"""


def test_a_live_pool_gets_the_latest_cells_and_keeps_what_its_initializer_set(python):
    assert python("-c", NOTEBOOK).split() == ["71", "72", "73"]


SHARED = """
import concurrent.futures as futures, copy, distributed, idea_fast as idea, sim
from idea_fast._workers.parcel import Parcel, opened

def evaluate(parcel):
    with opened(parcel) as problem:
        return int(problem.evaluate([0])[0])

if __name__ == "__main__":
    parcels = []
    for sim.LOAD in 2, 3:
        parcels.append(Parcel.of(idea.Problem(sim.model, 0, [1], n_obj=2)))
    with distributed.Client(n_workers=1, threads_per_worker=3, host="127.0.0.1",
                            protocol="tcp://", dashboard_address=None) as client:
        print(*client.gather(client.map(evaluate, parcels * 6, pure=False)), sep="")
"""


def test_runs_that_share_a_process_take_turns_with_its_modules(python, tmp_path):
    model = "import time\nLOAD = 1\ndef model(x): return time.sleep(0.01) or LOAD, 0"
    (tmp_path / "sim.py").write_text(model)
    (tmp_path / "study.py").write_text(SHARED)
    assert python("study.py").strip() == "23" * 6


NOISY = """
import os, random, numpy as np
from numpy.random import random as bound
from scipy import stats

np.random.seed(0), random.seed(0)
RNG, LEGACY, OWN = np.random.default_rng(0), np.random.RandomState(0), random.Random(0)
FROZEN = stats.norm()
LEGACY.normal()

def model(x):
    if x[0] == 1:
        os._exit(1)
    drawn = [RNG.random(), LEGACY.normal(), OWN.random(), np.random.random(), random.random(),
             FROZEN.rvs(), RNG.spawn(1)[0].random()]
    state = np.random.get_state()
    np.random.seed(1)
    fixed = bound()
    np.random.set_state(state)
    return [*drawn, fixed]
"""


def test_no_two_workers_draw_the_same_numbers_and_a_script_repeats(python, tmp_path):
    """The second design ends its worker, so another takes the third."""
    (tmp_path / "noisy.py").write_text(NOISY)
    script = """
        import idea_fast as idea, noisy
        options = dict(pop_size=3, n_gen=1, x0=[[0], [1], [0]], archive="all", on_error="skip")
        problem = idea.Problem(noisy.model, 0, [1], n_obj=8)
        F = idea.minimize(problem, **options, workers=1).archive.F
        print(*F[0], *F[2])
    """
    first, again = (python("-c", textwrap.dedent(script)) for _ in range(2))
    one, other = np.array(first.split(), float).reshape(2, 8)
    assert (one != other).tolist() == [True] * 7 + [False]
    assert first == again


def test_only_code_from_no_package_index_is_the_users(tmp_path, monkeypatch):
    for name, files in {"theirs": ["RECORD"], "mine": ["RECORD", "direct_url.json"]}.items():
        (tmp_path / f"{name}-1.dist-info").mkdir()
        for file in files:
            (tmp_path / f"{name}-1.dist-info" / file).write_text(f"{name}/__init__.py,,\n")
    monkeypatch.syspath_prepend(tmp_path)
    files = [tmp_path / name / "a.py" for name in ("mine", "loose", "theirs")]
    files += [np.__file__, textwrap.__file__, idea.__file__]
    assert [is_users_file(str(file)) for file in files] == [True] * 2 + [False] * 4


PRICE = 1.0


def test_a_recompiled_model_is_the_one_evaluated(monkeypatch):
    model = numba.njit(lambda x: (x * PRICE, x[0]))
    assert small(model, n_constr=1).evaluate([1, 1, 1])[0][0] == 1
    monkeypatch.setitem(globals(), "PRICE", 5.0)
    model.recompile()
    assert small(model, n_constr=1).evaluate([1, 1, 1])[0][0] == 5
