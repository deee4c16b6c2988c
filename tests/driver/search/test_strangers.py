"""`plus` on problems unlike the paper's: a sample of what `python -m bench.robustness` measures."""

import pickle

import numpy as np
import pytest
from pymoo.optimize import minimize

import idea_fast as idea
from bench import strangers
from idea_fast.pymoo import IDEA

from ..problems import DTLZ2, assert_same_run, like_dtlz2

pytestmark = pytest.mark.compiled


def igds(case, variant="plus", seeds=(1, 2, 3)):
    return [strangers.igd(case, strangers.solve(case, variant, seed)) for seed in seeds]


@pytest.mark.parametrize("distortion", strangers.DISTORTIONS)
@pytest.mark.parametrize(("n_obj", "place"), [(3, 0), (3, 2), (5, 4)])
def test_no_outlier_switches_an_objective_off(n_obj, place, distortion):
    clean = np.median(igds(strangers.distorted("dtlz2", n_obj)))
    assert np.median(igds(strangers.distorted("dtlz2", n_obj, distortion, place))) <= 1.15 * clean


def test_a_failure_value_draws_no_run_to_that_objectives_pole():
    clean = np.median(igds(strangers.distorted("dtlz2", 8)))
    assert max(igds(strangers.distorted("dtlz2", 8, "failure", 1), seeds=range(8))) <= 1.15 * clean


def test_each_objectives_best_is_kept():
    result = idea.minimize(idea.get_problem("maf7", n_obj=5), n_gen=200, seed=1, variant="plus")
    best = result.history.best
    assert ((best[-1] - best.min(axis=0)) / np.ptp(result.F, axis=0)).max() < 0.02


def test_a_small_front_keeps_its_spread():
    assert max(igds(strangers.short("zdt2", 150))) < 0.03


def test_linked_variables_move_together():
    case = strangers.linked("curve", 2, 100)
    assert np.mean(igds(case)) < 0.5 * np.mean(igds(case, "paper"))


def in_pymoo(case, variant, seed):
    algorithm = IDEA(pop_size=case.pop_size, variant=variant)
    return minimize(case.problem, algorithm, ("n_gen", case.n_gen), seed=seed)


@pytest.mark.parametrize("solve", [strangers.solve, in_pymoo])
def test_an_infeasible_band_is_crossed(solve):
    """It lies between the radii 4 and 9."""
    case = strangers.constrained("c1dtlz3")
    radii = (np.linalg.norm(solve(case, "plus", seed).F, axis=1).max() for seed in range(1, 9))
    assert any(radius <= 4 for radius in radii)  # four runs in five do, and none without scouts


def test_scouts_that_lead_nowhere_give_the_budget_back():
    case = strangers.constrained("ball")
    ours, papers = (
        np.mean(
            [np.linalg.norm(strangers.solve(case, variant, s).F, axis=1).mean() for s in range(5)]
        )
        for variant in ("plus", "paper")
    )
    assert ours < 1.07 * papers


@pytest.mark.filterwarnings("ignore:no feasible design")
def test_scouts_outlast_checkpoints_and_pickles(tmp_path):
    problem, options = (
        strangers.constrained("mw5").problem,
        {"pop_size": 20, "n_gen": 30, "seed": 1},
    )
    options.update(variant="plus")
    for _ in range(30):
        resumed = idea.minimize(problem, **options, checkpoint=tmp_path / "run", callback=bool)
    opt = idea.IDEA(problem.xl, problem.xu, n_obj=2, n_constr=3, **options)
    while not opt.done:
        values = problem.evaluate(opt.ask())
        opt = pickle.loads(pickle.dumps(opt))
        opt.tell(*values)
    for result in resumed, opt.result():
        assert_same_run(result, idea.minimize(problem, **options))


def test_a_biased_problem_keeps_every_objective():
    problem = idea.get_problem("dtlz4", n_obj=8)
    fronts = [idea.minimize(problem, seed=seed, variant="plus").F for seed in range(1, 6)]
    assert sum(F.max(axis=0).min() > 0.95 for F in fronts) >= 4


@pytest.mark.parametrize("penalised", [[0, 0, 1], [1, 1, 1]])
def test_a_vast_penalty_on_most_of_the_first_population_is_forgotten(penalised):
    def fun(X):
        excess = (np.abs(X[:, -2:] - 0.5) - 0.15).clip(0).sum(axis=1)
        return DTLZ2.evaluate(X) + 1e25 * np.outer(excess, penalised)

    case = strangers.Case(like_dtlz2(fun), 200, front=DTLZ2.pareto_front())
    assert np.median(igds(case)) < 0.047
