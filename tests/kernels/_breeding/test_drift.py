import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from idea_kernels._breeding import Box, drift, sample, update_drift
from idea_kernels._breeding._variation import DRIFTED

from ... import twins
from .test_variation import mixed_box, scaled_box


@pytest.mark.parametrize("n", [1, 2, 4096, 4097, 8193])
def test_the_course_is_the_centre_and_its_last_step(n, rng):
    trend = np.array([[np.nan, 0.5, 2.0], [9, 9, 9]])
    X = rng.integers(3, size=(n, 3)) / 2
    assert_allclose(update_drift(trend, X), twins.update_drift(trend, X), atol=1e-12)


@pytest.mark.parametrize("box", [mixed_box(1), mixed_box(65), scaled_box()])
def test_drifting(box, rng):
    X, kinds = sample(300, box, 1), np.zeros(300, np.int64)
    trend = twins.update_drift(twins.update_drift(X[:2], X[:9]), X[:10])
    expected, have_drifted = twins.drift(X, trend, 0.3, *box, 5)
    drift(trend, 0.3, box, 5, (X, kinds))
    assert_allclose(X, expected, rtol=1e-12, atol=1e-12)
    assert_array_equal(kinds, DRIFTED * have_drifted)


def test_bits_follow_a_drift_far_smaller_than_their_step():
    box = Box.linear(np.zeros(100), np.ones(100), np.ones(100, bool))
    X, trend = np.zeros((200, 100)), np.array([[0.5] * 100, [0.02] * 100])
    drift(trend, 1.0, box, 1, (X, np.zeros(200, np.int64)))
    assert X.mean() == pytest.approx(0.04, rel=0.2)
