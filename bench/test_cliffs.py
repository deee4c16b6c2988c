"""The first 20 generations, whose pools are the least orderly, at ten times the members."""

import time
from statistics import median

import pytest

import idea_fast as idea
from idea_fast._problems.benchmarks import CATALOGUE

from .test_scaling import child

SMALL, LARGE, MILLION, N_GEN = 10_626, 101_270, 1_000_000, 20


def seconds(problem, n, variant):
    start = time.perf_counter()
    idea.minimize(problem, pop_size=n, n_gen=N_GEN, seed=1, variant=variant)
    return time.perf_counter() - start


@pytest.mark.parametrize("variant", ["paper", "plus"])
@pytest.mark.parametrize("m", [2, 3, 5])
@pytest.mark.parametrize("name", CATALOGUE)
def test_cliff(name, m, variant, timed):
    """The small run comes before and after the large one, since the machine drifts."""
    problem = idea.get_problem(name, n_obj=m)

    def ratio():
        before, large, *after = (seconds(problem, n, variant) for n in (SMALL, LARGE, SMALL, SMALL))
        return large / median([before, *after])

    timed.note(ratio=timed("cliffs", lambda: ratio, rounds=1, problem=name, m=m, variant=variant))


@pytest.mark.parametrize("variant", ["paper", "plus"])
def test_a_million(variant, timed):
    """Each large run stands between two small ones."""
    sizes = [LARGE, *[MILLION, LARGE] * {"paper": 1, "plus": 5}[variant]]

    def runs():
        return [list(map(float, child(n, 5, N_GEN, variant)().split())) for n in sizes]

    times, kilobytes = zip(*timed("million", lambda: runs, rounds=1, variant=variant), strict=True)
    timed.note(
        generation=median(times[1::2]) / N_GEN,
        ratios=[2 * times[i] / (times[i - 1] + times[i + 1]) for i in range(1, len(times), 2)],
        megabytes=max(kilobytes) / 1024,
    )
