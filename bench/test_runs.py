"""Whole runs on DTLZ2, beside the peers."""

from functools import cache, partial

import pytest

import idea_fast as idea

from . import peers

# Members, objectives, our generations, and those of a solver that is far slower.
SIZES = [
    (126, 5, 500, 500),
    (1001, 5, 100, 20),
    (3060, 5, 100, 10),
    (2002, 10, 100, 15),
    (10_626, 5, 100, 4),
]
CLOSE = {
    "idea-fast": peers.ours,
    "idea-fast, plus": partial(peers.ours, variant="plus"),
    "pygmo MOEA/D, realb=1": peers.moead,
}
DISTANT = {
    "pygmo MOEA/D, default": peers.default_moead,
    "pygmo NSGA-II": peers.nsga2,
    "genoxide MOEA/D": peers.genoxide_moead,
    "VAMOS MOEA/D": peers.vamos_moead,
    "VAMOS RVEA": peers.vamos_rvea,
    "idea-fast inside pymoo": peers.adapter,
    "pymoo NSGA-III": peers.nsga3,
    "pymoo RVEA": peers.rvea,
}
# The close ones take turns, since they differ by less than the machine drifts in a minute.
CASES = [
    pytest.param(*size, solver, id=f"{size[0]}x{size[1]}-{solver}-{turn}")
    for size in SIZES
    for turn in range(15 if size[0] < 1000 else 5 if size[0] < 3000 else 3)
    for solver in (CLOSE if turn else CLOSE | DISTANT)
]


@cache
def our_igd(n, m, n_gen):
    return idea.igd(peers.ours(n, m, n_gen)(), idea.get_problem("dtlz2", n_obj=m).pareto_front())


@pytest.mark.parametrize(("n", "m", "n_gen", "few", "solver"), CASES)
def test_whole_run(n, m, n_gen, few, solver, timed):
    library = solver.split()[0].lower()
    if library in ("genoxide", "pygmo", "vamos"):
        pytest.importorskip(library)
    if library in ("genoxide", "vamos") and (n > 5000 or (library == "genoxide" and m > 6)):
        pytest.skip("too many objectives for it, or too long or large a set-up")
    prepare, n_gen = (CLOSE | DISTANT)[solver], few if solver in DISTANT else n_gen
    n_timed, set_up = n_gen - 1, 0.0
    if library in ("genoxide", "vamos"):
        prepare(126, 5, 3)()
        n_gen = max(n_gen, 100)  # so that the set-up is a small part
        if solver != "VAMOS MOEA/D":
            n_timed, set_up = n_gen - 1, min(peers.set_up(prepare, n, m) for _ in range(2))

    with peers.generations_stamped(library if "MOEA/D" in solver else None) as stamps:
        F = timed("runs", partial(prepare, n, m, n_gen), rounds=1, solver=solver, n=n, m=m)
    timed.note(generation=peers.a_generation(stamps, n_gen))
    igd = idea.igd(F, idea.get_problem("dtlz2", n_obj=m).pareto_front())
    timed.note(n_gen=n_gen, n_timed=n_timed, set_up=set_up, igd=igd, our_igd=our_igd(n, m, n_gen))
