"""`idea-fast compile`: fill the cache, by rehearsing everything that calls a kernel."""

import multiprocessing
import os
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numba
import numpy as np

import idea_kernels as kernels
from idea_kernels._basics import uniform_rows
from idea_kernels._breeding import Box, Crossover, MatingRates, choose_mates, drift, sample, vary
from idea_kernels._runtime import all_threads, cache_folder, came_compiled, progress
from idea_kernels._selection import niches, rays_through

from .. import (
    IDEA,
    Permutation,
    Problem,
    Real,
    get_problem,
    hypervolume,
    igd,
    minimize,
    pick,
    reference_points,
)
from .._core.selection import VARIANTS
from .._core.shortlist import WAYS

_MANY = 1200  # rows: enough for threads
_VERY_MANY = 40_000  # enough for all that `non_dominated` and `pick` do


def _rehearse_variant(variant: str) -> None:
    """Compile a variant's kernels, by a run in which `plus` explores and fills up a thin front."""
    minimize(get_problem("dtlz2", n_obj=3), pop_size=_MANY, n_gen=6, variant=variant, seed=1)


def _rehearse_breeding() -> None:
    for name in ("dtlz2", "wfg4"):
        problem = get_problem(name)
        X = sample(4, box := Box.linear(problem.xl, problem.xu, problem.integrality), 0)
        problem.evaluate(X)
    vary(X, choose_mates(np.arange(4), 4, MatingRates(), 0), Crossover(), box, 0)
    drift(X[:2], 0.0, box, 0, (X, np.arange(4)))
    IDEA(0, [1, 1], n_obj=2, integrality=True).ask()


def _rehearse_repeats_and_screening() -> None:
    options: dict[str, Any] = {"pop_size": 8, "n_gen": 3, "archive": "front"}
    optimiser = IDEA(0, [9, 9], n_obj=2, n_constr=2, integrality=True, **options)
    while not optimiser.done:
        optimiser.tell(X := optimiser.ask(), X)
    minimize(get_problem("dtlz2", n_obj=3), screen=True, max_evals=30, seed=1)


def _rehearse_arrays() -> None:
    variables, names = {"x": Permutation(9), "y": Real(0, 1)}, ["a", "b"]
    optimiser = IDEA.from_variables(variables, objectives=names, pop_size=8, n_gen=3, repair=dict)
    while not optimiser.done:
        optimiser.tell([design["x"][:2] for design in optimiser.ask()])


def _rehearse_sweeps() -> None:
    for m in (2, 3):
        kernels.non_dominated(uniform_rows(0, _MANY, m))
    F = uniform_rows(0, 4, 20)
    for method in ("exact", "approximate"):
        hypervolume(F, ref_point=np.ones(20), method=method)


def _rehearse_searches() -> None:
    F = uniform_rows(0, _MANY, 4)
    igd(F, F)
    pick(uniform_rows(0, _VERY_MANY, 20), 6)
    for way in WAYS:
        pick(F, 3, by=way)
    niches(F, rays_through(reference_points(4, 10)))


def _use_public_kernels(F: Any, owner: Any) -> None:
    kernels.ir_matrix(F)
    kernels.pbi(F, F, owner)
    kernels.ir_fitness(F)
    kernels.cosine_association(F, F)
    kernels.minkowski_association(F + 0.1, F)
    kernels.truncate(F, 4, metric="parallel")
    kernels.non_dominated(F)


def _rehearse_public_kernels() -> None:
    for caller in (_use_public_kernels, numba.njit(_use_public_kernels)):
        caller(uniform_rows(0, _MANY, 10), np.arange(_MANY))
    kernels.pbi(F := uniform_rows(0, _VERY_MANY, 10), F, np.arange(_VERY_MANY))
    Problem(numba.njit(lambda x: x), 0, [1, 1], n_obj=2).evaluate([0, 0])


# This order has the others busy while the first compiles the search, which most of them need.
_FIRST, *_OTHERS = (partial(_rehearse_variant, variant) for variant in VARIANTS)
_REHEARSALS = [
    _FIRST,
    _rehearse_breeding,
    _rehearse_sweeps,
    *_OTHERS,
    _rehearse_public_kernels,
    _rehearse_searches,
    _rehearse_repeats_and_screening,
    _rehearse_arrays,
]


def _perform(rehearsal: Callable[[], None]) -> bool:
    """Run a rehearsal, which calls kernels, and return whether this process has compiled any."""
    with warnings.catch_warnings(), all_threads():
        warnings.filterwarnings("error", "idea-fast cannot keep")
        try:
            rehearsal()
        except RuntimeWarning as full:
            raise OSError(str(full)) from None
    return progress.n_functions > 0


def compile_all(_: object = None) -> None:
    try:
        if not came_compiled():
            cache_folder()
    except OSError as error:
        raise OSError(f"the cache cannot be written ({error}): set NUMBA_CACHE_DIR") from None
    start, n_cores = time.perf_counter(), numba.config.NUMBA_DEFAULT_NUM_THREADS  # type: ignore[attr-defined]
    context, usual = multiprocessing.get_context("spawn"), dict(os.environ)
    try:
        os.environ["NUMBA_NUM_THREADS"] = "2"  # A machine with one core may compile for others.
        with ProcessPoolExecutor(min(n_cores, len(_REHEARSALS)), context) as pool:
            n_compiling = sum(pool.map(_perform, _REHEARSALS))
    finally:
        del os.environ["NUMBA_NUM_THREADS"]
        os.environ.update(usual)
    if came_compiled() and not n_compiling:
        print("Every kernel came compiled with this install.")
    else:
        seconds = time.perf_counter() - start
        print(f"Every kernel is in the cache under {cache_folder()}, after {seconds:.0f} s.")
