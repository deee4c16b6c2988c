"""Quality on problems outside the paper's 17, beside pymoo's NSGA-III at an equal budget.

    python -m bench.carry_over [--runs 4] [NAME ...]

Each figure is a mean hypervolume, with the objectives scaled by all the fronts found together and
the reference point at 1.1.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import idea_fast as idea

N_GEN = 250
PROBLEMS = {
    "zdt1": ("convex", {}),
    "zdt3": ("disconnected", {}),
    "zdt4": ("many local fronts", {}),
    "zdt6": ("biased", {}),
    "tnk": ("constrained", {}),
    "osy": ("constrained", {}),
    "welded_beam": ("constrained, badly scaled", {}),
    "convex_dtlz2": ("convex", {"n_var": 12, "n_obj": 3}),
    "convex_dtlz4": ("convex, biased", {"n_var": 14, "n_obj": 5}),
    "sdtlz1": ("badly scaled", {"n_var": 9, "n_obj": 5}),
    "dtlz5": ("degenerate", {"n_var": 12, "n_obj": 3}),
    "c2dtlz2": ("constrained", {"n_var": 12, "n_obj": 3}),
    "c3dtlz4": ("constrained, biased", {"n_var": 7, "n_obj": 3}),
    "carside": ("constrained", {}),
}
SOLVERS = ("NSGA-III", "paper", "plus")


def front(job):
    name, solver, seed = job
    problem = get_problem(name, **PROBLEMS[name][1])
    ref_dirs = idea.reference_points(problem.n_obj, 100 if problem.n_obj <= 3 else 126)
    if solver == "NSGA-III":
        algorithm = NSGA3(ref_dirs)
        pop = minimize(problem, algorithm, ("n_gen", N_GEN), seed=seed).pop
        F = pop.get("F")[pop.get("feas")]  # its own optimum leaves out some of the front
        return F[moocore.is_nondominated(F)]
    return idea.minimize(problem, pop_size=len(ref_dirs), n_gen=N_GEN, seed=seed, variant=solver).F


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--runs", type=int, default=4)
    options = parser.parse_args()
    print("| problem | m | kind | NSGA-III | `paper` | `plus` |\n|---|---|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for name in options.names:
            jobs = [(name, solver, seed + 1) for solver in SOLVERS for seed in range(options.runs)]
            fronts = list(pool.map(front, jobs))
            together = np.vstack(fronts)
            together = together[moocore.is_nondominated(together)]
            # A few stray members would stretch the scale until every front looked alike.
            low, high = together.min(axis=0), np.quantile(together, 0.995, axis=0)
            corner = np.full(len(low), 1.1)
            volumes = [idea.hypervolume((F - low) / (high - low), ref_point=corner) for F in fronts]
            theirs, *ours = np.reshape(volumes, (len(SOLVERS), -1)).mean(axis=1)
            figures = " | ".join(f"{volume:.4f} ({volume / theirs - 1:+.1%})" for volume in ours)
            kind = PROBLEMS[name][0]
            print(f"| {name} | {len(low)} | {kind} | {theirs:.4f} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
