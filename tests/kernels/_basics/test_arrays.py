import numpy as np
import pytest
from numpy.testing import assert_array_equal

from idea_kernels._basics import (
    argsort_rows,
    bounding_box,
    box_of,
    indices,
    keep_masked,
    nth_least,
    pick_least,
)

from ... import awkward


@pytest.mark.parametrize("n", [0, 1, 15, 16, 17, 32, 1000])
def test_lists_from_masks(n, rng):
    mask, order = rng.random(n) < 0.6, rng.permutation(n)
    assert_array_equal(indices(mask), np.flatnonzero(mask))
    assert_array_equal(keep_masked(order, mask), order[mask[order]])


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
            assert sorted(pick_least(values, tie_breaks, members, n)) == sorted(in_order[:n])


@pytest.mark.parametrize("n", [1, 1000, 1001, 2500])
def test_orders(n, kind, rng):
    points = kind(rng, n, 3)
    extremes = rng.choice([-1.7e308, -1, -5e-324, -0.0, 0.0, 5e-324, 1, 1.7e308], points.shape)
    last_bits = rng.integers(-n // 96, n // 96 + 1, (n, 3)) + 1e-12 * points  # runs of all lengths
    for values in points, points - points.mean(), points + 1e9, extremes, last_bits:
        order = argsort_rows(columns := np.ascontiguousarray(values.T))
        assert_array_equal(np.take_along_axis(columns, order, axis=1), np.sort(columns))
        assert (np.sort(order) == np.arange(n)).all()
