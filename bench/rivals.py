"""Optimisers for few evaluations. Each gives the rows that it evaluated, in order."""

from unittest import mock

import numpy as np

from idea_kernels._breeding import LOGARITHMIC, UNORDERED
from idea_kernels._metrics import by_volume


def values(problem, X):
    """F, and G as violations, which are at most 0 where a design is feasible."""
    _, F, G, _ = problem._model.evaluate(np.array(X, float))
    return F, problem._model.schema.violations(G)


def variables_of(problem):
    scale = problem._model.schema.space.box.scale
    return list(zip(problem.xl, problem.xu, problem.integrality, scale, strict=True))


def in_optuna(problem, n_evals, sampler, **options):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    rows = []

    def suggested(trial, name, low, high, is_whole, scale):
        if scale == UNORDERED:
            return trial.suggest_categorical(name, range(int(high) + 1))
        if is_whole:
            return trial.suggest_int(name, int(low), int(high), log=scale == LOGARITHMIC)
        return trial.suggest_float(name, low, high, log=scale == LOGARITHMIC)

    def objective(trial):
        rows.append([suggested(trial, str(k), *v) for k, v in enumerate(variables_of(problem))])
        F, G = values(problem, rows[-1:])
        trial.set_user_attr("G", G[0].tolist())
        return F[0].tolist()

    if problem.n_constr:
        options.update(constraints_func=lambda trial: trial.user_attrs["G"])
    sampler = getattr(optuna.samplers, sampler)(**options)
    study = optuna.create_study(directions=["minimize"] * problem.n_obj, sampler=sampler)
    study.optimize(objective, n_trials=n_evals)
    return np.array(rows, float)


def tpe(problem, n_evals, seed):
    """It makes its usual choices, but sooner: at 8 objectives it would take many seconds a trial.

    The trials are split once for all variables, and not for each. Its greedy choice by volume is
    made by our kernel, which at 8 objectives goes by a sample once it has made some tens of picks.
    """
    from optuna._hypervolume import hssp
    from optuna.samplers._tpe import sampler

    def greedy(F, indices, n, corner):
        return indices[by_volume(corner - F, n)]

    def split(study, trials, *options, usual=sampler._split_trials):
        if len(trials) not in splits:
            splits[len(trials)] = usual(study, trials, *options)
        return splits[len(trials)]

    splits = {}
    with (
        mock.patch.object(hssp, "_solve_hssp_on_unique_loss_vals", greedy),
        mock.patch.object(sampler, "_split_trials", split),
    ):
        return in_optuna(problem, n_evals, "TPESampler", seed=seed)


def gaussian_process(problem, n_evals, seed):
    return in_optuna(problem, n_evals, "GPSampler", seed=seed)


def in_pymoo(problem, n_evals, seed, algorithm):
    """Its algorithms search a box of reals: log ranges in the logarithm, and the whole rounded."""
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    low, high, is_whole, scale = map(np.array, zip(*variables_of(problem), strict=True))
    is_log, rows = scale == LOGARITHMIC, []
    box = np.array([low - 0.499 * is_whole, high + 0.499 * is_whole])
    box[:, is_log] = np.log(box[:, is_log])

    class Theirs(Problem):
        def _evaluate(self, X, out, **_):
            X = np.where(is_log, np.exp(X * is_log), X)
            rows.extend(X := np.where(is_whole, X.round(), X).clip(low, high))
            F, G = values(problem, X)
            has_failed = np.isnan(F).any(axis=1, keepdims=True)
            out["F"] = np.nan_to_num(F, nan=1e9)
            if self.n_ieq_constr:
                out["G"] = np.where(has_failed, 1e9, G if problem.n_constr else 0)

    n_constr = problem.n_constr or int(problem._model.schema.is_named)  # It marks failures.
    theirs = Theirs(problem.n_var, problem.n_obj, n_constr, xl=box[0], xu=box[1])
    minimize(theirs, algorithm, ("n_eval", n_evals), seed=seed)
    return np.array(rows[:n_evals])


def nsga2(problem, n_evals, seed):
    from pymoo.algorithms.moo.nsga2 import NSGA2

    return in_pymoo(problem, n_evals, seed, NSGA2(pop_size=20))


def pysamoo(problem, n_evals, seed):
    from pysamoo.algorithms.ssansga2 import SSANSGA2

    return in_pymoo(problem, n_evals, seed, SSANSGA2(n_initial_doe=max(20, 2 * problem.n_var + 2)))
