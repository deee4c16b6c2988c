"""A run that stays in arrays is the run that pymoo's own loop would make of objects."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.display.multi import MultiObjectiveOutput

from idea_fast.pymoo import IDEA

from ..modelling.test_problem import OnALine


class Talkative(Problem):
    """It says more than F, not always the same things, and spoils its argument."""

    def __init__(self, cv=False):
        super().__init__(n_var=3, n_obj=2, n_ieq_constr=9, xl=0, xu=1)
        self.n_calls, self.cv = 0, cv

    def _evaluate(self, X, out, *args, **kwargs):
        self.n_calls += 1
        out["F"] = np.column_stack(
            (X[:, 0], np.where(X[:, 2] > 0.9, np.nan, 1 - X[:, 0] + X[:, 1]))
        )
        out["G"], out["mass"] = X[:, 2:] - np.linspace(0.2, 0.6, 9), X.sum(axis=1)
        if self.n_calls % 3 == 0:
            out["note"] = np.array([f"call {self.n_calls}"] * len(X))
        if self.cv:
            out["CV"] = X[:, 1:2].round(1)
        X[:] = -1


class OwnEvaluator(Evaluator):
    """Which sends every generation through pymoo's objects."""


PROBLEMS = {
    "dtlz2": lambda: get_problem("dtlz2"),
    "tnk": lambda: get_problem("tnk"),
    "integers": OnALine,
    "talkative": Talkative,
    "own violation": lambda: Talkative(cv=True),
}
WATCHERS = {
    "pop": {"callback": lambda algorithm: algorithm.pop.get("F")},
    "off, at times": {"callback": lambda algorithm: algorithm.n_gen % 3 or algorithm.off.get("X")},
    "history": {"save_history": True},
    "verbose": {"verbose": True},
    "objects": {"evaluator": OwnEvaluator()},
}
FIELDS = "X", "F", "G", "H", "CV", "n_gen", "rank", "niche", "dist_to_niche", "mass", "note"


def run(problem, variant="paper", n_gen=14, **options):
    options = {
        name: pickle.loads(pickle.dumps(v)) if name == "evaluator" else v
        for name, v in options.items()
    }
    return minimize(
        problem, IDEA(pop_size=12, variant=variant), ("n_gen", n_gen), seed=1, **options
    )


@pytest.mark.parametrize("watcher", WATCHERS)
@pytest.mark.parametrize("problem", PROBLEMS)
def test_watching_changes_nothing(problem, watcher, variant):
    plain, watched = (
        run(PROBLEMS[problem](), variant, **options).algorithm
        for options in ({}, WATCHERS[watcher])
    )
    assert (plain.n_gen, plain.evaluator.n_eval) == (watched.n_gen, watched.evaluator.n_eval)
    for name in ("pop", "opt"):
        for field in FIELDS:
            ours, theirs = (getattr(algorithm, name).get(field) for algorithm in (plain, watched))
            assert ours.dtype == theirs.dtype
            assert_array_equal(ours, theirs)


@pytest.mark.parametrize("verbose", [False, True])
def test_unread_members_get_no_objects(verbose, monkeypatch):
    made, make = [], Individual.reset
    monkeypatch.setattr(Individual, "reset", lambda self: made.append(self) or make(self))
    run(get_problem("zdt1", n_var=4), n_gen=50, verbose=verbose)
    assert 12 < len(made) <= 24


def test_a_member_is_one_object_wherever_it_is_read():
    def mark(algorithm):
        assert set(algorithm.opt) <= set(algorithm.pop)
        assert set(algorithm.off) & set(algorithm.pop) == {
            member for member in algorithm.pop if member.get("n_gen") == algorithm.n_gen
        }
        for member in algorithm.pop:
            member.set("age", (member.get("age") or 0) + 1)

    pop = run(get_problem("dtlz2"), callback=mark).pop
    assert_array_equal(pop.get("age"), 15 - pop.get("n_gen"))


def test_what_a_callback_does_to_the_population_counts():
    def improve(algorithm):
        if algorithm.n_gen == 5:
            algorithm.pop[3].F = np.full(3, -1.0)

    assert run(get_problem("dtlz2"), callback=improve).F.tolist() == [[-1, -1, -1]]


def test_a_subclass_or_a_patch_is_never_passed_by():
    calls = []

    class Counting(IDEA):
        def _advance(self, **options):
            calls.append("advance")
            super()._advance(**options)

    patched = IDEA(pop_size=8).setup(get_problem("dtlz2"), termination=("n_gen", 4))
    evaluate = patched.evaluator.eval
    patched.evaluator.eval = lambda *a, **k: calls.append("eval") or evaluate(*a, **k)
    patched.run()
    minimize(get_problem("dtlz2"), Counting(pop_size=8), ("n_gen", 4))
    assert calls == ["eval"] * 4 + ["advance"] * 3


@pytest.mark.parametrize(
    "problem",
    [lambda: get_problem("zdt1", n_var=4), lambda: get_problem("dtlz2", n_obj=4), Talkative],
    ids=["front", "no front", "constraints"],
)
def test_the_table_is_pymoos_own(problem, capsys):
    tables = []
    for output in (None, MultiObjectiveOutput()):
        minimize(problem(), IDEA(pop_size=12, output=output), ("n_gen", 12), seed=1, verbose=True)
        tables.append(capsys.readouterr().out)
    assert tables[0] == tables[1]
    assert tables[0].count("\n") == 15
