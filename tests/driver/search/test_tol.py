"""`tol`."""

import numpy as np
import pytest

import idea_fast as idea

from ..problems import DTLZ2, assert_same_run, like_dtlz2, small

pytestmark = pytest.mark.compiled

STOPPED = "the front has stopped improving by tol=0.001"
OPTIONS = {"variant": "plus", "seed": 1, "tol": 1e-3}


@pytest.mark.parametrize(
    "budget",
    [{"n_gen": 10**6}, {"max_evals": 10**9}, {"max_time": 1e6}, {"n_gen": 9999, "grow": True}],
)
def test_a_budget_far_too_large_ends_with_a_finished_front(budget):
    result = idea.minimize(DTLZ2, pop_size=300, **budget, **OPTIONS)
    planned = idea.minimize(DTLZ2, pop_size=300, n_gen=1000, variant="plus", seed=1)
    assert result.message.startswith(STOPPED)
    assert (result.n_gen < 1000, len(result.F)) == (True, 300)
    assert idea.igd(result, DTLZ2.pareto_front()) < 1.02 * idea.igd(planned, DTLZ2.pareto_front())


def test_units_make_no_difference_and_a_smaller_tol_takes_longer():
    scaled = like_dtlz2(lambda X: DTLZ2.evaluate(X) * [2.0**-40, 1, 2.0**40])
    run = {**OPTIONS, "n_gen": 20_000}
    usual = idea.minimize(DTLZ2, **run).n_gen
    assert idea.minimize(scaled, **run).n_gen == pytest.approx(usual, rel=0.25)
    assert idea.minimize(DTLZ2, **{**run, "tol": 1e-5}).n_gen > usual


@pytest.mark.parametrize("n_constr", [0, 1])
@pytest.mark.filterwarnings("ignore:no feasible design")
def test_it_goes_on_while_the_front_improves_or_there_is_none(n_constr):
    opt = idea.IDEA(0, [1, 1], n_obj=2, n_constr=n_constr, pop_size=10, n_gen=600, tol=1e-3)
    while not opt.done:
        x = opt.ask()[:, 0]
        F = np.c_[x, 1 - x] - (0 if n_constr else opt.n_gen / 100)
        opt.tell(F, np.ones((10, n_constr)))
    assert opt.result().message.startswith("reached n_gen=600")


def test_a_settled_run_stays_so_until_tol_is_lifted(tmp_path):
    options = {**OPTIONS, "pop_size": 12, "n_gen": 5000}
    whole = idea.minimize(small(), **options)
    options.update(checkpoint=tmp_path / "run")
    idea.minimize(small(), **options, callback=lambda opt: opt.n_gen == whole.n_gen - 30)
    for _ in range(2):
        assert_same_run(idea.minimize(small(), **options), whole)
    assert idea.minimize(small(), **{**options, "tol": None}).n_gen == 5000


@pytest.mark.parametrize("tol", [0, -1e-3, 1, np.nan, "1e-3", True])
def test_a_bad_tol(tol):
    with pytest.raises((TypeError, ValueError), match="tol must be"):
        idea.minimize(small(pytest.fail), tol=tol)


@pytest.mark.filterwarnings("ignore:.*evaluations failed")
def test_a_model_that_has_stopped_answering_has_not_settled():
    opt = idea.IDEA(0, [1, 1], n_obj=2, pop_size=10, n_gen=600, tol=1e-3)
    while not opt.done:
        opt.tell(opt.ask() * (np.nan if opt.n_gen > 30 else 1))
    assert opt.result().message == "reached n_gen=600"


def test_a_range_that_swings_is_no_improvement():
    """While it explores, a population on DTLZ1 keeps members that lie far out."""
    result = idea.minimize(idea.get_problem("dtlz1", n_obj=5), n_gen=100_000, **OPTIONS)
    assert result.message.startswith(STOPPED)
    assert result.n_gen < 1500
