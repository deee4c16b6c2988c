import numpy as np
import pytest
from numpy.testing import assert_allclose

from idea_kernels._selection import pool_of, relative_violation

from ... import twins


@pytest.mark.parametrize("n", [1, 2, 63, 64, 65, 700])
def test_relative_violation(n, rng):
    values = [-1, 0, 1, 1, 2, 3.5, 1e-300, 1e300, np.nan, np.inf]
    G = rng.choice(values, (n, 4), p=[0.4, 0.2, *[0.08] * 4, *[0.02] * 4])
    violation = pool_of(np.zeros((n, 2)), G).violation
    assert_allclose(relative_violation(G, violation), twins.relative_violation(G, violation))
