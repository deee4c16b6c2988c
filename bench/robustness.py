"""Both variants on the problems of `bench.strangers`. It writes docs/robustness.md.

    python -m bench.robustness [--runs 10] [GROUP ...]

The seeds count from 1; `plus` was tuned on those from 101. With options it only prints.
NSGA-III's fronts take half an hour, and are kept in .benchmarks/.
"""

import argparse
import functools
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import moocore
import numba
import numpy as np
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.optimize import minimize
from threadpoolctl import threadpool_limits

import idea_fast as idea
from idea_fast._study._report import table

from . import strangers

ROOT = Path(__file__).parent.parent
PEER, MOEAD = "NSGA-III", "MOEA/D"


@functools.cache
def case_of(group, key):
    return getattr(strangers, group)(*key)


def peers_front(group, key, seed):
    path = ROOT / ".benchmarks/nsga3" / f"{'-'.join(map(str, (*key, seed)))}.npy"
    if not path.exists():
        case = case_of(group, key)
        algorithm = NSGA3(idea.reference_points(case.problem.n_obj, case.pop_size))
        pop = minimize(case.problem, algorithm, ("n_gen", case.n_gen), seed=seed).pop
        F = pop.get("F")[pop.get("feas")]  # its own optimum leaves out some of the front
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, F[moocore.is_nondominated(F)] if len(F) else F)
    return np.load(path)


def moeads_front(case, seed):
    import pygmo

    class Theirs:
        def fitness(self, x):
            return case.problem.evaluate(x[None])[0]

        def get_bounds(self):
            return case.problem.xl, case.problem.xu

        def get_nobj(self):
            return case.problem.n_obj

    algorithm = pygmo.algorithm(pygmo.moead(gen=case.n_gen - 1, seed=seed))
    return algorithm.evolve(pygmo.population(Theirs(), case.pop_size, seed=seed)).get_f()


def outcome(job):
    """The IGD, or the feasible front where the true one is not known."""
    group, key, solver, seed = job
    case = case_of(group, key)
    if group == "rotated":
        F = moeads_front(case, seed) if solver == MOEAD else strangers.solve(case, solver, seed).F
        return idea.igd_plus(F / (ranges := np.ptp(case.front, axis=0)), case.front / ranges)
    if solver == PEER:
        F = peers_front(group, key, seed)
        return F if case.front is None else idea.igd(F, case.front)
    result = strangers.solve(case, solver, seed)
    if case.front is not None:
        return strangers.igd(case, result)
    return result.F if result.feasible else result.F[:0]


def measure(run, group, keys, solvers, seeds):
    """By key and solver, a list over the seeds. `run` maps jobs to their outcomes."""
    outcomes = iter(run([(group, k, s, seed) for k in keys for s in solvers for seed in seeds]))
    return {key: {s: [next(outcomes) for _ in seeds] for s in solvers} for key in keys}


def distortion_ratios(run, seeds, places=range):
    """By base and distortion: the worst run in any place, over the clean problem's median."""
    keys = [(*base, None, 0) for base in strangers.BASES]
    keys += [
        (*b, d, p) for b in strangers.BASES for d in strangers.DISTORTIONS for p in places(b[1])
    ]
    igds = {
        key: row["plus"] for key, row in measure(run, "distorted", keys, ["plus"], seeds).items()
    }
    return {
        (base, name): np.array([igds[*base, name, place] for place in places(base[1])])
        / np.median(igds[*base, None, 0])
        for base in strangers.BASES
        for name in strangers.DISTORTIONS
    }


def distorted(run, seeds):
    """Distortions that leave the front as it is

    The IGD of `plus` after 200 generations, over the clean problem's median: the mean and the worst
    run, with the distortion in each objective in turn."""
    ratios = distortion_ratios(run, seeds)
    rows = (
        (*base, *(mean_and(ratios[base, name], np.max, ".2f") for name in strangers.DISTORTIONS))
        for base in strangers.BASES
    )
    return table(("problem", "m", *strangers.DISTORTIONS), rows)


def linked(run, seeds):
    """Linked variables

    IGD after 300 generations: the mean and the worst run."""
    rows = (
        (*key, *(mean_and(igds, np.max) for igds in row.values()), ratio(row["plus"], row["paper"]))
        for key, row in measure(run, "linked", strangers.LINKED, ["paper", "plus"], seeds).items()
    )
    return table(("link", "m", "variables", "`paper`", "`plus`", "ratio"), rows)


def short(run, seeds):
    """Two objectives on short budgets

    IGD with 100 members: the mean and the worst run."""
    results = measure(run, "short", strangers.SHORT, [PEER, "paper", "plus"], seeds)
    rows = (
        (*key, *(mean_and(igds, np.max) for igds in row.values())) for key, row in results.items()
    )
    return table(("problem", "generations", PEER, "`paper`", "`plus`"), rows)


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


