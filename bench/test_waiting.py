"""What a user waits for: a front of a given quality, set-up included."""

import time
from contextlib import redirect_stdout
from functools import cache, partial

import numpy as np
import pytest

import idea_fast as idea
from idea_fast._problems.benchmarks import CATALOGUE

from . import peers

N, M = 10_626, 5
SLACK, PATIENCE = 1.05, 300  # of the IGD; seconds


def clocked(run):
    start = time.perf_counter()
    return run(), time.perf_counter() - start


@cache
def front(name, m):
    return idea.get_problem(name, n_obj=m).pareto_front(n=40_000)


@cache
def target(n, m):
    return SLACK * idea.igd(peers.ours(n, m, 100, variant="plus")(), front("dtlz2", m))


def ladder(solver, budgets):
    """Whole runs, each on a larger budget, since a run may steer by its budget."""
    return lambda n, m: (clocked(lambda b=budget: solver(n, m, b)()) for budget in budgets)


def growing(n, m, evaluations):
    return peers.ours(n, m, None, variant="plus", grow=True, max_evals=evaluations * n)


def stepwise_nsga3(n, m):
    from pymoo.algorithms.moo.nsga3 import NSGA3
    from pymoo.problems import get_problem

    algorithm, seconds = clocked(
        lambda: NSGA3(idea.reference_points(m, n), eliminate_duplicates=False)
    )
    algorithm.setup(get_problem("dtlz2", n_var=m + 9, n_obj=m), termination=("n_gen", 999), seed=1)
    while seconds < PATIENCE:
        seconds += clocked(algorithm.next)[1]
        yield algorithm.pop.get("F"), seconds


OURS = 20, 25, 30, 40, 50, 60, 80, 100
SOLVERS = {
    "idea-fast, plus, grow=True": ladder(growing, OURS),
    "idea-fast, plus": ladder(partial(peers.ours, variant="plus"), OURS),
    "idea-fast, paper": ladder(peers.ours, OURS),
    "idea-fast inside pymoo, plus": ladder(partial(peers.adapter, variant="plus"), OURS),
    "pygmo MOEA/D, PBI": ladder(
        partial(peers.moead, weight_generation="grid", decomposition="bi"), [200]
    ),
    "genoxide MOEA/D": ladder(peers.genoxide_moead, [50, 100]),
    "VAMOS MOEA/D": ladder(peers.vamos_moead, (*OURS, 150, 200)),
    "pymoo NSGA-III": stepwise_nsga3,
}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("n", "m"), [(1001, M), (N, M), (2002, 10)])
def test_time_to_a_front(n, m, solver, timed):
    if "MOEA/D" in solver:
        pytest.importorskip(solver.split()[0].lower())
    if "genoxide" in solver and m > 6:
        pytest.skip("too many objectives for it")
    next(SOLVERS[solver](1001, M))  # large enough to load what threads and sectors need

    def climb():
        for F, seconds in SOLVERS[solver](n, m):
            if (igd := idea.igd(F, front("dtlz2", m))) <= target(n, m) or seconds > PATIENCE:
                break
        return {"waited": seconds, "igd": igd, "target": target(n, m)}

    timed.note(**timed("waiting", lambda: climb, rounds=1, n=n, m=m, solver=solver))


@pytest.mark.parametrize("name", [name for name in CATALOGUE if name != "wfg1-rounded"])
@pytest.mark.parametrize("seed", range(1, 6))
def test_growing(seed, name, timed):
    ours = partial(peers.ours, N, M, problem=name, variant="plus", seed=seed)

    def both():
        runs = ours(None, grow=True, max_evals=25 * N), ours(100)
        (grown, short), (fixed, long) = map(clocked, runs)
        ratio = idea.igd(grown, front(name, M)) / idea.igd(fixed, front(name, M))
        return {"igd": ratio, "sooner": long / short}

    timed.note(**timed("growing", lambda: both, rounds=1, problem=name))


@pytest.mark.parametrize(("n", "m", "n_turns"), [(126, 5, 9), (2002, 10, 3), (N, 5, 3)])
def test_drop_in(n, m, n_turns, timed):
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    from idea_fast.pymoo import IDEA

    problem, directions = get_problem("dtlz2", n_var=m + 9, n_obj=m), idea.reference_points(m, n)

    def script(n_gen=200, **options):
        with redirect_stdout(None):
            return (
                clocked(
                    lambda: minimize(problem, IDEA(directions), ("n_gen", n_gen), seed=1, **options)
                )[1]
                / n_gen
            )

    def turns():
        native = partial(idea.minimize, problem, ref_dirs=directions, n_gen=200, seed=1)
        times = np.median([(clocked(native)[1] / 200, script()) for _ in range(n_turns)], axis=0)
        few = 200 if n < 1000 else 30
        return [
            *times,
            script(few, verbose=True),
            script(few, callback=lambda algorithm: algorithm.opt),
        ]

    script(2, verbose=True)
    timed.note(times=timed("drop_in", lambda: turns, rounds=1, n=n, m=m))
