import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from idea_fast._core.screening import most_promising
from idea_fast._core.surrogate import BestFit, Interpolant, Surrogate
from idea_kernels._breeding import LINEAR, LOGARITHMIC, UNORDERED, Box, sample

SQUARE = Box.linear(np.zeros(2), np.ones(2), np.zeros(2, bool))


@pytest.mark.parametrize("additive", [False, True])
def test_left_out_values_are_those_of_a_fit_without_the_row(additive, rng):
    U, Y, even = rng.random((20, 3)), rng.random((20, 2)), np.ones(3)
    without = [
        Interpolant(*(np.delete(a, i, 0) for a in (U, Y)), 1e-9, even, additive=additive)(U)[i]
        for i in range(20)
    ]
    assert_allclose(Interpolant(U, Y, 1e-9, even, additive=additive).left_out, without, atol=1e-4)


def test_each_column_gets_a_fit_that_suits_it(rng):
    def values(U):
        ripples = np.sin(25 * U).sum(axis=1)
        return np.column_stack(((U**2).sum(axis=1), np.exp(30 * U[:, 0]), ripples))

    U, new = rng.random((2, 250, 4)) - 0.5
    model = BestFit(U, np.column_stack((values(U), rng.random(250))))
    (bowl, tail, ripples, _), exact = model(new).T, values(new).T
    assert_allclose(bowl, exact[0], atol=1e-4)
    assert np.median(np.abs(tail / exact[1] - 1)[new[:, 0] > 0]) < 0.05
    assert np.corrcoef(ripples, exact[2])[0, 1] > 0.95
    assert model.doubt[[0, 2]].max() < 0.1 < 0.6 < model.doubt[3]


def test_logarithms_and_choices_are_modelled_on_their_own_scales():
    scale = np.array([LOGARITHMIC, UNORDERED, LINEAR])
    box = Box(np.array([1e-6, 0, 3]), np.array([1.0, 3, 3]), scale == UNORDERED, scale)

    def values(X):
        return np.column_stack((np.log(X[:, 0]), np.array([5, -1, 7, 0])[X[:, 1].astype(int)]))

    X, new = sample(40, box, 1), sample(40, box, 2)
    assert_allclose(Surrogate(box, X, values(X), X[:, :0])(new)[0], values(new), atol=1e-3)


@pytest.mark.parametrize("stand_in", [np.nan, np.inf, 1e6, 1.7e308])
def test_failures_and_penalties_are_foreseen_and_spoil_nothing_else(stand_in):
    X = sample(80, SQUARE, 1)
    forecast = Surrogate(SQUARE, X, np.where(X[:, :1] > 0.4, stand_in, X), X[:, :1] - 0.4)
    F, G = forecast(np.array([[0.2, 0.5], [0.8, 0.5]]))
    assert_allclose(F, [[0.2, 0.5], [np.nan, np.nan]], atol=1e-4)
    assert_allclose(G, [[-0.2], [0.4]], atol=1e-4)


def test_the_most_promising_fill_the_widest_gaps():
    line = np.column_stack((t := np.linspace(0, 1, 9), 1 - t))
    assert most_promising(line, line[[0, 1, 3, 7, 8]], 1).item() in (4, 5, 6)
    assert_array_equal(np.sort(most_promising(line, line[[0, 8]], 99)), np.arange(1, 8))
    assert not len(most_promising(line + 0.1, line, 5))
