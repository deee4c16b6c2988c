"""`screen=True` beside other optimisers, on few evaluations. It writes docs/screening.md.

    python -m bench.screening [--tuning] [PROBLEM ...]

With options it only prints. The rivals take hours, so their scores are kept in bench/rivals.csv.
A run that is missing there is made, and added. For that, Optuna's GP needs torch, and pysamoo an
environment of its own, since it holds pymoo to 0.6.1.1.

A score holds only for the front by which it was measured, so those are kept too, in
bench/best_fronts/. Delete a problem's scores with its front.
"""

import argparse
import csv
import functools
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import moocore
import numpy as np
from threadpoolctl import threadpool_limits

import idea_fast as idea
from idea_fast._study.report import table

from . import costly, rivals
from .quality import one_thread

ROOT = Path(__file__).parent.parent
SCORES, FRONTS = ROOT / "bench/rivals.csv", ROOT / "bench/best_fronts"
RIVALS = {
    "TPE": rivals.tpe,
    "NSGA-II": rivals.nsga2,
    "Optuna's GP": rivals.gaussian_process,
    "pysamoo": rivals.pysamoo,
}
BUDGETS = 300, 1000
FEW, FEW_EVALS = ["ZDT3", "rippled bowls", "two-bar truss"], 150  # for the rivals with a model

ABOUT = """# Few evaluations

Written by `make quality`. It shows what
[`screen=True`](guide.md#when-you-can-afford-few-evaluations) gains when a run may call its model
only a few hundred times. The figures are IGD+ of all the feasible designs that were evaluated, in
units of the front's range, so lower is better.

Except on DTLZ2 and WFG9, one run of `plus` with a million evaluations stands for the true front.
[bench/costly.py](../bench/costly.py) defines these problems, and the others on which `screen` was
tuned.

TPE is Optuna's default sampler, and NSGA-II is pymoo's, with 20 members. Each figure is the median
over seeds 1 to 9, or 1 to 3 for the slow TPE. The **lead** is the lower of those two figures over
that of `screen`."""


@functools.cache
def problem_of(name):
    return (costly.TUNING | costly.REPORTED)[name][1]()


@functools.cache
def front_of(name):
    if (front := problem_of(name).pareto_front()) is not None:
        return front
    path = FRONTS / f"{name.replace(' ', '-')}.npy"
    if not path.exists():
        run = idea.minimize(problem_of(name), variant="plus", pop_size=1000, n_gen=1000, seed=0)
        np.save(path, run.F.astype(np.float32))
    return np.load(path).astype(float)


def igd_plus(name, X):
    (F, G), front = rivals.values(problem_of(name), X), front_of(name)
    F, ranges = F[np.isfinite(F).all(axis=1) & (G <= 0).all(axis=1)], np.ptp(front, axis=0)
    if not len(F):
        return np.inf
    return idea.igd_plus(F[moocore.is_nondominated(F)] / ranges, front / ranges)


def outcome(job):
    """IGD+, and the processor's seconds for an evaluation."""
    name, solver, seed, n_evals = job
    problem, start = problem_of(name), time.process_time()
    if solver in RIVALS:
        return rivals_outcome(*job)
    options = {"screen": True} if solver == "screen" else {"pop_size": 20}
    options.update(variant="plus", max_evals=n_evals, seed=seed, archive="all")
    X = idea.minimize(problem, **options).archive.X
    seconds = (time.process_time() - start) / n_evals
    return igd_plus(name, X), seconds


def rivals_outcome(name, solver, seed, n_evals):
    """A rival goes alike whatever its budget, so one run gives its score at each."""
    with SCORES.open() as file:
        for *key, score, seconds in csv.reader(file):
            if key == [name, solver, str(seed), str(n_evals)]:
                return float(score), float(seconds or "nan")
    budgets, start = BUDGETS if n_evals in BUDGETS else [n_evals], time.process_time()
    X = RIVALS[solver](problem_of(name), max(budgets), seed)
    seconds = f"{(time.process_time() - start) / len(X):.3g}"
    rows = [(name, solver, seed, n, f"{igd_plus(name, X[:n]):.4g}", seconds) for n in budgets]
    with SCORES.open("a", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)
    return rivals_outcome(name, solver, seed, n_evals)


def medians(pool, names, solver, seeds, n_evals):
    """IGD+ by problem, and the seconds."""
    outcomes = pool.map(outcome, [(n, solver, seed, n_evals) for n in names for seed in seeds])
    return np.median(np.reshape(list(outcomes), (len(names), -1, 2)), axis=1).T


def at_a_budget(pool, names, seeds, n_evals):
    solvers = {"TPE": seeds[:3], "NSGA-II": seeds, "plus": seeds, "screen": seeds}
    outcomes = [medians(pool, names, *pair, n_evals) for pair in solvers.items()]
    scores, seconds = np.array(outcomes)[:, 0].T, outcomes[-1][1]
    leads = scores[:, :2].min(axis=1) / scores[:, -1]
    rows = (
        (name, *described(name), *(f"{x:.3g}" for x in (*row, lead)), f"{1000 * cost:.1f}")
        for name, row, lead, cost in zip(names, scores, leads, seconds, strict=True)
    )
    headings = "problem", "kind", "objectives", "variables", "TPE", "NSGA-II", "`plus`, 20 members"
    return (
        f"## {n_evals:,} evaluations\n\nThe lead is {np.exp(np.log(leads).mean()):.1f} in "
        f"geometric mean, {np.median(leads):.1f} in the median, and at least "
        f"{leads.min():.2f}.\n\n"
    ) + table((*headings, "`screen`", "lead", "its ms an evaluation"), rows)


def described(name):
    return (
        (costly.TUNING | costly.REPORTED)[name][0],
        problem_of(name).n_obj,
        problem_of(name).n_var,
    )


def beside_other_models(pool):
    solvers = "Optuna's GP", "pysamoo", "screen"
    columns = [medians(pool, FEW, solver, [1, 2, 3], FEW_EVALS).T for solver in solvers]
    rows = (
        (name, *(f"{score:.3g} ({1000 * seconds:,.1f} ms)" for score, seconds in cells))
        for name, *cells in zip(FEW, *columns, strict=True)
    )
    return (
        f"## Beside others that use a model\n\nAt {FEW_EVALS} evaluations and three seeds, with "
        f"the time for each evaluation on one core. pysamoo runs its SSA-NSGA-II.\n\n"
    ) + table(("problem", *solvers[:2], "`screen`"), rows)


def quietly():
    one_thread()
    threadpool_limits(1)
    warnings.simplefilter("ignore")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*")
    parser.add_argument("--tuning", action="store_true")
    options = parser.parse_args()
    names = options.problems or list(costly.TUNING if options.tuning else costly.REPORTED)
    seeds = range(101, 110) if options.tuning else range(1, 10)
    with ProcessPoolExecutor(initializer=quietly) as pool:
        list(pool.map(front_of, names))  # so that no two workers write one file
        parts = [at_a_budget(pool, names, seeds, n_evals) for n_evals in BUDGETS]
        if not sys.argv[1:]:
            parts.append(beside_other_models(pool))
            (ROOT / "docs/screening.md").write_text("\n\n".join([ABOUT, *parts]) + "\n")
    print(*parts, sep="\n\n")


if __name__ == "__main__":
    main()
