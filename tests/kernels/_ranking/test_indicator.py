import numpy as np
import pytest
from numpy.testing import assert_array_equal

from idea_kernels import ir_fitness, ir_matrix
from idea_kernels._ranking import _indicator
from idea_kernels._ranking._indicator import fittest, mates, rank, rank_dominated

from ... import awkward, twins


def test_matrix_fitness_and_dominance_equal_the_twins(kind):
    for S in awkward.sets(kind):
        expected = twins.ir_matrix(S)
        assert_array_equal(ir_matrix(S), expected)
        assert_array_equal(ir_fitness(S), expected.min(axis=1))
        assert_array_equal(rank(S, 3).non_dominated, twins.non_dominated(S))


def test_mates_are_the_nearest_survivors(kind, rng):
    for S in awkward.sets(kind):
        ranking, ir = rank(S, 3), twins.ir_matrix(S)
        rank_dominated(ranking, len(S))
        front = np.flatnonzero(ranking.non_dominated)
        some = rng.random(len(S)) < 0.5
        for survivors in (front[::2], front[::9], np.flatnonzero(ranking.non_dominated | some)):
            assert_array_equal(
                mates(ranking, awkward.mask(survivors, len(S))), twins.mates(ir, survivors)
            )


@pytest.mark.compiled
@pytest.mark.parametrize(("n", "m"), [(4096, 3), (4097, 5), (5000, 12)])
def test_fitness_in_a_deep_tree(kind, n, m, rng):
    S = kind(rng, n, m)
    assert_array_equal(ir_fitness(S), ir_matrix(S).min(axis=1))


def test_one_unit_in_the_last_place_decides_dominance():
    just_over = np.nextafter(3.0, 4)
    assert (ir_fitness([[3, 5], [just_over, 5]]) >= 0).tolist() == [True, False]


def test_the_whole_allowed_range(rng):
    S = 10 ** rng.uniform(-150, 150, (60, 4))
    assert_array_equal(ir_fitness(S), twins.ir_matrix(S).min(axis=1))


def test_the_fittest_are_kept_in_order_with_ties_to_the_lowest_index():
    assert np.flatnonzero(fittest(np.array([-1.0, -3, 2, -1, 0, -1]), 4)).tolist() == [0, 2, 3, 4]
    assert np.flatnonzero(fittest(np.array([0.0, -1]), 4)).tolist() == [0, 1]


def test_no_rows():
    assert ir_fitness(np.empty((0, 3))).shape == (0,)
    assert ir_matrix(np.empty((0, 3))).shape == (0, 0)


@pytest.mark.parametrize("function", [ir_matrix, ir_fitness])
@pytest.mark.parametrize(
    ("S", "message"),
    [
        ([[1, 0]], r"positive.*S\[0, 1\] is 0"),
        ([[1, 2], [np.nan, 1]], r"S\[1, 0\] is nan"),
        ([[1, np.inf]], r"S\[0, 1\] is inf"),
        ([1, 2], r"shape.*\(2,\)"),
        ([[1, 2], [1]], "S must be an array of real numbers"),
        (np.ones((2, 501)), "limits"),
    ],
)
def test_bad_points_are_named(function, S, message):
    with pytest.raises(ValueError, match=message):
        function(S)


def test_a_matrix_too_large_for_memory_is_refused():
    with pytest.raises(ValueError, match=r"needs 32,000\.0 GB; the limit is"):
        ir_matrix(np.ones((2_000_000, 2)))


@pytest.mark.compiled
@pytest.mark.parametrize("misleading", [False, True])
def test_the_fittest_when_the_rest_give_up(kind, misleading, rng, monkeypatch):
    S = kind(rng, 1500, 3) * (1 + rng.integers(4, size=(1500, 1)))
    fitness = twins.ir_matrix(S).min(axis=1)
    if misleading:  # a sample of the very fittest
        monkeypatch.setattr(
            _indicator, "_sample", lambda rest: rest[np.argsort(-fitness[rest])][:60].copy()
        )
    ranking, n_front = rank(S, 3), np.sum(fitness >= 0)
    rank_dominated(ranking, 200)
    expected = np.sort(np.argsort(-fitness, kind="stable")[: n_front + 200])
    assert_array_equal(np.flatnonzero(fittest(ranking.fitness, n_front + 200)), expected)
    assert_array_equal(ranking.fitness[expected], fitness[expected])
