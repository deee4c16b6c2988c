import numpy as np
import pytest
from numpy.testing import assert_array_equal

from idea_kernels._breeding._novelty import enter_marks, new_marks, new_table, recall, renew
from idea_kernels._breeding._variation import Box, sample

from ... import awkward, twins

BOX = Box.linear(
    np.array([-2.0, 0, 5, 0]), np.array([4.0, 1, 5, 19]), np.ones(4, bool)
)  # 280 designs


def index_of(X):
    table = new_table(len(X))
    enter_marks(table, numbers := table.copy(), twins.marks(X), 0)
    return table, numbers


def table_of(X):
    return index_of(X)[0]


def test_new_rows_and_recalled_ones(kind):
    for X in awkward.sets(kind):
        first, third = np.sort(np.unique(X, axis=0, return_index=True)[1]), len(X) // 3
        rows, marks = new_marks(X, table_of(X[:third]))
        assert_array_equal(rows, first[first >= third])
        assert_array_equal(marks, twins.marks(X[rows]))

        known = X[first[::2]][::-1].copy()
        rows, numbers = recall(X, X[:third], *index_of(known))
        assert_array_equal(rows, first[::2][first[::2] >= third])
        assert_array_equal(known[numbers], X[rows])


def test_the_marks_that_checkpoints_store():
    X = np.array([[0.0], [-0.0]])
    assert new_marks(X, new_table(0))[1].view(np.uint64).tolist() == [0xE220A8397B1DCDAF]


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
