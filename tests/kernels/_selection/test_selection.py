"""Whole selections against their twins, on the lean path and on the threaded one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import idea_fast as idea
from idea_kernels._selection import PaperMemory, PlusMemory, Progress, SelectionParams
from idea_kernels._selection._association import rays_through
from idea_kernels._selection._paper import select_paper
from idea_kernels._selection._plus import select_plus

from ... import awkward, plus_twins, twins


def check_paper(F, n, W, learned, with_refill=True):
    ideal = F.min(axis=0)
    *expected, steps = twins.select_paper(F, n, ideal, W, learned, 0.4, with_refill, 7)
    for select in (select_paper, select_paper.__wrapped__):
        params = SelectionParams(n, rays_through(W), with_refill)
        got = select(F, params, PaperMemory(ideal, learned), Progress(0.4, 9, 7))
        for ours, theirs in zip((*got[:2], *got.memory), expected, strict=True):
            assert_array_equal(ours, theirs)
    return expected[3], steps


def test_paper_on_awkward_input(kind):
    for F in awkward.sets(kind, [(n, m) for n, m in awkward.SHAPES if 15 <= n <= 700]):
        n, m = len(F) // 2, F.shape[1]
        W = idea.reference_points(m, max(n, m))
        learned, _ = check_paper(F, n, W, np.empty((0, m)))
        check_paper(F, n, W, learned, with_refill=False)


@pytest.mark.parametrize(
    ("points", "n_rays", "path"),
    [
        (awkward.cloud, 28, {"fittest"}),
        (awkward.sphere, 28, {"regular", "refill"}),
        (awkward.sphere, 36, {"regular", "truncate"}),
        (awkward.inverted, 10, {"irregular", "refill"}),
        (awkward.inverted, 200, {"irregular", "truncate"}),
    ],
)
def test_paper_takes_every_path(points, n_rays, path, rng):
    W = idea.reference_points(3, n_rays)
    assert check_paper(points(rng, 120, 3), 29, W, np.empty((0, 3)))[1] == path


@pytest.mark.compiled
@pytest.mark.parametrize(("name", "path"), [("dtlz2", "regular"), ("idtlz2", "irregular")])
def test_paper_on_a_real_population_large_enough_to_prune(name, path):
    problem = idea.get_problem(name, n_obj=5)
    opt = idea.IDEA(problem.xl, problem.xu, n_obj=5, pop_size=715, n_gen=100, seed=1)
    while opt.n_gen < 60:
        opt.tell(problem.evaluate(opt.ask()))
    F = np.vstack([opt.population.F, problem.evaluate(opt.ask())])
    W = idea.reference_points(5, 715)
    learned, steps = check_paper(F, 715, W, np.empty((0, 5)))
    check_paper(F, 715, W, learned)
    assert path in steps


def check_plus(F, n, W, scale, progress, with_refill=True, generation=99):
    ideal = F.min(axis=0)
    *expected, steps = plus_twins.select_plus(
        F, n, ideal, W, scale, progress, generation, with_refill
    )
    for select in (select_plus, select_plus.__wrapped__):
        params = SelectionParams(n, rays_through(W), with_refill)
        memory = PlusMemory(ideal, *scale) if len(scale) else PlusMemory.blank(F.shape[1])
        got = select(F, params, memory, Progress(progress, generation, 0))
        for ours, theirs in zip(
            (*got[:2], got.memory.ideal, got.memory[1:]), expected, strict=True
        ):
            assert_allclose(ours, theirs, rtol=1e-12)
    return expected[3], steps


def curve(rng, n, m):
    return awkward.sphere(rng, n, 2)[:, [0] * (m - 1) + [1]].copy()


@pytest.mark.parametrize(("progress", "explores"), [(0.4, True), (0.6, False)])
def test_a_short_run_of_plus_explores_for_longer(progress, explores, rng):
    F, W = awkward.sphere(rng, 60, 3), idea.reference_points(3, 21)
    _, steps = check_plus(F, 21, W, np.empty((0, 3)), progress, generation=24)
    assert ("exploring" in steps) == explores


@pytest.mark.compiled
@pytest.mark.parametrize(("points", "m"), [(awkward.inverted, 7), (awkward.near_front, 10)])
def test_plus_in_many_objectives_and_sectors(points, m, rng):
    F, W = points(rng, 1500, m), idea.reference_points(m, 715)
    for progress in (0.01, 0.5, 0.99):
        check_plus(F, 715, W, np.empty((0, m)), progress)


def test_plus_on_awkward_input(kind):
    for F in awkward.sets(kind, [(n, m) for n, m in awkward.SHAPES if 15 <= n <= 700]):
        n, m = len(F) // 2, F.shape[1]
        W = idea.reference_points(m, max(n, m))
        scale, _ = check_plus(F, n, W, np.empty((0, m)), 0.01)
        check_plus(F, n, W, scale * np.logspace(-2, 2, m), 0.6)
        check_plus(F, n, W, scale, 0.3, with_refill=False)
        check_plus(F, n, W, scale, 1.0)


@pytest.mark.parametrize(
    ("points", "n_rays", "progress", "path"),
    [
        (awkward.cloud, 28, 0.5, {"thin front"}),
        (awkward.cloud, 10, 0.01, {"exploring"}),
        (awkward.sphere, 21, 0.5, {"settled", "refill"}),
        (awkward.sphere, 66, 0.5, {"settled", "truncate"}),
        (curve, 28, 0.5, {"settled", "release", "refill"}),
    ],
)
def test_plus_takes_every_path(points, n_rays, progress, path, rng):
    W = idea.reference_points(3, n_rays)
    assert check_plus(points(rng, 120, 3), 29, W, np.empty((0, 3)), progress)[1] == path
