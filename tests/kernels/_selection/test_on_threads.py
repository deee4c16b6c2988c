"""Whole selections against their twins, at a size where every kernel is shared among threads.

Numba fixes the most threads when it starts, so the checks run in a process of their own.
"""

import numba
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import idea_fast as idea
from idea_kernels._runtime import all_threads
from idea_kernels._selection import (
    PaperMemory,
    PlusMemory,
    Progress,
    SelectionParams,
    rays_through,
    select_paper,
    select_plus,
)

from ... import awkward, plus_twins, twins

SIZE, M, THREADS = 3300, 4, (1, 2, 5, 16)


def lumpy(rng, n, m):
    """A front with ties, copies, near ties and a pile, so that rounds leave work for the heap."""
    parts = (awkward.sphere, awkward.copies, awkward.hair_apart, awkward.on_the_boundary)
    points = np.vstack([part(rng, n // 4, m) for part in parts])
    points[::5] = points[::5].round(1) + 1e-6
    return rng.permutation(twins.unit(points))


@all_threads()
def check(points, n=SIZE // 2):
    F = points(np.random.default_rng(0), SIZE, M)
    W, ideal, nothing = idea.reference_points(M, SIZE // 2), F.min(axis=0), np.empty((0, M))
    paper = twins.select_paper(F, n, ideal, W, nothing, 0.6, True, 7)
    plus = plus_twins.select_plus(F, n, ideal, W, nothing, 0.6, 99, True)
    for n_threads in THREADS:
        numba.set_num_threads(n_threads)
        params, progress = SelectionParams(n, rays_through(W), True), Progress(0.6, 99, 7)
        for select, memory, expected in (
            (select_paper, PaperMemory.blank(M), paper),
            (select_plus, PlusMemory.blank(M), plus),
        ):
            outcome = select(F, params, memory, progress)
            assert_array_equal(outcome.survivors, expected[0])
            assert_array_equal(outcome.mates, expected[1])
    print(*sorted(paper[-1]))


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("arguments", "path"),
    [
        ("lumpy", "irregular refill"),
        ("awkward.sphere, n=600", "irregular truncate"),
        ("awkward.pile_on_the_front", "irregular refill"),
        ("awkward.pile", "fittest"),
    ],
)
def test_the_twins_agree_on_1_2_5_and_16_threads(arguments, path, python):
    script = f"from tests.kernels._selection.test_on_threads import *; check({arguments})"
    assert python("-c", script, NUMBA_NUM_THREADS=str(max(THREADS))).strip() == path
