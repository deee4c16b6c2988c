"""`plus` beside `paper` and pymoo's NSGA-III, on plain problems that are drawn at random.

    python -m bench.sweep [--first 121] [--draws 120] [--runs 3]

It lists the draws on which `plus` does worst. Those up to 120 and from 1,001 on were used in
tuning. NSGA-III's fronts take a quarter of an hour, and are kept in .benchmarks/.
"""

import argparse
import functools
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling

import idea_fast as idea
from idea_fast._core.lattice import default_size
from idea_fast._study.report import table

from .draws import Draw
from .quality import PEER, kept_front, one_thread, volumes

FIRST, N_DRAWS, N_RUNS = 121, 120, 3
SOLVERS, BUDGETS, N_WORST = (PEER, "paper", "plus"), (5_000, 30_000), 6


class InPymoo(Problem):
    def __init__(self, problem):
        super().__init__(problem.n_var, problem.n_obj, problem.n_constr, 0, problem.xl, problem.xu)
        self.ours = problem

    def _evaluate(self, X, out, *_, **__):
        values = self.ours.evaluate(X.astype(float))
        out["F"], out["G"] = values if self.n_ieq_constr else (values, None)


class Rounding(Repair):
    def _do(self, problem, X, **_):
        return np.where(problem.ours.integrality, X.round(), X)


def peers_front(draw, n_evals, seed):
    """NSGA-III has our default population, and its usual operators for the kind of variable."""
    size = default_size(draw.n_obj) if draw.ref_dirs is None else len(draw.ref_dirs)
    rays = idea.reference_points(draw.n_obj, size) if draw.ref_dirs is None else draw.ref_dirs
    operators = {"repair": Rounding()}
    if draw.kind == "binary":
        operators = {
            "sampling": BinaryRandomSampling(),
            "crossover": UniformCrossover(),
            "mutation": BitflipMutation(),
        }
    key, algorithm = ("draw", draw.number, n_evals), NSGA3(rays, size, **operators)
    return kept_front(key, InPymoo(draw.problem()), algorithm, ("n_eval", n_evals), seed)


def front_of(draw, solver, n_evals, seed):
    """Return the feasible front, which may have no rows."""
    if solver == PEER:
        return peers_front(draw, n_evals, seed)
    options = {"max_evals": n_evals, "ref_dirs": draw.ref_dirs, "seed": seed}
    result = idea.minimize(draw.problem(), variant=solver, **options)
    return result.F if result.feasible else result.F[:0]


def shares(number, seeds):
    """By budget: the median hypervolume of `plus` over the better rival's, and who was feasible."""
    draw, rows = Draw(number), []
    for n_evals in BUDGETS:
        fronts = {s: [front_of(draw, s, n_evals, seed) for seed in seeds] for s in SOLVERS}
        feasible = {s: np.median([len(F) for F in runs]) > 0 for s, runs in fronts.items()}
        scores = {s: np.median(own) for s, own in volumes(fronts, draw.region()).items()}
        ours, theirs = scores.pop("plus"), max(scores.values())
        share = ours / theirs if theirs else np.inf if ours else 1.0
        rows.append((share, feasible.pop("plus"), any(feasible.values())))
    return rows


def report(pool, first=FIRST, n_draws=N_DRAWS, n_runs=N_RUNS):
    numbers = range(first, first + n_draws)
    results = pool.map(functools.partial(shares, seeds=range(1, n_runs + 1)), numbers)
    share, ours, theirs = np.moveaxis(np.array(list(results)), 2, 0)
    counts = {
        "ahead or level": share >= 1,
        "at least 98%": share >= 0.98,
        "at least 90%": share >= 0.9,
        "feasible where no rival is": ours > theirs,
        "not feasible where a rival is": ours < theirs,
    }
    heads = [f"{n_evals:,} evaluations" for n_evals in BUDGETS]
    rows = [(f"draws {words}", *holds.sum(axis=0)) for words, holds in counts.items()]
    rows.append(("the median share", *(f"{own:.0%}" for own in np.median(share, axis=0))))
    worst = (
        (numbers[i], Draw(numbers[i]), *(f"{own:.1%}" for own in share[i].clip(max=9.999)))
        for i in np.argsort(share.min(axis=1))[:N_WORST]
    )
    about = (
        f"Each of {n_draws} draws mixes the kind and number of variables (5 to 200), the number of "
        "objectives (2 to 12), the front's shape, rotation, scales and constraints. The share is "
        f"the hypervolume of `plus` over that of the better of `paper` and {PEER}, in the median "
        f"of {n_runs} seeds. Objectives are scaled by the best of all the fronts found. Where no "
        "run has converged, that range is narrow, and a small lag gives a very small share."
    )
    return f"{about}\n\n{table(('', *heads), rows)}\n\n{table(('worst draws', '', *heads), worst)}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=FIRST)
    parser.add_argument("--draws", type=int, default=N_DRAWS)
    parser.add_argument("--runs", type=int, default=N_RUNS)
    options = parser.parse_args()
    with ProcessPoolExecutor(initializer=one_thread) as pool:
        print(report(pool, options.first, options.draws, options.runs))


if __name__ == "__main__":
    main()
