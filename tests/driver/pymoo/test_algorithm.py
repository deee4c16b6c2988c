import copy
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem

from idea_fast.pymoo import IDEA

from ... import twins
from ..modelling.test_problem import OnALine

TESTS = Path(__file__).parents[2]
SCRIPTS = sorted((TESTS / "pymoo_scripts").glob("*.py"))
ZDT1 = get_problem("zdt1", n_var=4)


@pytest.mark.compiled
@pytest.mark.parametrize("name", ["NSGA3", "paper", "plus"])
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_an_nsga3_script_passes_with_the_import_and_the_name_changed(script, name):
    """Each script asserts its own result."""
    source, names = script.read_text(), {}
    if name != "NSGA3":
        source = source.replace("pymoo.algorithms.moo.nsga3", "idea_fast.pymoo").replace(
            "NSGA3", "IDEA"
        )
    with pytest.MonkeyPatch.context() as patch:
        if name == "plus":
            patch.setattr("idea_fast.pymoo.IDEA", partial(IDEA, variant="plus"))
        exec(compile(source, script, "exec"), names)
    assert type(names["algorithm"]) is (NSGA3 if name == "NSGA3" else IDEA)


def test_the_seed_alone_decides(variant):
    algorithm = IDEA(pop_size=10, variant=variant)
    a, b, c = (
        minimize(ZDT1, algorithm, ("n_gen", 9), seed=seed).pop.get("X") for seed in (1, 1, 2)
    )
    assert_array_equal(a, b)
    assert not np.isin(a, c).all()


def test_the_optimum_and_the_callback():
    sizes = []
    res = minimize(
        ZDT1,
        IDEA(pop_size=12, n_offsprings=5),
        ("n_gen", 3),
        callback=lambda a: sizes.append(len(a.off)),
    )
    F = res.pop.get("F")
    assert_array_equal(res.F, F[twins.non_dominated(F)])
    assert (sizes, len(F)) == ([12, 5, 5], 12)


def test_the_default_budget_does_not_shrink_with_the_population():
    algorithm = IDEA().setup(get_problem("dtlz2", n_obj=5))
    assert (algorithm.termination.n_max_gen, algorithm.pop_size) == (500, 126)


@pytest.mark.parametrize("own_evaluator", [True, False])
def test_ask_and_tell_counts_each_evaluation_once(own_evaluator):
    algorithm = IDEA(pop_size=10).setup(ZDT1, termination=("n_eval", 40))
    for _ in range(4):
        assert algorithm.has_next()
        pop = algorithm.ask()
        (Evaluator() if own_evaluator else algorithm.evaluator).eval(ZDT1, pop)
        algorithm = copy.deepcopy(algorithm)
        algorithm.tell(infills=pop)
    assert (algorithm.has_next(), algorithm.evaluator.n_eval) == (False, 40)


def test_a_start_from_rows(rng):
    X = rng.random((25, 4))
    res = minimize(ZDT1, IDEA(pop_size=10, sampling=np.vstack([X, X])), ("n_gen", 1))
    assert (res.algorithm.evaluator.n_eval, len(res.pop)) == (25, 10)


def test_integers_and_an_equality():
    res = minimize(OnALine(), IDEA(pop_size=10), ("n_gen", 15), seed=1)
    assert set(map(tuple, res.X)) == {(k, 6 - k) for k in range(7)}


def test_binary_variables():
    problem = FunctionalProblem(9, [lambda x: x.sum(), lambda x: (~x[:4]).sum()])
    operators = BinaryRandomSampling(), None, TwoPointCrossover(), BitflipMutation()
    res = minimize(problem, IDEA(None, 14, *operators), ("n_gen", 30), seed=1)
    assert res.X.dtype == bool
    assert set(map(tuple, res.F)) == {(k, 4 - k) for k in range(5)}


class Mixed(ElementwiseProblem):
    def __init__(self):
        variables = {
            "x": Real(bounds=(0, 1)),
            "n": Integer(bounds=(0, 5)),
            "on": Binary(),
            "kind": Choice(options=["a", "b", "c"]),
        }
        super().__init__(vars=variables, n_obj=2)

    def _evaluate(self, X, out, *args, **kwargs):
        waste = abs(X["n"] - 2) + X["on"] + (X["kind"] != "b")
        out["F"] = [X["x"] + waste, 1 - X["x"] + waste]


def test_mixed_variables_need_no_operators():
    res = minimize(Mixed(), IDEA(pop_size=12), ("n_gen", 20), seed=1)
    assert {(x["n"], bool(x["on"]), x["kind"]) for x in res.X} == {(2, False, "b")}


@pytest.mark.filterwarnings("ignore:.*invalid value")
def test_failures_never_reach_the_result():
    half = FunctionalProblem(2, [lambda x: np.sqrt(x[0]), lambda x: x[1] - x[0]], xl=-1, xu=1)
    assert np.isfinite(minimize(half, IDEA(pop_size=10), ("n_gen", 2), seed=1).F).all()
    with pytest.raises(RuntimeError, match="all evaluations failed"):
        minimize(
            FunctionalProblem(2, [lambda x: np.nan] * 2, xl=0, xu=1), IDEA(pop_size=4), ("n_gen", 2)
        )


def test_another_survival_may_be_given():
    res = minimize(ZDT1, IDEA(pop_size=8, survival=RankAndCrowding()), ("n_gen", 3), seed=1)
    assert np.isinf(res.opt.get("crowding")).any()


def test_nothing_is_swallowed():
    with pytest.raises(TypeError, match=r"unknown option 'popsize' \(the nearest: pop_size"):
        IDEA(popsize=10)
    with pytest.warns(UserWarning, match="unknown option 'variant'"):
        minimize(ZDT1, IDEA(pop_size=4), ("n_gen", 1), variant="plus")
    with pytest.raises(ValueError, match=r"ref_dirs must have shape \(n, 2\), not \(3, 3\)"):
        minimize(ZDT1, IDEA(np.eye(3)))