def constrained(run, seeds):
    """Constraints

    Hypervolume with about 100 members, after 300 generations (150 from TNK on): the mean and the
    worst run. Objectives are scaled by the best of all the fronts found, with the reference point
    at 1.1. A run has crossed the bands if it has a feasible member within 1.1 times the true
    front's range. DAS-CMOP4 is at difficulty 5."""
    keys, rows = [(name,) for name in strangers.CONSTRAINED + strangers.ENGINEERING], []
    for (name,), fronts in measure(
        run, "constrained", keys, [PEER, "paper", "plus"], seeds
    ).items():
        scores, crossed = volumes(fronts), ""
        if name in strangers.BANDS:
            corner = 0.55 if name.endswith("1") else 1.1
            counts = (sum((corner > F).all(axis=1).any() for F in runs) for runs in fronts.values())
            crossed = ", ".join(map(str, counts))
        figures = (mean_and(runs, np.min, ".3f") for runs in scores.values())
        rows.append((name, *figures, ratio(scores["plus"], scores[PEER]), crossed))
    return table(
        ("problem", PEER, "`paper`", "`plus`", f"`plus` / {PEER}", "runs that crossed"), rows
    )


def narrow(run, seeds):
    """Narrow constraints

    The mean hypervolume on DAS-CMOP, scaled as above, with about 100 members after 300 generations.
    Difficulty 5 limits the feasible region's spread, and 12 everything at once."""
    results = measure(run, "narrow", strangers.NARROW, [PEER, "plus"], seeds)
    rows = (
        (*key, *(f"{runs.mean():.3f}" for runs in scores), ratio(*scores[::-1]))
        for key, scores in ((key, list(volumes(row).values())) for key, row in results.items())
    )
    return table(("DAS-CMOP", "difficulty", PEER, "`plus`", "ratio"), rows)


def rotated(run, seeds):
    """Rotated bowls

    Each objective is a quadratic with its own centre and rotation. The geometric mean of IGD+, in
    units of the front's range, with about 120 members after 300 generations. MOEA/D is pygmo's."""
    results = measure(run, "rotated", strangers.ROTATED, [MOEAD, "plus"], seeds)
    means = np.exp(np.log([list(row.values()) for row in results.values()]).mean(axis=2))
    means = np.vstack((means, np.exp(np.log(means).mean(axis=0))))
    keys = [(n_obj, n_var, f"{condition:,.0f}") for n_obj, n_var, condition in results]
    rows = (
        (*key, f"{theirs:.3g}", f"{ours:.3g}", ratio(ours, theirs))
        for key, (theirs, ours) in zip([*keys, ("all", "", "")], means, strict=True)
    )
    return table(("m", "variables", "condition number", MOEAD, "`plus`", "ratio"), rows)


def rugged(run, seeds):
    """Local fronts

    Runs on DTLZ3, at the paper's budget, whose median member ends over 1.5 times as far out as the
    true front. The nearest local front is twice as far."""
    seeds = range(seeds[0], seeds[0] + 5 * len(seeds))
    results = measure(run, "rugged", [(10,), (15,)], ["paper", "plus"], seeds)
    rows = (
        (*key, *(f"{sum(map(is_stuck, runs))} of {len(runs)}" for runs in fronts.values()))
        for key, fronts in results.items()
    )
    return table(("m", "`paper`", "`plus`"), rows)


def is_stuck(F):
    return np.median(np.linalg.norm(F, axis=1)) > 1.5


def shaped(run, seeds):
    """Convex, badly scaled and degenerate fronts

    Hypervolume, scaled as above, with about 120 members after 150 generations."""
    results = measure(run, "shaped", strangers.SHAPES, [PEER, "paper", "plus"], seeds)
    rows = (
        (*key, *(mean_and(runs, np.min, ".3f") for runs in volumes(fronts).values()))
        for key, fronts in results.items()
    )
    return table(("problem", "m", PEER, "`paper`", "`plus`"), rows)


def mean_and(values, worst, form=".3g"):
    return f"{np.mean(values):{form}} / {worst(values):{form}}"


def ratio(ours, theirs):
    return f"{np.mean(ours) / np.mean(theirs):.2f}" if np.mean(theirs) else ""


def one_thread():
    numba.set_num_threads(1)
    threadpool_limits(1)
    warnings.simplefilter("ignore")  # Some runs end infeasible, and MW fails at its edges.


def main():
    groups = distorted, linked, rotated, rugged, short, constrained, narrow, shaped
    groups = {group.__name__: group for group in groups}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", default=list(groups))
    parser.add_argument("--runs", type=int, default=10)
    options = parser.parse_args()
    parts = [
        "# Beyond the paper's problems",
        f"Written by `make quality`, from seeds 1 to {options.runs}, while tuning used those from "
        "101. [bench/strangers.py](../bench/strangers.py) defines the problems. NSGA-III is "
        "pymoo's, at its defaults and the same budget. It breaks ties in violation without the "
        "seed, so its figures under constraints can move between runs, as on DC1-DTLZ1.",
    ]
    with ProcessPoolExecutor(initializer=one_thread) as pool:
        run = functools.partial(pool.map, outcome, chunksize=options.runs)
        for group in map(groups.get, options.groups):
            about = "\n".join(line.strip() for line in group.__doc__.splitlines())
            parts.append(f"## {about}\n\n{group(run, range(1, options.runs + 1))}")
            print(parts[-1], end="\n\n", flush=True)
    if not sys.argv[1:]:
        (ROOT / "docs/robustness.md").write_text("\n\n".join(parts) + "\n")


if __name__ == "__main__":
    main()
