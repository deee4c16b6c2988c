"""What an archive costs."""

import numpy as np
import pytest

from . import peers
from .test_waiting import clocked

VARIANTS = "paper", "plus"


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(
    ("name", "n_gen"), [("dtlz2", 100), ("dtlz2", 500), ("dtlz2", 1000), ("wfg4", 100)]
)
def test_archive(name, n_gen, variant, timed):
    def turns():
        runs = [
            peers.ours(2002, 5, n_gen, problem=name, variant=variant, archive=archive)
            for archive in (None, "front", "all")
        ]
        times = np.array(
            [[clocked(run)[1] for run in runs] for _ in range(15 if n_gen < 500 else 9)]
        )
        return np.median(times[:, 1:] / times[:, :1], axis=0).tolist()

    facts = {"problem": name, "n_gen": n_gen, "variant": variant}
    timed.note(ratios=timed("archives", lambda: turns, rounds=1, **facts))
