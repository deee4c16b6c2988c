"""Both variants on `bench.draws` and `bench.strangers`. It writes docs/robustness.md.

    python -m bench.robustness [--runs 10] [GROUP ...]

The seeds count from 1; `plus` was tuned on those from 101. With options it only prints.
NSGA-III's fronts take most of an hour, and are kept in .benchmarks/.
"""

import argparse
import functools
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from pymoo.algorithms.moo.nsga3 import NSGA3

import idea_fast as idea
from idea_fast._study.report import table

from . import strangers, sweep
from .quality import PEER, kept_front, one_thread, volumes

ROOT = Path(__file__).parent.parent
MOEAD = "MOEA/D"


@functools.cache
def case_of(group, key):
    return getattr(strangers, group)(*key)


def peers_front(group, key, seed):
    case = case_of(group, key)
    algorithm = NSGA3(idea.reference_points(case.problem.n_obj, case.pop_size))
    return kept_front(key, case.problem, algorithm, ("n_gen", case.n_gen), seed)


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


def distance(F):
    """Return how far the median row is from the unit sphere."""
    return np.median(np.linalg.norm(F, axis=1)) - 1


def is_stuck(F):
    return distance(F) > 0.5


def sizes(run, seeds):
    """Any number of objectives and members

    How far the median member of `plus` is from the front of DTLZ2 after 100 generations, in the
    worst of three runs. A random design is 0.83 from it."""
    keys = [(m, n) for m in strangers.OBJECTIVE_COUNTS for n in strangers.POPULATIONS]
    results = measure(run, "sized", keys, ["plus"], seeds[:3])
    rows = (
        (m, *(f"{max(map(distance, results[m, n]['plus'])):.3f}" for n in strangers.POPULATIONS))
        for m in strangers.OBJECTIVE_COUNTS
    )
    return table(("m", *(f"N = {n:,}" for n in strangers.POPULATIONS)), rows)


def mean_and(values, worst, form=".3g"):
    return f"{np.mean(values):{form}} / {worst(values):{form}}"


def ratio(ours, theirs):
    return f"{np.mean(ours) / np.mean(theirs):.2f}" if np.mean(theirs) else ""


def main():
    groups = sizes, distorted, rotated, rugged, constrained, narrow
    groups = {group.__name__: group for group in groups}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", default=list(groups))
    parser.add_argument("--runs", type=int, default=10)
    options = parser.parse_args()
    parts = [
        "# Beyond the paper's problems",
        f"Written by `make quality`, from seeds 1 to {options.runs}, while tuning used those from "
        "101. [bench/draws.py](../bench/draws.py) and [bench/strangers.py](../bench/strangers.py) "
        "define the problems. NSGA-III is pymoo's, at its defaults and the same budget. It breaks "
        "ties in violation without the seed, so its figures under constraints can move between "
        "runs, as on DC1-DTLZ1.",
    ]
    with ProcessPoolExecutor(initializer=one_thread) as pool:
        if not sys.argv[1:]:
            parts.append(f"## Plain problems\n\n{sweep.report(pool)}")
        run = functools.partial(pool.map, outcome, chunksize=options.runs)
        for group in map(groups.get, options.groups):
            about = "\n".join(line.strip() for line in group.__doc__.splitlines())
            parts.append(f"## {about}\n\n{group(run, range(1, options.runs + 1))}")
            print(parts[-1], end="\n\n", flush=True)
    if not sys.argv[1:]:
        (ROOT / "docs/robustness.md").write_text("\n\n".join(parts) + "\n")


if __name__ == "__main__":
    main()
