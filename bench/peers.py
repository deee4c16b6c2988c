"""Whole runs on DTLZ2: ours, and the peers' at their fastest settings.

Each function prepares a run and returns it: a function that gives the final objective values.
The peers' set-up, the first population included, is done beforehand; ours is timed.
"""

import time

import numpy as np

import idea_fast as idea


def ours(n, m, n_gen, *, problem="dtlz2", variant="paper", seed=1):
    problem = idea.get_problem(problem, n_obj=m) if isinstance(problem, str) else problem
    return lambda: idea.minimize(problem, pop_size=n, n_gen=n_gen, seed=seed, variant=variant).F


def in_pymoo(algorithm, m, n_gen):
    from pymoo.problems import get_problem

    problem = get_problem("dtlz2", n_var=m + 9, n_obj=m)
    algorithm.setup(problem, termination=("n_gen", n_gen), seed=1).next()

    def run():
        while algorithm.has_next():
            algorithm.next()
        return algorithm.pop.get("F")

    return run


def nsga3(n, m, n_gen):
    from pymoo.algorithms.moo.nsga3 import NSGA3

    return in_pymoo(NSGA3(idea.reference_points(m, n), eliminate_duplicates=False), m, n_gen)


def rvea(n, m, n_gen):
    from pymoo.algorithms.moo.rvea import RVEA

    return in_pymoo(RVEA(idea.reference_points(m, n), eliminate_duplicates=False), m, n_gen)


def adapter(n, m, n_gen):
    from idea_fast.pymoo import IDEA

    return in_pymoo(IDEA(idea.reference_points(m, n)), m, n_gen)


def in_pygmo(algorithm, n, m):
    import pygmo

    population = pygmo.population(pygmo.dtlz(prob_id=2, dim=m + 9, fdim=m), n, seed=1)
    return lambda: pygmo.algorithm(algorithm).evolve(population).get_f()


def moead(n, m, n_gen, realb=1.0):
    """At its default of 0.9, a tenth of the children scan the whole population."""
    import pygmo

    options = {"weight_generation": "low discrepancy", "realb": realb, "seed": 1}
    return in_pygmo(pygmo.moead(gen=n_gen - 1, **options), n, m)


def default_moead(n, m, n_gen):
    return moead(n, m, n_gen, realb=0.9)


def set_up(solver, n, m):
    """Seconds that pygmo's MOEA/D spends on weights and neighbourhoods, inside every run."""
    run, start = solver(n, m, 2), time.perf_counter()
    run()
    return time.perf_counter() - start  # with one generation in it, which the caller leaves out too


def nsga2(n, m, n_gen):
    import pygmo

    return in_pygmo(pygmo.nsga2(gen=n_gen - 1, seed=1), int(np.ceil(n / 4)) * 4, m)
