import numpy as np
import pytest
from numpy.testing import assert_array_equal

from idea_kernels._novelty import enter_marks, new_marks, new_table, renew
from idea_kernels._variation import Box, sample

from .. import awkward, twins

BOX = Box(np.array([-2.0, 0, 5, 0]), np.array([4.0, 1, 5, 19]), np.ones(4, bool))  # 280 designs


def table_of(X):
    enter_marks(table := new_table(len(X)), twins.marks(X))
    return table


def test_new_marks_are_those_of_rows_not_seen_before(kind):
    for X in awkward.sets(kind):
        first = np.sort(np.unique(X, axis=0, return_index=True)[1])
        expected = twins.marks(X[first[first >= len(X) // 3]])
        assert_array_equal(new_marks(X, table_of(X[: len(X) // 3])), expected)


def test_the_marks_that_checkpoints_store():
    X = np.array([[0.0], [-0.0]])
    assert new_marks(X, new_table(0)).view(np.uint64).tolist() == [0xE220A8397B1DCDAF]


@pytest.mark.parametrize("n_parents", [0, 9])
@pytest.mark.parametrize("n_draws", [0, 150, 700, 3000])
def test_renewal_as_the_space_fills(n_draws, n_parents, rng):
    evaluated, X = sample(n_draws, BOX, 1), sample(n_parents, BOX, 2)
    neighbours, first = rng.integers(-1, 9, n_parents), sample(33, BOX, 3)
    expected, left = twins.renew(first, X, neighbours, 0.7, BOX, evaluated, 4)
    assert len(left) == max(33 + len(np.unique(evaluated, axis=0)) - 280, 0)
    for form in (renew, renew.__wrapped__):
        children = first.copy()
        repeats = form(children, X, neighbours, 0.7, BOX, table_of(evaluated), 4)
        assert_array_equal(children, expected)
        assert_array_equal(np.flatnonzero(repeats), left)
