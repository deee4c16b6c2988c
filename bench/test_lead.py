"""The lead of `plus` with many objectives, and what a model's other traits cost."""

import time
from functools import partial

import numpy as np
import pytest

import idea_fast as idea

from . import peers
from .models import MODELS, N_OBJ

N_GEN, N_TURNS = 200, 9
SIZES = [(3432, 8), (2002, 10), (3060, 15), (10_626, 5)]
SOLVERS = {
    "plus": partial(peers.ours, variant="plus"),
    "pygmo": peers.moead,
    "vamos": peers.vamos_moead,
}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("n", "m"), SIZES)
@pytest.mark.parametrize("turn", range(N_TURNS))
def test_lead(turn, n, m, solver, timed):
    if solver != "plus":
        pytest.importorskip(solver)
    if solver == "vamos" and n > 5000:
        pytest.skip("too large a set-up")
    SOLVERS[solver](126, 5, 5)()
    with peers.generations_stamped(solver) as stamps:
        prepare = partial(SOLVERS[solver], n, m, N_GEN)
        F = timed("lead", prepare, rounds=1, solver=solver, n=n, m=m, n_gen=N_GEN)
    front = idea.get_problem("dtlz2", n_obj=m).pareto_front()
    timed.note(generation=peers.a_generation(stamps, N_GEN), igd=idea.igd(F, front))


@pytest.mark.parametrize("case", MODELS)
@pytest.mark.parametrize("turn", range(9))
def test_model(turn, case, timed):
    ours = partial(peers.ours, 4845, N_OBJ, problem=MODELS[case], variant="plus", seed=turn)
    ours(10)()
    timed("models", partial(ours, N_GEN), rounds=1, case=case, n_gen=N_GEN)


@pytest.mark.parametrize("variant", ["paper", "plus"])
@pytest.mark.parametrize(
    ("m", "n_var"), [(15, 24), (30, 39), (50, 59), (100, 109), (5, 1000), (5, 10_000)]
)
def test_extremes(m, n_var, variant, timed):
    problem, n, n_gen = idea.get_problem("dtlz2", n_obj=m, n_var=n_var), 3000, 100
    prepare = partial(peers.ours, n, m, n_gen, problem=problem, variant=variant)
    F = timed("extremes", prepare, rounds=1, m=m, n_var=n_var, variant=variant, n_gen=n_gen)
    X, start = np.full((n, n_var), 0.3), time.perf_counter()
    problem._model.evaluate(X)
    timed.note(
        evaluation=time.perf_counter() - start,
        distance=np.linalg.norm(F, axis=1).mean() - 1,
        igd=idea.igd(F, problem.pareto_front()),
    )
