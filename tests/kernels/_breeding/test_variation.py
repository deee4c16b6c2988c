import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from idea_kernels._basics._random import uniform_rows
from idea_kernels._breeding._variation import (
    FAR,
    LOGARITHMIC,
    UNORDERED,
    Box,
    Crossover,
    MatingRates,
    breed,
    choose_mates,
    sample,
    update_tally,
    vary,
)

from ... import twins

CROSSOVERS = Crossover(), Crossover(1, 0.4, 0.8), Crossover(1, 0.4, 0.8, 1)


def mixed_box(n_var):
    """Some variables are fixed, some binary, some integer, and the rest real."""
    place = np.arange(n_var)
    xl = -1.0 * (place % 3)
    return Box.linear(
        xl, xl + np.array([5.0, 0, 1, 40, 1e-9])[place % 5], np.isin(place % 5, (2, 3))
    )


def test_the_generator_is_splitmix64():
    assert twins.splitmix(np.array([1234567], np.uint64), [0])[0] == 6457827717110365317
    assert_array_equal(uniform_rows(9, 20, 7), twins.uniform(9, 20, 7))


@pytest.mark.compiled
def test_neighbouring_keys_rows_and_places_are_unrelated():
    a, b = uniform_rows(1, 400, 400), uniform_rows(2, 400, 400)
    assert stats.kstest(a.ravel(), "uniform").pvalue > 0.01
    for x, y in ((a, b), (a[1:], a[:-1]), (a[:, 1:], a[:, :-1]), (a, a.T), (a[1:], b[:-1])):
        assert abs(np.corrcoef(x.ravel(), y.ravel())[0, 1]) < 0.01


@pytest.mark.parametrize("n_children", [7, 20, 53])
def test_mating(n_children, rng):
    neighbours = rng.integers(-1, 20, 20)
    expected = twins.choose_mates(neighbours, n_children, 0.4, 0.3, 3)
    assert_array_equal(choose_mates(neighbours, n_children, MatingRates(0.4, 0.3), 3), expected)


def test_kinds_of_child_and_their_tally(rng):
    box, neighbours, tally = mixed_box(5), rng.integers(-1, 20, 20), rng.random((6, 2))
    _, kinds = offspring = np.empty((50, 5)), np.empty(50, np.int64)
    breed(sample(20, box, 1), neighbours, MatingRates(0.4, 0.3), Crossover(), box, 3, offspring)
    matings = twins.choose_mates(neighbours, 50, 0.4, 0.3, 3)
    assert_array_equal(kinds, matings[:, 2])
    assert_array_equal(offspring[0], vary(sample(20, box, 1), matings, Crossover(), box, 4))
    kinds[:9], survivors = [-1, 3, 4, 5, 7, -1, 3, 4, 6], np.sort(rng.permutation(70)[:30])
    assert_allclose(
        update_tally(tally, kinds, survivors, 20, 0.9),
        twins.update_tally(tally, kinds, survivors, 20),
    )


@pytest.mark.parametrize("crossover", CROSSOVERS)
@pytest.mark.parametrize("n_var", [1, 5, 63, 64, 65, 130])
def test_crossover_and_mutation(n_var, crossover, rng):
    box = mixed_box(n_var)
    X, matings = sample(30, box, 1), rng.integers([30, 30, 3], size=(200, 3))
    assert_array_equal(X, twins.sample(30, *box, 1))
    X[0], X[1] = box.xl, box.xu
    children = vary(X, matings, crossover, box, 2)
    assert_allclose(children, twins.vary(X, matings, *box, 2, crossover), rtol=0, atol=1e-12)
    assert ((box.xl <= children) & (children <= box.xu)).all()


