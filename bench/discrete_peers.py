"""pymoo and genoxide on the problems of `discrete.py`, with the same compiled models.

They have their usual operators for orders and for bits. A subset of a fixed size is the largest of
some random keys, and shares are keys over their sum. Each function prepares a run, and returns it.
"""

from functools import cache

import numpy as np
from numba import njit, prange

import idea_fast as idea

from .discrete import ORDER, SUBSET, assignment, flow_shop, tour


@njit
def chosen(keys, size):
    return keys >= np.partition(keys, len(keys) - size)[len(keys) - size]


@njit
def shared_out(keys, size):
    shares = keys + 1e-300 if size == len(keys) else (keys + 1e-300) * chosen(keys, size)
    return shares / shares.sum()


@cache
def compiled_batch(model, kind, has_keys, is_constrained):
    decode = njit(lambda x, size: x) if not has_keys else chosen if kind == SUBSET else shared_out
    answer = model if is_constrained else njit(lambda x, *data: (model(x, *data), 0.0))

    @njit
    def fill(x, size, data, f):
        values, violation = answer(decode(x, size), *data)
        for k in range(len(f)):
            f[k] = values[k]
        return violation

    @njit(parallel=True)
    def batch(X, size, data, n_obj):
        F, G = np.empty((len(X), n_obj)), np.empty(len(X))
        for i in prange(len(X)):
            G[i] = fill(X[i], size, data, F[i])
        return F, G

    return batch


def has_keys(case):
    return case.kind != ORDER and not case.is_constrained


def evaluator(case):
    batch = compiled_batch(case.model, case.kind, has_keys(case), case.is_constrained)
    size, rng = case.size or case.n, np.random.default_rng(0)

    def evaluate(X):
        if has_keys(case) and size < case.n:  # Keys pile up at a bound, and ties must be broken.
            X = X + ties
        return batch(np.ascontiguousarray(X), size, case.data, case.n_obj)

    ties = 1e-9 * rng.random(case.n)
    return evaluate


def in_genoxide(name, case, n, n_evals, seed):
    import genoxide as gx

    if case.kind == ORDER:
        genome = gx.Permutation(case.n)
        crossover, mutation = {
            tour: (gx.OrderCrossover(), gx.InversionMutation()),
            assignment: (gx.CycleCrossover(), gx.SwapMutation()),
            flow_shop: (gx.OrderCrossover(), gx.InsertionMutation()),
        }[case.model]
    elif has_keys(case):
        genome, crossover = gx.Real([(0.0, 1.0)] * case.n), gx.SimulatedBinaryCrossover(eta=20)
        mutation = gx.PolynomialMutation(eta=20, rate=1 / case.n)
    else:
        genome, crossover = gx.Binary(case.n), gx.UniformCrossover()
        mutation = gx.BitFlip(rate=1 / case.n)
    options = {"crossover": crossover, "mutation": mutation, "seed": seed}
    options |= {"objectives": ["minimize"] * case.n_obj}
    if name == "MOEA/D":
        algorithm = gx.Moead(genome, weights=idea.reference_points(case.n_obj, n), **options)
    else:
        algorithm = gx.Nsga2(genome, population_size=n, **options)
    evaluate = evaluator(case)

    def fitness(X):
        F, G = evaluate(X)
        return (F, G.clip(0)) if case.is_constrained else F

    return lambda: algorithm.run(fitness, evaluations=n_evals, batch=True).front_objectives


def in_pymoo(case, n, n_evals, seed, *, allows_repeats=False):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.algorithms.moo.nsga3 import NSGA3
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.crossover.ux import UniformCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import BinaryRandomSampling, PermutationRandomSampling
    from pymoo.optimize import minimize

    evaluate, options = evaluator(case), {"pop_size": n, "eliminate_duplicates": not allows_repeats}

    class Theirs(Problem):
        def _evaluate(self, X, out, *_, **__):
            out["F"], G = evaluate(X)
            out["G"] = G if case.is_constrained else None

    if case.kind == ORDER:
        options |= {"sampling": PermutationRandomSampling(), "crossover": OrderCrossover()}
        options |= {"mutation": InversionMutation()}
    elif not has_keys(case):
        options |= {"sampling": BinaryRandomSampling(), "crossover": UniformCrossover()}
        options |= {"mutation": BitflipMutation()}
    directions = idea.reference_points(case.n_obj, n)
    algorithm = NSGA2(**options) if case.n_obj <= 3 else NSGA3(directions, **options)
    problem = Theirs(case.n, case.n_obj, int(case.is_constrained), xl=0, xu=1)
    return lambda: minimize(problem, algorithm, ("n_eval", n_evals), seed=seed).F
