import numpy as np
import pytest

from idea_fast._evolution import VARIANTS
from idea_kernels._breeding import Odds


def odds(near, far, moved, n_obj=2, variant="plus"):
    """After this many in a thousand of each kind have survived."""
    return VARIANTS[variant].odds(np.c_[[1000.0] * 3, [near, far, moved]], n_obj)


def test_paper_learns_nothing():
    assert odds(0, 500, 900, variant="paper") == Odds(0.7, 0.0)


def test_plus_favours_the_kinds_that_survive_and_gives_up_none():
    assert odds(500, 0, 0) == Odds(0.9, 0.05)
    assert odds(0, 100, 900) == Odds(0.5, 0.8)
    assert odds(250, 200, 375) == pytest.approx((0.5, 0.5), abs=1e-3)


def test_with_many_objectives_moved_children_must_do_far_better():
    shares = [odds(200, 200, 200, n_obj).moved for n_obj in (2, 3, 5, 15)]
    assert shares == pytest.approx([0.265, 0.265, 0.115, 0.05], abs=1e-3)
    assert odds(20, 20, 200, 15).moved > 0.5
