import numba
import numpy as np
from numpy.testing import assert_allclose

from idea_kernels._runtime._tabled import root, rough_log


@numba.njit
def roots_and_logs(numbers):
    return [root(x) for x in numbers], [rough_log(x) for x in numbers]


def test_the_stated_errors_hold(rng):
    edges = 1 + np.arange(129) / 128
    numbers = [
        edges,
        np.nextafter(edges[1:], 0),
        1 + np.logspace(-15, 0),
        2 ** rng.uniform(0, 64, 500),
    ]
    numbers = np.concatenate(numbers)
    roots, logs = roots_and_logs(numbers)
    assert_allclose(roots, numbers ** (1 / 21), rtol=1e-14)
    assert_allclose(logs, np.log(numbers), rtol=1e-9)
