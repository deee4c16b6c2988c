"""Problems unlike the paper's, on which `plus` must hold too. `bench.robustness` runs them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from pymoo.core.problem import Problem
from pymoo.problems import get_problem

import idea_fast as idea


class Case(NamedTuple):
    problem: object
    n_gen: int | None
    pop_size: int | None = None
    front: np.ndarray | None = None
    clean: Callable | None = None  # from X to the objectives that are measured, if not its own


# Each adds to one objective a term that is 0 where the last variable is optimal.
TERMS = {
    "stress": lambda x: (0.5 / np.maximum(x, 1e-3) - 1) ** 2,
    "exponential": lambda x: np.expm1(25 * abs(x - 0.5)) - 25 * abs(x - 0.5),
    "steep": lambda x: 1e8 * (x - 0.5) ** 4,
    "wall": lambda x: 1e4 * np.maximum(0, x - 0.8),
    "failure": lambda x: 1e30 * (abs(x - 0.5) > 0.2),
}
DISTORTIONS = [*TERMS, "ranges"]
BASES = [("dtlz2", m) for m in (2, 3, 5, 8)] + [("idtlz2", 3), ("idtlz2", 5), ("wfg4", 4)]


def distorted(name, n_obj, distortion=None, place=0):
    """A built-in problem, changed in one objective so that its front stays as it is."""
    base = idea.get_problem(name, n_obj=n_obj)
    optimum = 0.35 if name.startswith("wfg") else 0.5

    def fun(X):
        F = base.evaluate(X)
        if distortion == "ranges":  # doubling from that objective on, and round again
            return F * 2.0 ** (2 * np.roll(np.arange(n_obj), place))
        if distortion:
            F[:, place] += TERMS[distortion](X[:, -1] / base.xu[-1] + 0.5 - optimum)
        return F

    problem = idea.Problem(fun, base.xl, base.xu, n_obj=n_obj, vectorized=True)
    return Case(problem, 200, None, base.pareto_front(), base.evaluate)


# Where each further variable is optimal, given the first and the variable's share of the way along.
LINKS = {
    "line": lambda X, along: X[:, :1] / (1 + along),
    "curve": lambda X, along: X[:, :1] ** (0.5 + 1.5 * along),
    "wave": lambda X, along: 0.5 + 0.4 * np.sin(np.pi * (2 * X[:, :1] + along)),
    "chain": lambda X, along: X[:, -len(along) - 1 : -1],
}
LINKED = [(link, *size) for link in LINKS for size in [(2, 100), (3, 200), (5, 300)]]


def linked(link, n_obj, n_var):
    """DTLZ2's sphere, whose radius in each objective depends on its own share of the variables."""
    sphere, along = (
        idea.get_problem("dtlz2", n_obj=n_obj, n_var=n_obj),
        np.arange(n_var - n_obj + 1),
    )

    def fun(X):
        errors = (X[:, n_obj - 1 :] - LINKS[link](X, along / len(along))) ** 2
        g = np.column_stack([errors[:, k::n_obj].mean(axis=1) for k in range(n_obj)])
        shape = sphere.evaluate(np.column_stack((X[:, : n_obj - 1], np.full(len(X), 0.5))))
        return shape * (1 + 30 * g) if link in ("line", "chain") else shape + 10 * g

    problem = idea.Problem(fun, 0, np.ones(n_var), n_obj=n_obj, vectorized=True)
    return Case(problem, 300, None, sphere.pareto_front())


class Bowls:
    """Quadratic objectives, each with its own centre and its own rotation."""

    def __init__(self, n_obj, n_var, condition, seed=0):
        rng, steepness = np.random.default_rng(seed), np.geomspace(1 / condition, 1, n_var)
        turns = np.linalg.qr(rng.normal(size=(n_obj, n_var, n_var))).Q
        self.centres = rng.uniform(-0.4, 0.4, (n_obj, n_var))
        self.forms = turns * steepness @ turns.mT

    def __call__(self, X):
        offsets = X - self.centres[:, None]
        return (offsets @ self.forms * offsets).sum(axis=2).T

    def front(self):
        """Each point is where a weighted sum is least."""
        weights = idea.reference_points(len(self.forms), 2000) ** 3
        forms = np.tensordot(weights, self.forms, 1)
        pulls = np.tensordot(weights, self.forms @ self.centres[..., None], 1)
        return self(np.linalg.solve(forms, pulls)[..., 0])


# Objectives and condition number, in each of two sizes.
ROTATED = [
    (n_obj, n_var, condition)
    for n_obj, condition in [(2, 1e3), (2, 1e6), (3, 1e2), (3, 1e3), (3, 1e5), (5, 1e3)]
    for n_var in (10, 20)
]


def rotated(n_obj, n_var, condition, seed=1):
    """Tuning used the bowls of another seed."""
    bowls = Bowls(n_obj, n_var, condition, seed)
    problem = idea.Problem(bowls, -5, np.full(n_var, 5), n_obj=n_obj, vectorized=True)
    return Case(problem, 300, len(idea.reference_points(n_obj, 126)), bowls.front())


def rugged(n_obj):
    return Case(idea.get_problem("dtlz3", n_obj=n_obj), None)


SHORT = [(f"zdt{k}", n_gen) for k in (1, 2, 3, 4, 6) for n_gen in (60, 150)]


def short(name, n_gen):
    problem = get_problem(name)
    return Case(problem, n_gen, 100, problem.pareto_front())


BANDS = ["c1dtlz3", "dc2dtlz1", "dc2dtlz3", "dc3dtlz1"]
CONSTRAINED = [
    *(f"mw{k}" for k in range(1, 15)),
    *("c1dtlz1", "c1dtlz3", "c2dtlz2", "c3dtlz1", "c3dtlz4"),
    *(f"dc{k}dtlz{j}" for k in (1, 2, 3) for j in (1, 3)),
    "dascmop4",
]


# Here nothing is to be gained by ignoring the constraints, so that must cost little.
ENGINEERING = ["tnk", "osy", "welded_beam", "carside", "ball"]


class Ball(Problem):
    """DTLZ2 with 32 variables, which must stay far from its optimum."""

    def __init__(self):
        super().__init__(n_var=32, n_obj=3, n_ieq_constr=1, xl=0, xu=1)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = idea.get_problem("dtlz2", n_var=32).evaluate(X)
        out["G"] = ((X[:, 2:] - 0.8) ** 2).sum(axis=1) - 0.3


def constrained(name):
    problem = Ball() if name == "ball" else get_problem(name, *[5] * (name == "dascmop4"))
    n_gen = 150 if name in ENGINEERING else 300
    return Case(problem, n_gen, len(idea.reference_points(problem.n_obj, 100)))


NARROW = [(number, difficulty) for number in range(1, 10) for difficulty in (5, 12)]


def narrow(number, difficulty):
    """DAS-CMOP (Fan et al., 2020). Tuning used the difficulties 8 and 9."""
    problem = get_problem(f"dascmop{number}", difficulty)
    return Case(problem, 300, len(idea.reference_points(problem.n_obj, 100)))


OBJECTIVE_COUNTS = 2, 3, 5, 10, 20, 35, 50, 100
POPULATIONS = 50, 200, 500, 2000, 5000, 10_000


def sized(n_obj, pop_size):
    return Case(idea.get_problem("dtlz2", n_obj=n_obj), 100, pop_size)


def solve(case, variant, seed):
    options = {"n_gen": case.n_gen, "pop_size": case.pop_size}
    return idea.minimize(case.problem, **options, seed=seed, variant=variant)


def igd(case, result):
    return idea.igd(case.clean(result.X) if case.clean else result.F, case.front)
