"""What each of our changes to Numba's compiler earns: the table of docs/internals.md.

    python -m bench.compiler [CHANGE ...]

A change is left out, and the times are held against those with all of them. The two sides compile
at once on one core, so that both meet the same noise. Then they take turns at running.
"""

import sys
from statistics import median
from tempfile import TemporaryDirectory

from idea_fast._study.report import table

from .runners import Runner, compile_times

USUAL, LARGE = (10_626, 5, 15), (300_000, 5, 3)
# The run on which each could show.
CHANGES = {
    "inlining": USUAL,
    "collector": USUAL,
    "loops": USUAL,
    "unsigned": USUAL,
    "borrowing": (126, 5, 500, "paper"),
    "pages": LARGE,
    "all": USUAL,
}
N_TURNS = 7


def ratios(change):
    with (
        TemporaryDirectory() as cache,
        Runner(NUMBA_CACHE_DIR=cache, IDEA_FAST_WITHOUT=change) as without,
        Runner(NUMBA_CACHE_DIR=cache) as usual,
    ):
        longer, shorter = compile_times([without, usual], 2000, 5, 2)
        case = CHANGES[change]
        turns = [without(*case) / usual(*case) for _ in range(1 + N_TURNS)]
    return f"{longer / shorter:.2f}", f"{median(turns[1:]):.2f}"


if __name__ == "__main__":
    print(table(("without", "compiling", "running"), []))
    for change in sys.argv[1:] or CHANGES:
        print("|", " | ".join([change, *ratios(change)]), "|", flush=True)
