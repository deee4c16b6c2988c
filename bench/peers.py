"""Whole runs on DTLZ2: ours, and the peers' at their fastest settings.

Each function prepares a run and returns it: a function that gives the final objective values.
The peers' set-up, the first population included, is done beforehand; ours is timed.
"""

import ctypes
import itertools
import math
import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager, nullcontext
from unittest import mock

import numpy as np

import idea_fast as idea


def ours(n, m, n_gen, *, problem="dtlz2", variant="paper", seed=1, **options):
    problem = idea.get_problem(problem, n_obj=m) if isinstance(problem, str) else problem
    return lambda: (
        idea.minimize(problem, pop_size=n, n_gen=n_gen, seed=seed, variant=variant, **options).F
    )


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


def adapter(n, m, n_gen, variant="paper"):
    from idea_fast.pymoo import IDEA

    return in_pymoo(IDEA(idea.reference_points(m, n), variant=variant), m, n_gen)


def in_pygmo(algorithm, n, m, verbosity=0):
    import pygmo

    population = pygmo.population(pygmo.dtlz(prob_id=2, dim=m + 9, fdim=m), n, seed=1)
    algorithm = pygmo.algorithm(algorithm)
    algorithm.set_verbosity(verbosity)
    return lambda: algorithm.evolve(population).get_f()


def moead(n, m, n_gen, realb=1.0, **options):
    """At its default of 0.9, a tenth of the children scan the whole population."""
    import pygmo

    options = {"weight_generation": "low discrepancy", "realb": realb, "seed": 1, **options}
    # It prints a line as its first generation begins, and one at its last.
    return in_pygmo(pygmo.moead(gen=n_gen - 1, **options), n, m, verbosity=n_gen - 2)


def default_moead(n, m, n_gen):
    return moead(n, m, n_gen, realb=0.9)


STAMPING = """
import sys, time
print(flush=True)
for line in sys.stdin:
    print(time.time(), line.split()[:1])
"""


@contextmanager
def stamping_lines():
    """Fills a list with the times at which C code printed a line that begins with a number.

    MOEA/D's set-up is inside its run, and takes far too long, and too unevenly, to subtract.
    """
    libc, times, pipe = ctypes.CDLL(None), [], subprocess.PIPE
    libc.setvbuf(ctypes.c_void_p.in_dll(libc, "stdout"), None, 2, 0)  # unbuffered
    with subprocess.Popen(
        [sys.executable, "-c", STAMPING], stdin=pipe, stdout=pipe, text=True
    ) as clerk:
        clerk.stdout.readline()
        usual = os.dup(1)
        os.dup2(clerk.stdin.fileno(), 1)
        try:
            yield times
        finally:
            os.dup2(usual, 1)
            os.close(usual)
        times += map(float, re.findall(r"(\S+) \['\d+'\]", clerk.communicate()[0]))


@contextmanager
def stamping_vamos():
    """Fills a list with the times at which its MOEA/D begins a generation.

    A short run is no measure of its set-up: with 15 objectives, it takes longer than a long one.
    """
    from vamos.engine.algorithm.moead.moead import MOEAD

    times, ask = [], MOEAD.ask
    with mock.patch.object(MOEAD, "ask", lambda self: times.append(time.time()) or ask(self)):
        yield times


def generations_stamped(solver):
    return {"pygmo": stamping_lines, "vamos": stamping_vamos}.get(solver, lambda: nullcontext([]))()


def a_generation(stamps, n_gen):
    """Seconds, from stamps at the start of the second generation and of the last; or None."""
    return (stamps[-1] - stamps[0]) / (n_gen - 2) if stamps else None


def set_up(solver, n, m):
    """Seconds for a run that has only its first population."""
    run, start = solver(n, m, 1), time.perf_counter()
    run()
    return time.perf_counter() - start


def nsga2(n, m, n_gen):
    import pygmo

    return in_pygmo(pygmo.nsga2(gen=n_gen - 1, seed=1), int(np.ceil(n / 4)) * 4, m)


def genoxide_moead(n, m, n_gen):
    import genoxide as gx

    problem = gx.problems.Dtlz2(objectives=m)
    algorithm = gx.Moead(
        problem.genome,
        objectives=["minimize"] * m,
        weights=idea.reference_points(m, n),
        crossover=gx.SimulatedBinaryCrossover(eta=20),
        mutation=gx.PolynomialMutation(eta=20, rate=1 / (m + 9)),
        neighbor_mating=1.0,
        decomposition=gx.Pbi(),
        seed=1,
    )
    return lambda: algorithm.run(problem, generations=n_gen - 1).front_objectives


def in_vamos(name, builder, n, m, n_gen):
    import vamos

    config = (
        builder.pop_size(n)
        .crossover("sbx", prob=1.0, eta=20.0)
        .mutation("pm", prob=1 / (m + 9), eta=20.0)
        .build()
    )
    options = {
        "n_obj": m,
        "n_var": m + 9,
        "engine": "numba",
        "seed": 1,
        "max_evaluations": n * n_gen,
    }
    return lambda: vamos.optimize("dtlz2", algorithm=name, algorithm_config=config, **options).F


def divisions(n, m):
    return next(h for h in itertools.count(1) if math.comb(h + m - 1, m - 1) >= n)


def vamos_moead(n, m, n_gen):
    from vamos.algorithms import MOEADConfig

    builder = MOEADConfig.builder().batch_size(n).delta(1.0).neighbor_size(20).replace_limit(2)
    builder = builder.aggregation("pbi", theta=5.0).weight_vectors(divisions=divisions(n, m))
    return in_vamos("moead", builder, n, m, n_gen)


def vamos_rvea(n, m, n_gen):
    from vamos.algorithms import RVEAConfig

    builder = RVEAConfig.builder().n_partitions(divisions(n, m)).alpha(2.0).adapt_freq(0.1)
    return in_vamos("rvea", builder, n, m, n_gen)
