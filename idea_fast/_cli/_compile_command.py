"""`idea-fast compile`: fill the cache, by rehearsing everything that calls a kernel."""

import multiprocessing
import operator
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numba
import numpy as np

from idea_kernels import ir_fitness, ir_matrix, non_dominated, pbi, truncate
from idea_kernels._basics import uniform_rows
from idea_kernels._breeding import Box, Crossover, choose_mates, kinds_of, sample, vary
from idea_kernels._runtime import cache_folder, load_threads
from idea_kernels._selection import niches, rays_through

from .._analysis import WAYS, hypervolume, igd, reference_points
from .._problems import get_problem
from .._results import pick
from .._run import IDEA, VARIANTS, minimize

_MANY = 1200  # rows: enough for threads
_VERY_MANY = 40_000  # enough for all that `non_dominated` and `pick` do


def _rehearse_variant(variant: str) -> None:
    minimize(get_problem("dtlz2"), pop_size=_MANY, n_gen=2, variant=variant)


def _rehearse_breeding() -> None:
    for name in ("dtlz2", "wfg4"):
        problem = get_problem(name)
        X = sample(4, box := Box.linear(problem.xl, problem.xu, problem.integrality), 0)
        problem.evaluate(X)
    parents = choose_mates(neighbours := np.arange(4), 4, 0.5, 0)
    vary(X, parents, Crossover(), box, 0)
    kinds_of(parents, neighbours)
    IDEA(0, [1, 1], n_obj=2, integrality=True).ask()


def _rehearse_repeats() -> None:
    optimiser = IDEA(0, [9, 9], n_obj=2, integrality=True, pop_size=8, n_gen=3, archive="front")
    while not optimiser.done:
        optimiser.tell(optimiser.ask())


def _rehearse_sweeps() -> None:
    for m in (2, 3):
        non_dominated(uniform_rows(0, _MANY, m))
    F = uniform_rows(0, 4, 20)
    for method in ("exact", "approximate"):
        hypervolume(F, ref_point=np.ones(20), method=method)


def _rehearse_searches() -> None:
    F = uniform_rows(0, _MANY, 4)
    igd(F, F)
    pick(uniform_rows(0, _VERY_MANY, 20), 6)
    ir_fitness(F)
    ir_matrix(F[:4])
    pbi(F, F, np.arange(_MANY))
    truncate(F, 4, metric="parallel")
    for way in WAYS:
        pick(F, 3, by=way)
    niches(F, rays_through(reference_points(4, 10)))


# In an order that has the others busy while the first compiles the search, which most of them need.
_FIRST, *_OTHERS = (partial(_rehearse_variant, variant) for variant in VARIANTS)
_REHEARSALS = [
    _FIRST,
    _rehearse_breeding,
    _rehearse_sweeps,
    *_OTHERS,
    _rehearse_searches,
    _rehearse_repeats,
]


def compile_all() -> None:
    if (folder := cache_folder()) is None:
        raise OSError("no folder for the cache is writable: set NUMBA_CACHE_DIR to one that is")
    start, n_cores = time.perf_counter(), numba.config.NUMBA_DEFAULT_NUM_THREADS  # type: ignore[attr-defined]
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(min(n_cores, len(_REHEARSALS)), context) as pool:
        done = pool.map(operator.call, _REHEARSALS)
        load_threads()
        list(done)
    print(
        f"Every kernel is in the cache under {folder}, after {time.perf_counter() - start:.0f} s."
    )
