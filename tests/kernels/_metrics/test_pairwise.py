import numpy as np
import pytest
from numpy.testing import assert_allclose

from idea_kernels._metrics import distances


@pytest.mark.parametrize("manhattan", [False, True])
@pytest.mark.parametrize(("n", "n_axes"), [(0, 2), (1, 1), (7, 3), (32, 30), (33, 5)])
def test_distances(n, n_axes, manhattan, rng):
    B = rng.integers(3, size=(n, n_axes)) + 1e-10 * rng.integers(2, size=(n, n_axes))
    A = np.vstack((B, rng.random((3, n_axes))))
    expected = np.linalg.norm(A[:, None] - B, ord=1 if manhattan else 2, axis=2)
    assert_allclose(distances(A, B.T.copy(), manhattan), expected, rtol=1e-14)
