"""Constraints that bind: the objectives want more of everything, and a limit forbids it."""

import warnings

import numpy as np
import pytest
from pymoo.core.problem import Problem
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling
from pymoo.optimize import minimize
from scipy.optimize import linprog

import idea_fast as idea
from idea_fast.pymoo import IDEAPlus

from ..problems import QUICK, beam, named

pytestmark = pytest.mark.compiled
SEEDS = 1, 2, 3


class Linear(Problem):
    """Three linear objectives, and linear limits that a random design is far from meeting."""

    def __init__(self, rule, vtype, n_var=40):
        rng, top = np.random.default_rng(8), 20 if vtype is int else 1
        self.costs, self.A = -rng.uniform(1, 9, (n_var, 3)), rng.uniform(1, 9, (2, n_var))
        if rule == "capacities":
            self.A *= np.arange(n_var) % 2 == [[0], [1]]
        self.b = 0.2 * top * self.A.sum(axis=1)
        if rule == "demands":
            self.costs, self.A, self.b = -self.costs, -self.A, -4 * self.b
        super().__init__(n_var=n_var, n_obj=3, n_ieq_constr=2, xl=0, xu=top, vtype=vtype)

    def _evaluate(self, X, out, *_, **__):
        out["F"], out["G"] = X @ self.costs, X @ self.A.T - self.b

    def shortfall(self, F):
        """Of the best sum of objectives, from the optimum of the linear programme."""
        best = linprog(self.costs.sum(axis=1), self.A, self.b, bounds=(0, self.xu[0])).fun
        return abs(F.sum(axis=1).min() / best - 1)

    def as_ours(self):
        sizes = {"n_obj": 3, "n_constr": 2, "integrality": self.vtype is not float}
        return idea.Problem(self.evaluate, self.xl, self.xu, **sizes, vectorized=True)


@pytest.mark.parametrize("vtype", [float, int, bool])
@pytest.mark.parametrize("rule", ["budgets", "demands", "capacities"])
def test_plus_comes_near_the_optimum_of_a_linear_programme(rule, vtype):
    problem = Linear(rule, vtype)
    runs = [idea.minimize(problem.as_ours(), max_evals=10_000, seed=seed) for seed in SEEDS]
    assert all(run.feasible for run in runs)
    assert np.median([problem.shortfall(run.F) for run in runs]) < 0.06


@pytest.mark.parametrize(("vtype", "most"), [(float, 0.08), (bool, 0.04)])
def test_the_drop_in_meets_demands_at_little_cost(vtype, most):
    problem, operators = Linear("demands", vtype), {}
    if vtype is bool:
        operators = {
            "sampling": BinaryRandomSampling(),
            "crossover": UniformCrossover(),
            "mutation": BitflipMutation(),
        }

    runs = [
        minimize(problem, IDEAPlus(None, 60, **operators), ("n_gen", 60), seed=s) for s in SEEDS
    ]
    assert np.median([problem.shortfall(res.F) for res in runs]) < most


def test_the_units_of_constraints_change_nothing():
    def run(units):
        def model(X):
            G = np.c_[X[:, 2:].sum(axis=1) - 1, 0.5 - X[:, 2], abs(X[:, 3] - 0.2) - 0.01]
            return np.c_[X[:, 0], 1 - X[:, 0] + X[:, 1]], G * units

        problem = idea.Problem(model, 0, np.ones(12), n_obj=2, n_constr=3, vectorized=True)
        return idea.minimize(problem, n_gen=60, seed=1)

    plain, scaled = run(1.0), run(2.0 ** np.array([30, -20, 0]))  # Powers of 2 round nothing.
    assert plain.feasible
    assert plain.X.tobytes() == scaled.X.tobytes()


def test_on_a_plateau_of_violation_newcomers_take_over():
    assert idea.select(np.zeros((6, 2)), 2, G=[1] * 6, variant="plus").tolist() == [4, 5]


def test_a_tank_that_overflows_in_nearly_every_design_is_soon_kept_safe():
    """Once it spills it stays full, so the violation hardly tells one design from another."""

    def model(X):
        level, days_over = np.zeros(len(X)), np.zeros(len(X))
        for inflow in X.T:
            level = np.where(level > 1, 2, 0.7 * level + inflow)
            days_over += level > 1
        return np.c_[-X.sum(axis=1), X.std(axis=1)], days_over[:, None]

    problem = idea.Problem(model, 0, np.full(40, 0.7), n_obj=2, n_constr=1, vectorized=True)
    assert all(idea.minimize(problem, max_evals=5000, seed=seed).feasible for seed in SEEDS)


def hopeless(design):
    return {**beam(design)[0], "sag": 5 + design["depth"], "ribs used": 0, "heat": 30}


LIMITS = {"sag": "<= 2", "ribs used": "<= 9", "heat": "== 20 +- 1"}


def test_a_run_with_nothing_feasible_names_the_constraints_missed(variant):
    with pytest.warns(RuntimeWarning, match=r"no feasible.*'sag' by 3\.\d+, 'heat' by 9\. "):
        result = idea.minimize(named(hopeless, constraints=LIMITS), variant=variant, **QUICK)
    assert not result.feasible


def test_a_result_on_the_way_does_not_warn_but_the_last_does():
    optimiser = idea.IDEA(0, [1, 1], n_obj=2, n_constr=2, pop_size=6, n_gen=2, seed=1)
    optimiser.tell(optimiser.ask(), [[-1, 4]] * 6)
    with warnings.catch_warnings(action="error"):
        optimiser.result()
    optimiser.tell(optimiser.ask(), [[-1, 4]] * 6)
    with pytest.warns(RuntimeWarning, match="misses 'g2' by 4"):
        optimiser.result()


def test_the_drop_in_warns_too():
    problem = Linear("budgets", float)
    problem.b[1] = -1
    with pytest.warns(RuntimeWarning, match="no feasible design.*g2"):
        minimize(problem, IDEAPlus(pop_size=10), ("n_gen", 3), seed=1)
