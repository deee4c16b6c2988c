"""The fronts of `plus` beside the last release's, on every built-in problem, with 2,000 members.

python -m bench.fronts [--seeds 1 2 3 4 5] [PROBLEM ...]
"""

import argparse
from statistics import geometric_mean, mean

from idea_fast._problems import CATALOGUE
from idea_fast._study._report import table

from .runners import Runner, last_release

N, N_GEN, OBJECTIVES = 2000, 200, (5, 10, 15)


def ratio(runners, problem, m, seeds):
    """Of the mean IGDs."""
    igds = []
    for seed in seeds:
        for runner in runners:
            runner.start(N, m, N_GEN, "plus", problem, seed, "igd")
        igds.append([runner.answer() for runner in runners])
    new, old = map(mean, zip(*igds, strict=True))
    return new / old


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(CATALOGUE))
    parser.add_argument("--seeds", type=int, nargs="+", default=range(1, 6))
    options, one = parser.parse_args(), {"NUMBA_NUM_THREADS": "1"}
    with Runner(**one) as new, Runner(last_release(), **one) as old:
        rows = {
            name.upper(): [ratio((new, old), name, m, options.seeds) for m in OBJECTIVES]
            for name in options.problems
        }
    rows["geometric mean"] = list(map(geometric_mean, zip(*rows.values(), strict=True)))
    cells = ((name, *(f"{value:.3f}" for value in row)) for name, row in rows.items())
    print(table(("problem", *(f"m = {m}" for m in OBJECTIVES)), cells))


if __name__ == "__main__":
    main()
