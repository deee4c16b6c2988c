"""Both variants beside pygmo's MOEA/D, and how `paper` grows. All cases take turns."""

from functools import partial

import pytest

from . import peers

# Members, objectives and generations; and the turns that each size takes.
SIZES = {(126, 5, 500): 15, (2002, 10, 100): 9, (10_626, 5, 100): 5}
SOLVERS = {"pygmo": peers.moead, "paper": peers.ours, "plus": partial(peers.ours, variant="plus")}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("size", [size for size, n_turns in SIZES.items() for _ in range(n_turns)])
def test_beside_pygmo(size, solver, timed):
    pytest.importorskip("pygmo")
    n, m, n_gen = size
    SOLVERS[solver](n if solver != "pygmo" else 126, m, 20)()
    with peers.generations_stamped(solver) as stamps:
        prepare = partial(SOLVERS[solver], *size)
        timed("published", prepare, rounds=1, solver=solver, n=n, m=m, n_gen=n_gen)
    timed.note(generation=peers.a_generation(stamps, n_gen))


@pytest.mark.parametrize("n", [126, 5])
@pytest.mark.parametrize("turn", range(15))
def test_the_drivers_own_cost(turn, n, timed):
    prepare = partial(peers.ours, n, 5, 500)
    timed("overhead", prepare, rounds=1, case=f"N = {n}", n_gen=500)
