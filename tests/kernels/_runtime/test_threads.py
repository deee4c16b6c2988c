"""Threads, forks and stacks. Each case needs a process of its own."""

import pytest

pytestmark = pytest.mark.compiled

RUNS = """
import hashlib, numba, idea_fast as idea
from idea_kernels._runtime import all_threads

def run(_=None):
    digest = hashlib.sha256()
    for name, variant in [("dtlz2", "paper"), ("idtlz2", "paper"), ("wfg3", "plus")]:
        problem = idea.get_problem(name, n_obj=4)
        result = idea.minimize(problem, pop_size=1500, n_gen=12, seed=1, variant=variant)
        digest.update(result.population.X.tobytes() + result.F.tobytes())
    return digest.hexdigest()
"""


def test_the_same_bits_on_1_2_and_5_threads(python):
    script = RUNS + "for n in 1, 2, 5: numba.set_num_threads(n); print(all_threads()(run)())"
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


ON_THREADS = """
import numpy as np
from idea_kernels._runtime import all_threads, linked, parallel_kernel
from idea_kernels._runtime._system import thread_id
from numba import njit, prange

def note(start, stop, nested, doubled, out, threads):
    for i in prange(start, stop):
        threads[i], out[i] = thread_id(), 0.0
        for _ in range(100_000):  # so long that every thread gets a turn
            out[i] = (out[i] + nested[0] * nested[1][i] * (1 + doubled)) / 2

kernel = parallel_kernel(FORM(note))

@linked
def from_compiled_code(values, cost, threads, out):
    kernel(len(values), cost, (2, values), True, out, threads)

for cost in 10, 10**4:
    out, threads = np.empty(2000), np.empty(2000, int)
    with all_threads():
        from_compiled_code(np.arange(2000.0), cost, threads, out)
    print(len(set(threads)) >= 3, np.allclose(out, 4 * np.arange(2000)))
"""


@pytest.mark.parametrize("form", ["", "njit(parallel=True)"])
@pytest.mark.parametrize("layer", ["default", "workqueue"])
def test_large_work_is_shared_out_and_small_work_is_not(layer, form, python, tmp_path):
    (tmp_path / "script.py").write_text(ON_THREADS.replace("FORM", form))
    settings = {"NUMBA_THREADING_LAYER": layer, "NUMBA_CACHE_DIR": str(tmp_path)}
    printed = python("script.py", NUMBA_NUM_THREADS="3", **settings)
    assert printed.split() == ["False", "True", "True", "True"]


OUT_OF_BOUNDS = """
import numpy as np, pytest
from idea_kernels._runtime import parallel_kernel

@parallel_kernel
def overrun(start, stop, out):
    for i in range(start, stop):
        out[i + 1] = 0

for cost in 1, 10**6:
    print(pytest.raises(IndexError, overrun, 99, cost, np.empty(99)).value)
"""


def test_a_bounds_check_is_heard_from_any_thread(python, tmp_path):
    (tmp_path / "script.py").write_text(OUT_OF_BOUNDS)
    assert (
        python("script.py", NUMBA_BOUNDSCHECK="1", NUMBA_CACHE_DIR=str(tmp_path)).count(
            "out of bounds"
        )
        == 2
    )


def test_other_libraries_keep_their_settings(python):
    script = f"""{RUNS}
import multiprocessing, os
environment = dict(os.environ)
run()
numba.threading_layer()  # which raises unless the threads have started
print(numba.get_num_threads(), multiprocessing.get_start_method(allow_none=True))
assert dict(os.environ) == environment
"""
    assert python("-c", script, NUMBA_NUM_THREADS="32").split() == ["32", "None"]


def test_small_calls_start_no_threads(python):
    script = """
import numba, numpy as np, idea_fast as idea, idea_kernels as kernels
F = np.random.default_rng(0).random((30, 3)) + 1
kernels.ir_matrix(F), kernels.pbi(F, F, np.arange(30)), kernels.cosine_association(F, F)
idea.minimize(idea.get_problem("dtlz2", n_obj=5), n_gen=20, variant="plus")
print(numba.np.ufunc.parallel._is_initialized)
"""
    assert python("-c", script).strip() == "False"


@pytest.mark.parametrize("daemons", [False, True])
def test_parallel_models_beside_our_kernels_under_workqueue(daemons, python):
    script = f"""
import threading, numba, numpy as np, idea_fast as idea

@numba.njit(parallel=True)
def model(X):
    F = np.empty((len(X), 3))
    for i in numba.prange(len(X)):
        F[i] = X[i, :3] + X[i, 3:].sum()
    return F

def run(problem):
    done.append(idea.minimize(problem, pop_size=3000, n_gen=60).n_gen)

done, theirs = [], idea.Problem(model, 0, np.ones(8), n_obj=3, vectorized=True)
others = [threading.Thread(target=run, args=[theirs], daemon={daemons}) for _ in range(2)]
for other in others:
    other.start()
while any(other.is_alive() for other in others):
    run(idea.get_problem("dtlz2", n_obj=5))
print(len(done) > 2, set(done))
"""
    printed = python("-c", script, NUMBA_THREADING_LAYER="workqueue", NUMBA_NUM_THREADS="2")
    assert printed.strip() == "True {60}"


@pytest.mark.parametrize("layer", ["default", "workqueue"])
def test_a_child_that_imports_us_only_after_the_fork(layer, python):
    script = f"""
import multiprocessing, os, numba, numpy as np
numba.njit(parallel=True)(lambda x: x.sum())(np.ones(9))

def child():
    exec({RUNS!r} + "run()", {{}})

process = multiprocessing.get_context("fork").Process(target=child)
process.start()
process.join()
if not (child_id := os.fork()):
    child()
    os._exit(0)
print(process.exitcode, os.waitpid(child_id, 0)[1])
"""
    assert python("-c", script, NUMBA_THREADING_LAYER=layer, NUMBA_NUM_THREADS="2") == "0 0\n"


def test_a_small_stack_holds_the_widest_problems(python, tmp_path):
    script = """
import threading, numpy as np, idea_fast as idea, idea_kernels as kernels

def work():
    for name, m, n_var in ("idtlz2", 15, 24), ("dtlz2", 500, 509), ("wfg4", 3, 10_000):
        for variant in "paper", "plus":
            problem = idea.get_problem(name, n_obj=m, n_var=n_var)
            size = 20 if m == 3 else 500
            result = idea.minimize(problem, pop_size=size, n_gen=3, variant=variant)
            idea.pick(result, 3), kernels.truncate(result.population.F, 5)
    print("done")

threading.stack_size(128 * 1024)
threading.Thread(target=work).start()
"""
    assert python("-c", script).strip() == "done"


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
