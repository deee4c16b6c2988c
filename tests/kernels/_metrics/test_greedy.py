import numpy as np
import pytest
from numpy.testing import assert_array_equal

from idea_kernels._metrics import by_distance, by_volume
from idea_kernels._metrics._volume import Boxes, subtract_corners

from ... import awkward, twins

SHAPES = [(1, 3), (2, 2), (16, 3), (17, 5), (127, 3), (128, 2), (129, 4), (300, 3)]


@pytest.mark.parametrize(("exact_work", "error"), [(np.inf, 1e-12), (0, 1e-6)])
def test_each_row_chosen_adds_the_most_volume(kind, exact_work, error, monkeypatch):
    monkeypatch.setattr("idea_kernels._metrics._volume._EXACT_WORK", exact_work)
    for corners in awkward.sets(kind, SHAPES):
        chosen = by_volume(corners, min(len(corners), 4 if corners.shape[1] > 3 else 12))
        assert len(set(chosen)) == len(chosen)
        for place, row in enumerate(chosen):
            gains = twins.volume_gains(corners, chosen[:place])
            assert gains[row] >= gains.max() - error * corners.prod(axis=1).max()


@pytest.mark.compiled
def test_a_sample_of_the_pieces_stands_for_them_all(rng):
    corners = 1.1 - awkward.sphere(rng, 40, 7)
    whole = Boxes(np.zeros((1, 7)), np.ones((1, 7)), np.ones(1))
    pieces, sample = subtract_corners(whole, corners, 10**6), subtract_corners(whole, corners, 300)
    assert len(sample.mass) <= 301 < len(pieces.mass) / 5
    assert pieces.mass == pytest.approx((pieces.high - pieces.low).prod(axis=1))
    assert sample.mass.sum() == pytest.approx(pieces.mass.sum(), rel=0.03)


def test_the_furthest_in_turn(kind):
    for points in awkward.sets(kind, SHAPES):
        first, n = len(points) // 2, min(len(points), 20)
        assert_array_equal(by_distance(points, first, n), twins.by_distance(points, first, n))
