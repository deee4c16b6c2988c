import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import idea_fast as idea

from ..problems import QUICK, assert_same_run, small


def new(**options):
    return idea.IDEA(0, [1, 1, 1], n_obj=3, **QUICK, **options)


def finish(opt):
    while not opt.done:
        opt.tell(small().evaluate(opt.ask()))
    return opt.result()


def test_ask_and_tell_is_the_same_run_as_minimize(variant):
    assert_same_run(finish(new(variant=variant)), idea.minimize(small(), **QUICK, variant=variant))


def test_nothing_that_is_handed_out_is_the_optimisers_own():
    opt = new()
    while not opt.done:
        opt.ask()[:] = np.nan
        F = small().evaluate(opt.ask())
        opt.tell(F)
        for array in (F, opt.population.X, opt.result().F, opt.history.best):
            array[:] = np.nan
    assert_same_run(opt.result(), finish(new()))


def test_a_refused_tell_can_be_tried_again():
    opt = new()
    F = small().evaluate(opt.ask())
    with pytest.raises(ValueError, match=r"F must have shape \(12, 3\), not \(11, 3\)"):
        opt.tell(F[1:])
    with pytest.raises(ValueError, match=r"G \(n_constr=0\) must have shape"):
        opt.tell(F, F)
    with pytest.raises(RuntimeWarning):  # as warnings are errors here
        opt.tell(F * np.nan)
    assert (opt.n_gen, opt.n_eval, opt.n_failed) == (0, 0, 0)
    opt.tell(F)
    assert_same_run(finish(opt), finish(new()))


def test_calls_out_of_turn():
    opt = new()
    with pytest.raises(RuntimeError, match="no result before the first tell"):
        opt.result()
    with pytest.raises(RuntimeError, match="tell needs an ask"):
        opt.tell(np.ones((12, 3)))
    finish(opt)
    with pytest.raises(RuntimeError, match="tell needs an ask"):
        opt.tell(np.ones((12, 3)))
    with pytest.raises(RuntimeError, match="nothing is left to ask: reached n_gen=8"):
        opt.ask()


def test_constraints_must_be_told():
    opt = new(n_constr=1)
    X = opt.ask()
    with pytest.raises(ValueError, match="tell needs G"):
        opt.tell(X)
    opt.tell(X, X[:, 0] - 0.5)
    assert_array_equal(opt.population.G[:, 0], X[:, 0] - 0.5)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda opt: pickle.loads(pickle.dumps(opt))])
def test_a_copy_made_at_any_point_goes_on_alike(duplicate, variant):
    opt = new(variant=variant, x0=[0.5, 0.5, 0.5])
    while not opt.done:
        opt = duplicate(opt)
        X = opt.ask()
        opt = duplicate(opt)
        opt.tell(small().evaluate(X))
    assert_same_run(duplicate(opt).result(), finish(new(variant=variant, x0=[0.5, 0.5, 0.5])))


def test_a_population_too_wide_for_memory_is_refused():
    with pytest.raises(ValueError, match="the limit is 1,000,000,000 in all"):
        idea.IDEA(0, np.ones(10_000), n_obj=2, pop_size=10**6)
