"""No evaluation is wasted on a design that is known."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import idea_fast as idea

from ..problems import assert_same_run


def logged(xl, xu, **options):
    """A problem, and the list of the designs that it has evaluated."""
    log = []

    def fun(X):
        log.extend(map(tuple, X))
        return np.column_stack((X.sum(axis=1), X[:, 1:].sum(axis=1) + 4 - X[:, 0]))

    options.setdefault("integrality", True)
    return idea.Problem(fun, xl, xu, n_obj=2, vectorized=True, **options), log


@pytest.mark.parametrize(
    ("xl", "xu", "integrality"),
    [(0, [9] * 5, True), (0, [1] * 12, True), (-3, [3] * 4, True), (0, [3, 3, 1], [1, 1, 0])],
    ids=["integers", "bits", "signed", "mixed"],
)
def test_by_default_nothing_is_repeated(xl, xu, integrality, variant):
    problem, log = logged(xl, xu, integrality=integrality)
    result = idea.minimize(problem, pop_size=20, n_gen=30, seed=1, variant=variant)
    assert len(set(log)) == len(log) == result.n_eval == 600


def test_repeats_come_only_once_the_space_is_used_up(variant):
    problem, log = logged(0, [4, 4])
    result = idea.minimize(problem, pop_size=10, n_gen=6, seed=1, variant=variant)
    assert (len(set(log[:30])), len(log), len(result.population.X)) == (25, 60, 10)
    assert sorted(result.X.tolist()) == [[k, 0] for k in range(5)]


@pytest.mark.parametrize("pop_size", [10, 25, 40])
def test_a_unique_run_ends_when_its_space_does(pop_size, variant):
    problem, log = logged([0, 0, 0.5], [4, 4, 0.5], integrality=[1, 1, 0])
    result = idea.minimize(problem, pop_size=pop_size, seed=1, unique=True, variant=variant)
    assert len(set(log)) == len(log) == result.n_eval == 25
    assert (result.message, len(result.X)) == (
        "no new design is left: all 25 have been evaluated",
        5,
    )


def test_a_real_variable_with_two_values_is_used_up_too():
    opt = idea.IDEA([1], [np.nextafter(1, 2)], n_obj=2, pop_size=9, seed=1, unique=True)
    opt.tell(opt.ask() * [1, -1])
    assert (opt.done, opt.n_eval) == (True, 2)
    with pytest.raises(RuntimeError, match="nothing is left to ask: no new design"):
        opt.ask()


@pytest.mark.parametrize(("unique", "avoided"), [(None, False), (False, False), (True, True)])
def test_real_designs_are_looked_up_only_on_request(unique, avoided):
    problem, log = logged(0, [1, 1], integrality=False)
    idea.minimize(problem, pop_size=20, n_gen=20, seed=1, unique=unique)
    assert (len(set(log)) == 400) == avoided


def test_repeats_may_be_allowed_and_the_result_still_lists_each_design_once():
    problem, log = logged(0, [4, 9, 9])
    result = idea.minimize(problem, pop_size=20, n_gen=40, seed=1, unique=False)
    assert len(set(log)) < 400
    assert sorted(result.X.tolist()) == [[k, 0, 0] for k in range(5)]


def test_a_start_with_copies_is_asked_as_given_unless_unique():
    x0 = [[1, 1], [1, 1], [2, 2]]
    as_given, unique = (
        idea.IDEA(0, [9, 9], n_obj=2, integrality=True, pop_size=5, x0=x0, unique=unique).ask()
        for unique in (None, True)
    )
    assert_array_equal(as_given[:3], x0)
    assert_array_equal(unique[:2], x0[1:])
    assert len(np.unique(unique, axis=0)) == 5


@pytest.mark.filterwarnings("ignore:.*evaluations failed")
def test_failed_designs_are_not_tried_again():
    opt = idea.IDEA(0, [3, 3], n_obj=2, integrality=True, pop_size=5, unique=True)
    while not opt.done:
        opt.tell(opt.ask() * np.nan)
    assert opt.n_failed == 16


def test_what_was_evaluated_outlasts_checkpoints_and_pickles(tmp_path):
    problem, log = logged(0, [4, 4, 2])
    options = {"pop_size": 8, "n_gen": 30, "seed": 1, "unique": True}
    for _ in range(11):
        resumed = idea.minimize(
            problem, **options, checkpoint=tmp_path / "run", recheck=False, callback=bool
        )
    assert len(set(log)) == len(log) == 75
    assert_same_run(resumed, idea.minimize(problem, **options))

    opt = idea.IDEA(0, [4, 4, 2], n_obj=2, integrality=True, **options)
    while not opt.done:
        F = problem.evaluate(opt.ask())
        opt = pickle.loads(pickle.dumps(opt))
        opt.tell(F)
    assert_same_run(opt.result(), resumed)


@pytest.mark.compiled
def test_a_good_design_that_was_dropped_can_come_back(variant):
    targets = np.array([[1, 2, 8, 3], [8, 7, 1, 2], [3, 8, 5, 9]])

    def fun(X):
        return ((X[:, None] - targets) ** 2).sum(axis=2)

    problem = idea.Problem(fun, 0, [9] * 4, n_obj=3, vectorized=True, integrality=True)
    everything = fun(np.indices([10] * 4).reshape(4, -1).T)
    options = {"pop_size": 45, "n_gen": 150, "variant": variant}
    F = np.vstack([idea.minimize(problem, **options, seed=seed).F for seed in range(4)])
    beaten = ((everything[:, None] <= F).all(axis=2) & (everything[:, None] < F).any(axis=2)).any(
        axis=0
    )
    assert beaten.mean() < 0.35


@pytest.mark.parametrize(("top", "recalls"), [(9, True), (10**6, False)])
def test_plus_recalls_old_designs_only_in_a_small_space(top, recalls):
    opt = idea.IDEA(0, [top] * 3, n_obj=3, integrality=True, pop_size=21, variant="plus", seed=1)
    for _ in range(12):
        opt.tell(((opt.ask()[:, None] / top - np.eye(3)) ** 2).sum(axis=2))
    contenders = (breeder := opt._engine.evolution.breeder).contenders(
        opt._engine.state, opt.ask(), breeder.next_order(opt._engine.state)
    )[0]
    assert (len(contenders) > 21) == recalls
    assert len(np.unique(np.vstack((contenders, opt.ask())), axis=0)) == len(contenders) + 21
