"""Orders, subsets and shares, beside pymoo and genoxide with the same compiled models."""

import time
from functools import partial
from statistics import median

import numpy as np
import pytest
from numba import njit

import idea_fast as idea

from . import discrete, discrete_peers

N_EVALS, SEEDS = 100_000, range(1, 6)
PEERS = {
    "genoxide NSGA-II": partial(discrete_peers.in_genoxide, "NSGA-II"),
    "genoxide MOEA/D": partial(discrete_peers.in_genoxide, "MOEA/D"),
    "pymoo": discrete_peers.in_pymoo,
}


def ours(case, n, n_evals, seed):
    problem = case.problem()
    return lambda: idea.minimize(problem, pop_size=n, max_evals=n_evals, seed=seed).F


def clocked(run):
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


@pytest.mark.parametrize("name", discrete.DRAWS)
def test_fronts(name, timed):
    pytest.importorskip("genoxide")

    def score(solver, prepare):
        runs = (
            prepare(case, 200, N_EVALS, seed) for seed in SEEDS[: 1 if solver == "pymoo" else 5]
        )
        return median(discrete.score(run(), name) for run in runs)

    def scores():
        return {solver: score(solver, prepare) for solver, prepare in solvers.items()}

    case, solvers = discrete.instance(name), {"idea-fast": ours, **PEERS}
    timed.note(scores=timed("discrete_fronts", lambda: scores, rounds=1, problem=name))


@pytest.mark.parametrize("name", discrete.DRAWS)
def test_times(name, timed):
    """pymoo is timed once, and without its check for repeats, which is its fastest setting."""
    pytest.importorskip("genoxide")
    case, quick = discrete.instance(name), {"idea-fast": ours, **PEERS}
    slow = quick.pop("pymoo")
    for prepare in quick.values():
        prepare(case, 2000, 6000, 0)()

    def times():
        turns = [[clocked(run(case, 2000, N_EVALS, k)) for run in quick.values()] for k in SEEDS]
        pymoos = clocked(slow(case, 2000, N_EVALS, 1, allows_repeats=True))
        return dict(zip(quick, np.median(turns, axis=0), strict=True)) | {"pymoo": pymoos}

    timed.note(times=timed("discrete_times", lambda: times, rounds=1, problem=name))


@njit
def ends(design):
    return design.x[0] + design.x[1] + design.x[2] / 3, design.x[-1] - design.x[0]


@pytest.mark.parametrize("kind", [idea.Permutation, idea.Subset, idea.Weights])
def test_items(kind, timed):
    def seconds(n):
        problem = idea.Problem.from_variables(ends, {"x": kind(n)}, objectives=["a", "b"])
        run = partial(idea.minimize, problem, pop_size=200, n_gen=50, seed=1)
        return min(clocked(run) for _ in range(4)) / 50

    def times():
        return {f"{n:,} items": seconds(n) for n in (100, 1000, 10_000)}

    timed.note(times=timed("items", lambda: times, rounds=1, kind=kind.__name__))


@njit
def in_arrays(x):
    return x[0] * x[1] + x[3], x[1] * (1 - x[2]) + x[4], (1 - x[0]) * x[2] + x[5]


@njit
def in_names(d):
    return d.a * d.b + d.d, d.b * (1 - d.c) + d.e, (1 - d.a) * d.c + d.f


NAMED = {
    "in arrays": idea.Problem(in_arrays, 0, np.ones(6), n_obj=3),
    "in names": idea.Problem.from_variables(
        in_names, dict.fromkeys("abcdef", idea.Real(0, 1)), objectives=list("xyz")
    ),
}


@pytest.mark.parametrize("case", NAMED)
@pytest.mark.parametrize("turn", range(15))
def test_names(turn, case, timed):
    run = partial(idea.minimize, NAMED[case], pop_size=2000, seed=turn)
    run(n_gen=5)
    timed("names", lambda: partial(run, n_gen=100), rounds=1, case=case, n_gen=100)
