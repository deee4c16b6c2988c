"""What scripts do to an algorithm: wrap it, reach into its operators, and end it their own way."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.mutation import Mutation
from pymoo.core.parameters import flatten, get_params, hierarchical, set_params
from pymoo.core.selection import Selection
from pymoo.core.termination import NoTermination, TerminateIfAll, TerminateIfAny
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.selection.rnd import RandomSelection
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultMultiObjectiveTermination
from pymoo.termination.ftol import MultiObjectiveSpaceTermination
from pymoo.termination.robust import RobustTermination

import idea_fast as idea
from idea_fast.pymoo import IDEA
from idea_fast.pymoo._survival import progress_of

from ..modelling.test_problem import OnALine

ZDT1, TNK = get_problem("zdt1", n_var=4), get_problem("tnk")


def test_the_epsilon_wrapper(variant):
    wrapped = AdaptiveEpsilonConstraintHandling(IDEA(pop_size=30, variant=variant))
    res = minimize(TNK, wrapped, ("n_eval", 1200), seed=1)
    assert (res.algorithm.n_gen, len(res.F) > 5, (res.G <= 0).all()) == (41, True, True)


def test_a_problem_that_leaves_g_out():
    native = idea.minimize(ConstraintsAsObjective(TNK), n_gen=3)
    drop_in = minimize(ConstraintsAsObjective(TNK), IDEA(pop_size=10), ("n_gen", 3))
    for result in native, drop_in:
        F, G = TNK.evaluate(result.X)
        assert_array_equal(result.F, np.column_stack((G.clip(0).sum(axis=1), F)))


@pytest.mark.filterwarnings("ignore:no feasible design")
def test_infeasible_members_without_objectives(variant):
    def violation(x):
        return ((x[1:] - 0.3) ** 2).sum() - 0.002

    objectives = [lambda x, s=s: np.inf if violation(x) > 0 else s * x[0] for s in (1, -1)]
    problem = FunctionalProblem(4, objectives, constr_ieq=[violation], xl=0, xu=1)
    first, last = (
        minimize(problem, IDEA(pop_size=20, variant=variant), ("n_gen", n), seed=1) for n in (1, 40)
    )
    assert first.F is None
    assert len(last.F) == 20


@pytest.mark.parametrize("form", [lambda pairs: pairs, lambda pairs: [list(p) for p in pairs]])
def test_a_selection_may_return_members(form):
    class Members(Selection):
        def _do(self, problem, pop, *arguments, **context):
            return form(RandomSelection().do(problem, pop, *arguments, **context))

    a, b = (
        minimize(ZDT1, IDEA(pop_size=10, selection=kind()), ("n_gen", 5), seed=1).X
        for kind in (Members, RandomSelection)
    )
    assert_array_equal(a, b)


def largest_step(algorithm):
    """From one parent, so that only the mutation moves a child."""
    algorithm.next()
    algorithm.pop = algorithm.pop[:1]
    return np.abs(algorithm.ask().get("X") - algorithm.pop[0].X).max()


@pytest.mark.parametrize(
    "tune",
    [
        lambda algorithm: algorithm.mating.mutation.eta.set(1e4),
        lambda algorithm: setattr(algorithm.mating.mutation, "eta", 1e4),
        lambda algorithm: set_params(algorithm, hierarchical({"mating.mutation.eta": 1e4})),
    ],
)
@pytest.mark.parametrize("early", [True, False])
def test_a_tuned_mutation_is_obeyed(tune, early):
    algorithm = IDEA(pop_size=40, seed=1)
    assert flatten(get_params(algorithm))["mating.mutation.eta"].value == 20
    if early:
        tune(algorithm)
    algorithm.setup(ZDT1)
    if not early:
        tune(algorithm)
    assert 0 < largest_step(algorithm) < 0.002 < largest_step(IDEA(pop_size=40, seed=1).setup(ZDT1))


def test_replaced_operators_are_used():
    class Halving(Mutation):
        def _do(self, problem, X, **_):
            return X / 2

    algorithm = IDEA(pop_size=10, seed=1).setup(ZDT1)
    algorithm.next()
    algorithm.mating.crossover, algorithm.mating.mutation = UniformCrossover(), Halving()
    assert np.isin(2 * algorithm.ask().get("X"), algorithm.pop.get("X")).all()
    algorithm.survival.ref_dirs = [[1, 1]]
    algorithm.next()
    assert set(algorithm.pop.get("niche")) == {0}


def test_reading_the_operators_keeps_the_kernel_and_tuning_them_keeps_integers():
    def run(problem, callback):
        return minimize(problem, IDEA(pop_size=10), ("n_gen", 15), seed=1, callback=callback)

    assert_array_equal(run(ZDT1, lambda a: a.mating.crossover.eta.get()).X, run(ZDT1, id).X)
    assert run(OnALine(), lambda a: a.mating.mutation.eta.set(3)).X.dtype == int


def tolerance():
    return RobustTermination(MultiObjectiveSpaceTermination(1e-9), period=3)


@pytest.mark.parametrize(
    ("termination", "share"),
    [
        (DefaultMultiObjectiveTermination(period=3, n_skip=0, ftol=0, xtol=0), 10 / 1000),
        (TerminationCollection(tolerance(), get_termination("n_eval", 400)), 100 / 400),
        (TerminateIfAny(*(get_termination("n_gen", n) for n in (20, 40))), 10 / 20),
        (TerminateIfAll(tolerance(), *(get_termination("n_gen", n) for n in (20, 40))), 10 / 40),
        (tolerance(), 11 / 500),
        (NoTermination(), 11 / 500),
    ],
)
def test_progress_is_the_share_of_the_budget(termination, share):
    algorithm = IDEA(pop_size=10).setup(ZDT1, termination=termination, seed=1)
    for _ in range(10):
        algorithm.next()
    assert progress_of(algorithm) == (pytest.approx(share), 11)


@pytest.mark.parametrize("counted", [(), (0,), (0, 1)])
def test_two_asks_in_flight_are_counted_once_each(counted):
    problem = get_problem("zdt1")
    algorithm = IDEA(pop_size=10).setup(problem, termination=("n_gen", 9), seed=2)
    algorithm.next()
    asked = []
    for k in range(2):
        evaluator = algorithm.evaluator if k in counted else type(algorithm.evaluator)()
        asked.append(evaluator.eval(problem, algorithm.ask()))
    for infills in asked:
        algorithm.tell(infills=infills)
    assert algorithm.evaluator.n_eval == 30
