"""Whole runs on DTLZ2, beside the peers."""

import importlib.util
from functools import partial

import pytest

import idea_fast as idea

from . import peers

# Members, objectives, our generations, and those of a peer that takes seconds for each.
SIZES = [(126, 5, 500, 500), (2002, 10, 100, 100), (10_626, 5, 100, 8)]
SOLVERS = {
    "idea-fast": peers.ours,
    "pygmo MOEA/D": peers.moead,
    "idea-fast, plus": partial(peers.ours, variant="plus"),
    "pygmo NSGA-II": peers.nsga2,
    "idea-fast inside pymoo": peers.adapter,
    "pymoo NSGA-III": peers.nsga3,
    "pymoo RVEA": peers.rvea,
}
QUADRATIC = ("pygmo NSGA-II", "pymoo NSGA-III", "pymoo RVEA")


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("n", "m", "n_gen", "few"), SIZES, ids=[f"{n}x{m}" for n, m, *_ in SIZES])
def test_whole_run(n, m, n_gen, few, solver, timed):
    if "pygmo" in solver and not importlib.util.find_spec("pygmo"):
        pytest.skip("pygmo is not installed")
    n_gen = few if solver in QUADRATIC else n_gen
    quick = n == 126 and "pymoo" not in solver
    rounds = 20 if quick else 1 if "pymoo" in solver or "pygmo" in solver else 3
    F = timed("runs", partial(SOLVERS[solver], n, m, n_gen), rounds=rounds, solver=solver, n=n, m=m)

    n_timed, set_up = n_gen - 1, 0.0
    if SOLVERS[solver] is peers.moead:
        n_timed, set_up = n_gen - 2, peers.moead_set_up(n, m, rounds)
    front = idea.get_problem("dtlz2", n_obj=m).pareto_front()
    igds = {"igd": idea.igd(F, front), "our_igd": idea.igd(peers.ours(n, m, n_gen)(), front)}
    timed.note(n_gen=n_gen, n_timed=n_timed, set_up=set_up, **igds)
