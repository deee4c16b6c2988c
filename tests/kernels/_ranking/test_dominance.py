import numpy as np
from numpy.testing import assert_array_equal

from idea_kernels._ranking import hopeful_children

from ... import awkward, twins


def test_hopeful_children(kind, rng):
    for points in awkward.sets(kind):
        violation = rng.choice([0, 0, 0, 1e-300, np.inf], len(points))
        for n_parents in 0, len(points) // 3, len(points) * 2 // 3:
            parents, F = points[:n_parents], points[n_parents:]
            expected = twins.hopeful_children(F, parents, violation)
            assert_array_equal(hopeful_children(F, parents, violation), expected)
