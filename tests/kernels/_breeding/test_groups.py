import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import idea_fast as idea
from idea_fast._core.moves import moves_of, weightings
from idea_fast._core.space import Space
from idea_kernels._breeding import (
    Moves,
    claim_new,
    digests,
    draw_groups,
    empty_table,
    first_invalid,
    vary_groups,
)
from idea_kernels._runtime import all_threads
from idea_kernels._selection import favour_leaders, leaders_among

from ... import group_twins as twins

SIZES = 2, 3, 15, 16, 17, 33


def space_of(n):
    variables = (
        idea.Permutation(n),
        idea.Subset(n),
        idea.Subset(n, size=n // 2),
        idea.Subset(n, size=(1, min(3, n))),
        idea.Subset(n, size=n),
        idea.Weights(n, total=7),
        idea.Weights(n, most=2),
        idea.Weights(n, most=1),
    )
    return Space({f"x{k}": variable for k, variable in enumerate(variables)})


def drawn(space, n_rows, key=5):
    draw_groups(space.groups, key, X := np.empty((n_rows, space.width)))
    return X


def varied(X, matings, space, learns, key):
    table = moves_of(space)[: None if learns else 0]
    moves = Moves(table, np.linspace(0, 0.95, len(table) + 1)[1:])
    offspring = np.empty((len(matings), space.width)), np.empty(len(matings), np.int64)
    vary_groups(X, matings, space.groups, moves, key, offspring)
    return offspring, moves


@pytest.mark.parametrize("n", SIZES)
def test_draws(n):
    X = drawn(space := space_of(n), 40)
    assert_allclose(X, twins.draw_groups(space.groups, 5, 40), rtol=1e-12)
    assert twins.is_valid(X, space.groups).all()


@pytest.mark.parametrize("learns", [True, False])
@pytest.mark.parametrize("n", SIZES)
def test_children(n, learns, rng):
    """Among so few parents, many a mate is the parent itself, or a copy."""
    X = drawn(space := space_of(n), 4)
    for key in range(3):
        matings = rng.integers([4, 4, 2], size=(400 if learns else 40, 3))
        (children, kinds), moves = varied(X, matings, space, learns, key)
        expected, expected_kinds = twins.vary_groups(X, matings, space.groups, moves, key)
        assert_array_equal(kinds, expected_kinds)
        assert_allclose(children, expected, rtol=1e-9)
        assert twins.is_valid(children, space.groups).all()
        X = children[:4].copy()


@pytest.mark.compiled
@pytest.mark.parametrize("learns", [True, False])
def test_many_generations_stay_valid_on_any_threads(learns, rng):
    X = drawn(space := space_of(9), 3000)
    for key in range(40):
        matings = rng.integers([len(X), len(X), 2], size=(len(X), 3))
        with all_threads():
            (children, _), _ = varied(X, matings, space, learns, key)
        (few, _), _ = varied(X, matings[:20], space, learns, key)
        assert_array_equal(children[:20], few)
        assert twins.is_valid(children, space.groups).all()
        X = children


@pytest.mark.compiled
def test_every_order_is_as_likely():
    _, counts = np.unique(
        drawn(Space({"x": idea.Permutation(4)}), 24_000), axis=0, return_counts=True
    )
    assert len(counts) == 24
    assert 880 < counts.min() < counts.max() < 1120


@pytest.mark.parametrize("value", [-1, 0, 0.5, 1, 2, 17, 1e300, np.inf, np.nan])
def test_the_first_invalid_row(value, rng):
    space = space_of(5)
    for column in range(space.width):
        (X := drawn(space, 3))[1, column] = value
        expected = -1 if twins.is_valid(X, space.groups).all() else 1
        assert first_invalid(X, space.groups) == expected


@pytest.mark.parametrize("n", SIZES)
def test_digests(n):
    X = drawn(space_of(n), 20)
    assert_array_equal(digests(X), twins.digests(X))
    assert_array_equal(digests(np.where(X == 0, -0.0, X)), digests(X))


def test_only_the_first_of_each_new_row_is_claimed():
    evaluated, offspring = (empty_table(np.empty(9, np.int64)) for _ in range(2))
    X = np.array([[1.0], [2], [3], [2], [4]])
    claim_new(X[:1], np.arange(1), offspring, evaluated)
    assert claim_new(X, np.arange(5), evaluated, offspring).tolist() == [0, 1, 1, 0, 1]


@pytest.mark.parametrize(("m", "n_members"), [(2, 2), (2, 30), (2, 32), (3, 200), (15, 400)])
def test_leaders(kind, m, n_members, rng):
    F, violation = kind(rng, 50, m), 1.0 * (rng.random(50) < 0.3)
    (weights, neighbours), ideal, scale = (
        weightings(m, n_members, 1.0),
        F.min(axis=0),
        F.max(axis=0),
    )
    leaders = leaders_among(F, violation, ideal, scale, weights)
    expected = twins.best_by_sums(np.flatnonzero(violation == 0), (F - ideal) / scale, weights)
    assert_array_equal(leaders, expected)

    matings = rng.integers(50, size=(40, 3))
    expected = twins.favour_leaders(matings, leaders, neighbours, 0.7, 3)
    favour_leaders(matings, leaders, neighbours, 0.7, 3)
    assert_array_equal(matings, expected)


def test_there_are_no_leaders_without_a_feasible_row_or_a_scale():
    F, weights = np.eye(2), weightings(2, 20, 0.0)[0]
    assert not len(leaders_among(F, np.ones(2), np.zeros(2), np.ones(2), weights))
    assert not len(leaders_among(F, np.zeros(2), np.zeros(2), np.full(2, np.nan), weights))