@pytest.mark.compiled
def test_the_operators_have_the_distributions_of_index_20():
    n, n_var = 4000, 50
    box = Box.linear(np.full(n_var, -100.0), np.full(n_var, 100.0), np.zeros(n_var, bool))
    X = np.array([[1.0] * n_var, [-1.0] * n_var])

    mutants = vary(X, np.zeros((n, 3), np.int64), Crossover(), box, 1)
    steps = np.abs(mutants[mutants != 1] - 1) / 200
    assert len(steps) == pytest.approx(n, rel=0.05)
    assert stats.kstest(steps, lambda step: 1 - (1 - step) ** 21).pvalue > 0.01

    betas = vary(X, np.tile([0, 1, FAR], (n, 1)), Crossover(), box, 1)[mutants == 1]
    assert np.mean(betas == 1) == pytest.approx(0.5, abs=0.01)
    assert np.mean(betas < 0) == pytest.approx(0.25, abs=0.01)
    spread = stats.kstest(
        np.abs(betas[betas != 1]), lambda b: np.where(b < 1, b**21, 2 - b**-21) / 2
    )
    assert spread.pvalue > 0.01


@pytest.mark.compiled
def test_a_jump_changes_one_variable_with_the_distribution_of_index_10():
    box = Box.linear(np.full(50, -100.0), np.full(50, 100.0), np.zeros(50, bool))
    mutants = vary(np.zeros((1, 50)), np.zeros((4000, 3), np.int64), Crossover(jump=0.8), box, 1)
    assert_allclose(np.bincount(np.count_nonzero(mutants, axis=1)), [800, 3200], rtol=0.1)
    steps = np.abs(mutants[mutants != 0]) / 200
    assert stats.kstest(steps, lambda step: 1 - (1 - step) ** 11).pvalue > 0.01


def test_sampling_gives_every_integer_an_equal_chance():
    X = sample(3000, Box.linear(np.array([1.0]), np.array([3.0]), np.array([True])), 4)
    values, counts = np.unique(X, return_counts=True)
    assert values.tolist() == [1, 2, 3]
    assert counts.min() > 930


def scaled_box():
    """Nine decades, a fixed logarithm, one too narrow for its logarithms, and three choices."""
    xl, xu = np.array([[1e-6, 1e3], [7, 7], [1e9, 1e9 + 2e-7], [0, 5], [0, 1], [0, 0]]).T.copy()
    return Box(xl, xu, np.arange(6) >= 3, np.repeat([LOGARITHMIC, UNORDERED], 3))


@pytest.mark.parametrize("crossover", CROSSOVERS)
def test_logarithms_and_categories(crossover, rng):
    box = scaled_box()
    X, matings = sample(30, box, 1), rng.integers([30, 30, 3], size=(500, 3))
    assert_allclose(X, twins.sample(30, *box, 1), rtol=1e-13)
    X[0], X[1] = box.xl, box.xu
    children = vary(X, matings, crossover, box, 2)
    assert_allclose(children, twins.vary(X, matings, *box, 2, crossover), rtol=1e-9)
    assert ((box.xl <= children) & (children <= box.xu)).all()


@pytest.mark.parametrize("crossover", CROSSOVERS)
def test_integers_on_a_log_scale(crossover, rng):
    xl, xu = np.array([[1, 3], [16, 4095], [5, 5.0]]).T.copy()
    box = Box(xl, xu, np.ones(3, bool), np.full(3, LOGARITHMIC))
    X, matings = sample(4000, box, 1), rng.integers([30, 30, 3], size=(500, 3))
    assert_array_equal(X, twins.sample(4000, *box, 1))
    assert_allclose(np.bincount(np.log2(X[:, 1]).astype(int))[4:], 500, rtol=0.15)
    assert_array_equal(
        vary(X, matings, crossover, box, 2), twins.vary(X, matings, *box, 2, crossover)
    )


@pytest.mark.compiled
def test_a_category_has_no_neighbours_and_each_decade_an_equal_chance():
    box = scaled_box()
    X = sample(18_000, box, 1)
    assert np.histogram(np.log10(X[:, 0]), np.arange(-6, 4))[0].min() > 1850
    X[:2, 3], X[1, 0] = [1, 3], X[0, 0]
    children = vary(X, np.tile([0, 1, FAR], (60_000, 1)), Crossover(), box, 2)
    counts = np.bincount(children[:, 3].astype(int))
    assert_allclose(counts[[0, 2, 4, 5]], 60_000 / 6 / 5, rtol=0.07)  # by mutation alone
    assert np.mean(children[:, 0] == X[0, 0]) == pytest.approx(5 / 6, abs=0.01)
