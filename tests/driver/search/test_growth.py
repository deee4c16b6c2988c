import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import idea_fast as idea

from ..problems import DTLZ2, assert_same_run, fenced_plane, like_dtlz2, small

pytestmark = pytest.mark.compiled

N = 2000


def sizes_of(problem=DTLZ2, **options):
    """The result, and each generation's members and children."""
    members = []
    result = idea.minimize(
        problem,
        grow=True,
        seed=1,
        callback=lambda o: members.append(len(o.population.X)),
        **options,
    )
    return result, members, np.diff(result.history.n_eval, prepend=0)


@pytest.mark.parametrize(
    "budget",
    [
        {"n_gen": 40},
        {"max_evals": 12 * N},
        {"max_time": 1.0},
        {},
        {"n_gen": 40, "max_evals": 5 * N},
    ],
    ids=str,
)
def test_it_starts_small_and_ends_whole(budget, variant):
    result, members, children = sizes_of(pop_size=N, variant=variant, **budget)
    assert (members[0], members[-1], children.max()) == (153, N, N)
    assert members == sorted(members)
    assert result.n_eval == budget.get("max_evals", result.n_eval)
    assert "max_evals" in budget or result.n_gen == budget.get(
        "n_gen", result.n_gen if budget else 500
    )


@pytest.mark.parametrize(
    "budget", [{"n_gen": 1}, {"n_gen": 2}, {"max_evals": N}, {"max_evals": N + 200}], ids=str
)
def test_the_smallest_budgets_still_end_whole(budget):
    assert len(sizes_of(pop_size=N, **budget)[0].population.X) == N


def test_a_quarter_of_the_evaluations_gives_the_same_front(variant):
    problem = idea.get_problem("wfg4", n_obj=3)
    options = {"pop_size": 3003, "variant": variant, "seed": 1}
    grown = idea.minimize(problem, grow=True, max_evals=25 * 3003, **options)
    short, long = (idea.minimize(problem, n_gen=n_gen, **options) for n_gen in (25, 100))
    grown, short, long = (
        idea.igd(run.F, problem.pareto_front(n=30_000)) for run in (grown, short, long)
    )
    assert grown < {"paper": 1.5, "plus": 1.25}[variant] * long
    assert grown < short


def test_a_small_population_has_nothing_to_grow_from():
    assert_same_run(
        *(idea.minimize(DTLZ2, pop_size=40, n_gen=9, seed=1, grow=g) for g in (True, False))
    )


def test_constraints_hold(variant):
    result, members, _ = sizes_of(
        small(fenced_plane, n_constr=1), pop_size=600, n_gen=20, variant=variant
    )
    assert (members[-1], result.feasible, result.history.n_feasible[-1]) == (600, True, 600)


def test_no_row_of_a_start_is_thrown_away_unseen(rng):
    x0 = rng.random((400, DTLZ2.n_var))
    opt = idea.IDEA(DTLZ2.xl, DTLZ2.xu, n_obj=3, pop_size=N, grow=True, x0=x0)
    opt.tell(DTLZ2.evaluate(opt.ask()))
    assert_array_equal(opt.population.X, x0)


def test_the_users_directions_steer_every_stage():
    directions = idea.reference_points(3, 1000) + np.eye(3)[0]
    shares = []

    def watch(opt):
        F = opt.population.F
        shares.append(np.mean(F[:, 0] > 0.4 * F.sum(axis=1)))

    idea.minimize(
        DTLZ2,
        ref_dirs=directions,
        grow=True,
        n_gen=100,
        refill=False,
        variant="plus",
        seed=1,
        callback=watch,
    )
    assert min(shares[60], shares[-1]) > 0.9


def test_a_run_stopped_early_returns_what_it_has():
    result = idea.minimize(DTLZ2, pop_size=N, grow=True, callback=lambda opt: opt.n_gen == 5)
    assert (len(result.population.X), result.n_gen) == (153, 5)


def test_ask_and_tell_checkpoints_and_pickles_all_give_the_same_run(variant, tmp_path):
    options = {"pop_size": N, "n_gen": 30, "grow": True, "seed": 1, "variant": variant}
    problem = like_dtlz2(DTLZ2.evaluate)
    whole = idea.minimize(problem, **options)

    opt = idea.IDEA(DTLZ2.xl, DTLZ2.xu, n_obj=3, **options)
    while not opt.done:
        X, opt = opt.ask(), pickle.loads(pickle.dumps(opt))
        opt.tell(DTLZ2.evaluate(X))
    assert_same_run(opt.result(), whole)

    for _ in range(6):
        resumed = idea.minimize(
            problem, **options, checkpoint=tmp_path / "run.npz", callback=lambda o: o.n_gen % 5 == 0
        )
    assert_same_run(resumed, whole)
    with pytest.raises(ValueError, match="grow was True, and is now False"):
        idea.minimize(problem, **options | {"grow": False}, checkpoint=tmp_path / "run.npz")


def test_bad_input():
    with pytest.raises(TypeError, match="grow must be True or False, not 'yes'"):
        idea.minimize(DTLZ2, grow="yes")
    with pytest.raises(
        ValueError, match="max_evals is 999, but the last generation alone takes 2000"
    ):
        idea.minimize(DTLZ2, grow=True, pop_size=N, max_evals=999)
