"""Threads, forks and the cache. Each case needs a process of its own."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from ...conftest import ROOT

pytestmark = pytest.mark.compiled

RUNS = """
import hashlib, numba, idea_fast as idea

def run(_=None):
    digest = hashlib.sha256()
    for name, variant in [("dtlz2", "paper"), ("idtlz2", "paper"), ("wfg3", "plus")]:
        problem = idea.get_problem(name, n_obj=4)
        result = idea.minimize(problem, pop_size=1500, n_gen=12, seed=1, variant=variant)
        digest.update(result.population.X.tobytes() + result.F.tobytes())
    return digest.hexdigest()
"""


def test_the_same_bits_on_1_2_and_5_threads(python):
    script = RUNS + "for n in 1, 2, 5: numba.set_num_threads(n); print(run())"
    digests = python("-c", script, NUMBA_NUM_THREADS="5").split()
    assert digests == digests[:1] * 3


@pytest.mark.parametrize("layer", ["omp", "workqueue"])
def test_several_python_threads_and_a_pool_forked_after_a_run(python, layer):
    if layer == "omp":
        pytest.importorskip("numba.np.ufunc.omppool", exc_type=ImportError)
    script = f"""{RUNS}
import multiprocessing, concurrent.futures
print(run())
assert numba.threading_layer() == {layer!r}
with concurrent.futures.ThreadPoolExecutor(3) as threads:
    print(*threads.map(run, range(3)))
with concurrent.futures.ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
    print(*pool.map(run, range(2)))
"""
    digests = python("-c", script, NUMBA_THREADING_LAYER=layer, NUMBA_NUM_THREADS="2").split()
    assert digests == digests[:1] * 6


def test_a_real_ctrl_c_at_any_moment_returns_a_result(python):
    script = """
import os, signal, threading, warnings, idea_fast as idea
warnings.simplefilter("ignore")
signal.signal(signal.SIGINT, signal.default_int_handler)
for i in range(30):
    def press_soon(opt):
        if opt.n_gen == 3:
            threading.Timer(0.005 + i / 2000, os.kill, (os.getpid(), signal.SIGINT)).start()
    size = 100 if i % 2 else 1500
    options = {"pop_size": size, "n_gen": 10**6, "callback": press_soon}
    print(idea.minimize(idea.get_problem("dtlz2"), **options).interrupted)
print(signal.getsignal(signal.SIGINT) is signal.default_int_handler)
"""
    assert python("-c", script).split() == ["True"] * 31


@pytest.fixture
def package(tmp_path):
    """A copy of the kernels, which `python` imports instead since it runs in that folder."""
    ignore = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(ROOT / "kernels/idea_kernels", tmp_path / "idea_kernels", ignore=ignore)


PROBE = """
import numpy as np
from idea_kernels._selection import positive_frame
frame = positive_frame(np.array([[3.0], [5.0]]), np.array([np.inf]))
print(frame.ideal[0], len(positive_frame.compiled.stats.cache_hits))
"""


def test_an_edit_to_a_callee_in_another_file_is_never_missed(python, package):
    assert python("-c", PROBE).split() == ["3.0", "0"]
    assert python("-c", PROBE).split() == ["3.0", "1"]
    callee = package / "_basics/_arrays.py"
    callee.write_text(
        callee.read_text().replace("    return box\n", "    box[0, 0] -= 1\n    return box\n")
    )
    assert python("-c", PROBE).split() == ["2.0", "0"]


def test_with_no_writable_cache_it_still_runs(python, package):
    for folder in package.glob("_*/"):
        obstacle = folder / "__pycache__"
        obstacle.touch()  # a file where each folder would go, as permissions do not stop root
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(obstacle / "x"))
    for _ in range(2):
        assert python("-c", PROBE, **nowhere).split() == ["3.0", "0"]


def test_import_leaves_numba_and_the_optional_packages_alone(python):
    script = """
import sys, numba
settings = dict(vars(numba.config))
import idea_fast
assert vars(numba.config) == settings
assert not numba.np.ufunc.parallel._is_initialized
print(*{"pymoo", "matplotlib", "dask", "scipy.stats", "moocore", "tqdm"} & set(sys.modules))
"""
    assert python("-c", script).split() == []


def test_of_processes_on_one_empty_cache_one_compiles_and_all_agree(python, tmp_path):
    def start(_):
        return python("-c", PROBE, NUMBA_CACHE_DIR=str(tmp_path / "cache")).strip()

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(start, range(4))) == ["3.0 0", "3.0 1", "3.0 1", "3.0 1"]
