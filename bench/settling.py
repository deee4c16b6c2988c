"""Where `tol` stops `plus` under a budget far too large, and the front beside a planned run's.

python -m bench.settling [--seeds 1 2 3] [--n-obj 3 5] [PROBLEM ...]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from statistics import mean

import idea_fast as idea
from idea_fast._problems.benchmarks import CATALOGUE
from idea_fast._study.report import table

TOL, BUDGET, PLANNED = 1e-3, 20_000, 1500


def cells(name, m, seeds):
    problem = idea.get_problem(name, n_obj=m)
    stopped, planned = (
        [idea.minimize(problem, variant="plus", seed=seed, **options) for seed in seeds]
        for options in ({"n_gen": BUDGET, "tol": TOL}, {"n_gen": PLANNED})
    )
    ours, theirs = (
        mean(idea.hypervolume(result, front=problem.pareto_front()) for result in results)
        for results in (stopped, planned)
    )
    return f"{max(result.n_gen for result in stopped):,}", f"{ours / theirs:.1%}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(CATALOGUE))
    parser.add_argument("--seeds", type=int, nargs="+", default=range(1, 6))
    parser.add_argument("--n-obj", type=int, nargs="+", default=[3, 5])
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        rows = {
            name.upper(): [pool.submit(cells, name, m, options.seeds) for m in options.n_obj]
            for name in options.problems
        }
    header = [words for m in options.n_obj for words in (f"latest stop, m = {m}", "hypervolume")]
    lines = ((name, *(c for future in own for c in future.result())) for name, own in rows.items())
    print(table(("problem", *header), lines))


if __name__ == "__main__":
    main()
