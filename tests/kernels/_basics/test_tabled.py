import numpy as np
from numpy.testing import assert_allclose

from idea_kernels._basics._tabled import root, rough_log
from idea_kernels._runtime import kernel


@kernel
def roots_and_logs(numbers):
    roots, logs = np.empty(len(numbers)), np.empty(len(numbers))
    for i, x in enumerate(numbers):
        roots[i], logs[i] = root(x), rough_log(x)
    return roots, logs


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
