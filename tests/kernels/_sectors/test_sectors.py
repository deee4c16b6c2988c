"""Each step on sectors against its twin, and what must hold whatever the borders."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from idea_kernels._sectors import (
    Holders,
    Sectors,
    local_mates,
    rank_locally,
    refine_depth,
    split,
    thin_locally,
)
from idea_kernels._sectors._witnesses import find_dominated

from ... import awkward, plus_twins, twins

# Around the largest pool that is not split, a sector's edge, and the most witnesses.
SPLIT = [(640, 3), (641, 6), (769, 2), (2048, 10)] if awkward.COMPILED else [(641, 2)]
LARGE = [(4097, 3), (9000, 7)] * awkward.COMPILED


def in_sectors(kind):
    """Sets with made-up sectors, so that small ones have borders too."""
    for points in awkward.sets(kind):
        n = len(points)
        for most in {n, min(n, 65)}:
            yield points, Sectors(np.append(np.arange(0, n, most), n), most)


def test_splitting(kind):
    for F in awkward.sets(kind, [(1, 2), *SPLIT, *LARGE]):
        ideal, per_unit = F.min(axis=0), 1 / F.max(axis=0)
        order, (edges, most) = split(F, ideal, per_unit, 5)
        expected = plus_twins.split(F, ideal, per_unit, 5)
        for ours, theirs in zip((order, edges, most), expected, strict=True):
            assert_array_equal(ours, theirs)
        assert_array_equal(np.sort(order), np.arange(len(F)))
        assert np.diff(edges).max() <= most


def test_sectors_hold_neighbours_and_their_borders_move(rng):
    F = awkward.sphere(rng, 1280, 3)
    nearest = twins.without_diagonal(twins.squared_euclidean(F, F)).argmin(axis=1)
    sectors = [np.argsort(split(F, np.zeros(3), np.ones(3), key)[0]) // 128 for key in range(4)]
    apart = np.array([sector != sector[nearest] for sector in sectors])
    assert 0 < apart.mean() < 0.1
    assert apart.all(axis=0).mean() < 0.005


def test_witnesses(kind, rng):
    for F in awkward.sets(kind, awkward.SHAPES + LARGE[:1]):
        S, eligible = np.float32(F), rng.random(len(F)) < 0.9
        hopeful, depth = find_dominated(S, F.sum(axis=1), eligible)
        assert_array_equal((hopeful, depth), plus_twins.find_dominated(S, F.sum(axis=1), eligible))
        assert hopeful[twins.non_dominated(S) & eligible].all()


@pytest.mark.compiled
@pytest.mark.parametrize("m", [2, 3, 5, 10])
def test_hardly_a_dominated_member_is_missed(m, rng):
    F = awkward.sphere(rng, 3000, m) * (1 + m**2 / 100 * rng.random((3000, 1)))
    order, sectors = split(F, np.zeros(m), np.ones(m), 1)
    logs = np.float32(np.log(F[order]))
    front, exact = (
        rank_locally(logs, np.float64(logs).sum(axis=1), sectors, np.ones(3000, bool), 1500)[0],
        twins.non_dominated(logs),
    )
    assert front[exact].all()
    assert front[~exact].mean() < 0.01


def test_ranking_and_mates(kind, rng):
    for F, sectors in in_sectors(kind):
        logs, some = np.float32(np.log(F)), rng.random(len(F)) < 0.7
        heights = np.log(F).sum(axis=1)
        ours = rank_locally(logs, heights, sectors, some, len(F) // 3)
        front, depth, fitness, times = plus_twins.rank_locally(
            logs, heights, sectors, some, len(F) // 3
        )
        assert_array_equal(ours[:2], (front, depth))
        assert_array_equal((ours.fitness[front], ours.times[front]), (fitness[front], times[front]))
        finer = plus_twins.refine_depth(depth, logs, sectors.edges)
        assert_array_equal(refine_depth(depth, logs, sectors), finer)
        for is_thin in False, True:
            given = logs, heights, sectors, some, is_thin
            assert_array_equal(local_mates(*given), plus_twins.local_mates(*given))


@pytest.mark.compiled
def test_ranking_a_large_pool(rng):
    F = awkward.near_front(rng, 8300, 6)
    order, sectors = split(F, np.zeros(6), np.ones(6), 1)
    given = np.float32(np.log(F[order])), np.log(F[order]).sum(axis=1), sectors, np.ones(8300, bool)
    ours, (front, _, _, times) = rank_locally(*given, 4000), plus_twins.rank_locally(*given, 4000)
    assert_array_equal(ours.front, front)
    assert_array_equal(ours.times[front], times[front])


def test_thinning(kind, rng):
    for points, sectors in in_sectors(kind):
        present = rng.random(len(points)) < 0.9
        pinned = present & (rng.random(len(points)) < 0.05)
        nearby = rng.choice(np.flatnonzero(pinned), len(points)) if pinned.any() else None
        owner = np.arange(len(points) * pinned.any())
        holders = Holders(owner, owner if nearby is None else nearby)
        Z = points * rng.choice([1, 1, 2], (len(points), 1))
        for n in {pinned.sum() + 1, len(points) // 2 + pinned.sum()}:
            kept = thin_locally(Z, points, sectors, present, pinned, holders, n)
            expected = plus_twins.thin_locally(Z, points, sectors, present, pinned, n, nearby)
            assert_array_equal(kept, expected)
            assert (kept.sum(), kept[pinned].all()) == (min(n, present.sum()), True)
