import numpy as np
import pytest
from numpy.testing import assert_array_equal

from idea_kernels._basics import among, bounding_box, box_of, indices, nth_least, the_least

from ... import awkward


@pytest.mark.parametrize("n", [0, 1, 15, 16, 17, 32, 1000])
def test_lists_from_masks(n, rng):
    mask, order = rng.random(n) < 0.6, rng.permutation(n)
    assert_array_equal(indices(mask), np.flatnonzero(mask))
    assert_array_equal(among(order, mask), order[mask[order]])


def test_boxes(kind):
    for points in awkward.sets(kind, [*awkward.SHAPES, (1024, 3), (2049, 7)]):
        some = np.arange(0, len(points), 2)
        assert_array_equal(bounding_box(points), [points.min(axis=0), points.max(axis=0)])
        assert_array_equal(box_of(points, some), [points[::2].min(axis=0), points[::2].max(axis=0)])


def test_the_least_few(kind, rng):
    for points in awkward.sets(kind):
        values, tie_breaks = points[:, 0].copy(), rng.permutation(len(points)).astype(float)
        members = rng.permutation(len(points))[: len(points) * 3 // 4 + 1]
        in_order = members[np.lexsort((tie_breaks[members], values[members]))]
        for n in {1, len(members) // 2 + 1, len(members)}:
            assert nth_least(values, members, n) == values[in_order[n - 1]]
            assert sorted(the_least(values, tie_breaks, members, n)) == sorted(in_order[:n])
