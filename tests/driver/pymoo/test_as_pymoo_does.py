"""What a problem says means to us what it means to pymoo."""

import numpy as np
import pytest
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination.default import DefaultMultiObjectiveTermination

import idea_fast as idea
from idea_fast.pymoo import IDEA


class Line(Problem):
    def __init__(self, more, **options):
        super().__init__(n_var=2, n_obj=2, xl=0, xu=1, **options)
        self.more, self.vars = more, {"span": "in metres"}

    def _evaluate(self, X, out):
        out.update(F=np.c_[X[:, 0], 1 - X[:, 0] + X[:, 1]], **self.more(X))


@pytest.mark.parametrize(
    "more",
    [
        lambda X: {"G": np.where(X[:, 0] > 0.7, np.inf, -np.inf)},
        lambda X: {"G": X[:, 0] - 0.2, "CV": np.maximum(X[:, :1] - 0.7, 0)},
    ],
)
def test_infinite_constraints_and_a_violation_of_its_own(more, variant):
    problem = Line(more, n_ieq_constr=1)
    native = idea.minimize(problem, pop_size=20, n_gen=15, seed=1, variant=variant)
    drop_in = minimize(problem, IDEA(pop_size=20, variant=variant), ("n_gen", 15), seed=1)
    assert native.n_failed == 0
    for X in native.X, drop_in.X:
        assert 0.6 < X[:, 0].max() <= 0.7


def test_a_violation_of_its_own_needs_no_constraints_in_the_drop_in():
    problem = Line(lambda X: {"CV": np.maximum(X[:, :1] - 0.7, 0)})
    start = np.full((20, 2), 0.6) + np.arange(20)[:, None] / 1000
    res = minimize(problem, IDEA(pop_size=20, sampling=start), ("n_gen", 30), seed=1)
    assert res.pop.get("X")[:, 0].max() <= 0.7
    with pytest.raises(ValueError, match="n_ieq_constr"):
        idea.minimize(problem)


def test_an_output_for_only_some_members_is_refused():
    calls = []
    problem = Line(lambda X: {"note": X[bool(calls) :, 0], **(calls.append(1) or {})})
    with pytest.raises(ValueError, match="'note' for 19 of 20 members"):
        minimize(problem, IDEA(pop_size=20), ("n_gen", 3), seed=1)


def test_it_counts_each_member_that_it_is_told():
    problem = get_problem("zdt1")
    algorithm = IDEA(pop_size=10).setup(problem, termination=("n_gen", 9), seed=1)
    algorithm.next()
    members = algorithm.ask()
    members.set("F", problem.evaluate(members.get("X")))
    for part in members[:3], members[3:7]:
        algorithm.tell(infills=part)
    assert algorithm.evaluator.n_eval == 17


@pytest.mark.compiled
def test_plus_settles_so_that_a_tolerance_ends_the_run():
    termination = DefaultMultiObjectiveTermination(n_max_gen=900)
    res = minimize(get_problem("zdt4"), IDEA(pop_size=100, variant="plus"), termination, seed=2)
    assert res.algorithm.n_gen < 600
