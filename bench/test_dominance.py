"""`non_dominated` beside moocore's filter."""

import moocore
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from idea_kernels import non_dominated
from tests import awkward

N = 100_000
FORMS = {"ours": non_dominated, "moocore": lambda F: moocore.is_nondominated(F, keep_weakly=True)}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("points", [awkward.near_front, awkward.sphere, awkward.cloud])
@pytest.mark.parametrize("m", [2, 3, 5, 10])
def test_non_dominated(m, points, form, timed):
    F = points(np.random.default_rng(0), N, m)
    expected, rounds = non_dominated(F), 1 if form == "moocore" and m > 3 else 5
    facts = {"m": m, "points": points.__name__.replace("_", " "), "form": form}
    assert_array_equal(
        timed("dominance", lambda: lambda: FORMS[form](F), rounds=rounds, **facts), expected
    )
