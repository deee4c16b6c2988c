"""What the benchmarks of quality share: pymoo's NSGA-III, and a score for fronts side by side."""

import warnings
from pathlib import Path

import moocore
import numba
import numpy as np
from pymoo.optimize import minimize
from threadpoolctl import threadpool_limits

import idea_fast as idea

PEER = "NSGA-III"
KEPT = Path(__file__).parent.parent / ".benchmarks/nsga3"


def kept_front(key, problem, algorithm, budget, seed):
    """Return the feasible front of a pymoo run. It is slow, so it is kept on disk by its key."""
    path = KEPT / f"{'-'.join(map(str, (*key, seed)))}.npy"
    if not path.exists():
        pop = minimize(problem, algorithm, budget, seed=seed).pop
        F = pop.get("F")[pop.get("feas")]  # Its own optimum leaves out some of the front.
        KEPT.mkdir(parents=True, exist_ok=True)
        np.save(path, F[moocore.is_nondominated(F)] if len(F) else F)
    return np.load(path)


def volumes(fronts, box=None):
    """By solver, with the objectives scaled to the box, or by the best of all these fronts."""
    together = np.vstack([F for runs in fronts.values() for F in runs])
    if not len(together):
        return {solver: np.zeros(len(runs)) for solver, runs in fronts.items()}
    together = together[moocore.is_nondominated(together)]
    # A few stray members would stretch the scale until every front looked alike.
    low, high = box or (together.min(axis=0), np.quantile(together, 0.995, axis=0))
    high = np.where(high > low, high, low + 1)
    corner = np.full(len(low), 1.1)
    return {
        solver: np.array(
            [idea.hypervolume((F - low) / (high - low), ref_point=corner) for F in runs]
        )
        for solver, runs in fronts.items()
    }


def one_thread():
    numba.set_num_threads(1)
    threadpool_limits(1)
    warnings.simplefilter("ignore")  # Some runs end infeasible, and MW fails at its edges.
