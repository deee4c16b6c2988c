"""This tree's times over those of the last release, with the two taking turns.

python -m bench.release [COMMIT]
"""

import sys
import tempfile

from .runners import RELEASE, Runner, compile_times, source_of
from .tables import ratio_and_spread

CASES = (126, 5, 500), (2002, 10, 100), (10_626, 5, 50)  # members, objectives, generations
N_TURNS = 15


def main(commit=RELEASE):
    with Runner() as new, Runner(source_of(commit)) as old:
        for case in ((*case, variant) for variant in ("paper", "plus") for case in CASES):
            _, *ratios = (new(*case) / old(*case) for _ in range(1 + N_TURNS))
            print(case, ratio_and_spread(ratios), flush=True)
    with tempfile.TemporaryDirectory() as cache:
        settings = {"NUMBA_CACHE_DIR": cache, "OMP_WAIT_POLICY": "passive"}
        with Runner(**settings) as new, Runner(source_of(commit), **settings) as old:
            ours, theirs = compile_times([new, old], 126, 5, 50, "paper")
    print(f"a first run from source {ours / theirs:.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
