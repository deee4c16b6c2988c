"""Whole runs on DTLZ2, beside the peers."""

import importlib.util
from functools import cache, partial

import pytest

import idea_fast as idea

from . import peers

# Members, objectives, our generations, and those of a solver that is far slower.
SIZES = [(126, 5, 500, 500), (2002, 10, 100, 30), (10_626, 5, 100, 8)]
CLOSE = {
    "idea-fast": peers.ours,
    "idea-fast, plus": partial(peers.ours, variant="plus"),
    "pygmo MOEA/D, realb=1": peers.moead,
}
DISTANT = {
    "pygmo MOEA/D, default": peers.default_moead,
    "pygmo NSGA-II": peers.nsga2,
    "idea-fast inside pymoo": peers.adapter,
    "pymoo NSGA-III": peers.nsga3,
    "pymoo RVEA": peers.rvea,
}
# The close ones take turns, since they differ by less than the machine drifts in a minute.
CASES = [
    pytest.param(*size, solver, id=f"{size[0]}x{size[1]}-{solver}-{turn}")
    for size in SIZES
    for turn in range(15 if size[0] < 1000 else 3)
    for solver in (CLOSE if turn else CLOSE | DISTANT)
]


@cache
def our_igd(n, m, n_gen):
    return idea.igd(peers.ours(n, m, n_gen)(), idea.get_problem("dtlz2", n_obj=m).pareto_front())


@pytest.mark.parametrize(("n", "m", "n_gen", "few", "solver"), CASES)
def test_whole_run(n, m, n_gen, few, solver, timed):
    if "pygmo" in solver and not importlib.util.find_spec("pygmo"):
        pytest.skip("pygmo is not installed")
    prepare, n_gen = (CLOSE | DISTANT)[solver], few if solver in DISTANT else n_gen
    F = timed("runs", partial(prepare, n, m, n_gen), rounds=1, solver=solver, n=n, m=m)

    n_timed, set_up = n_gen - 1, 0.0
    if "MOEA/D" in solver:
        n_timed, set_up = n_gen - 2, peers.set_up(prepare, n, m)
    igd = idea.igd(F, idea.get_problem("dtlz2", n_obj=m).pareto_front())
    timed.note(n_gen=n_gen, n_timed=n_timed, set_up=set_up, igd=igd, our_igd=our_igd(n, m, n_gen))
