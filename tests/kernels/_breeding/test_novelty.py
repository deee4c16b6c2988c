import numpy as np
import pytest
from numpy.testing import assert_array_equal

from idea_kernels._breeding import empty_table, first_of_each, insert_hashes, look_up, renew
from idea_kernels._breeding._variation import Box, sample

from ... import awkward, twins

BOX = Box.linear(
    np.array([-2.0, 0, 5, 0]), np.array([4.0, 1, 5, 19]), np.ones(4, bool)
)  # 280 designs


def table_of(X):
    insert_hashes(table := empty_table(twins.hashes(X)), 0)
    return table


def test_rows_are_found_by_their_marks(kind):
    for X in awkward.sets(kind):
        _, firsts, design = np.unique(X, axis=0, return_index=True, return_inverse=True)
        first, third = firsts[design.ravel()], len(X) // 3
        hashes, numbers = look_up(X, table_of(X[:third]))
        assert_array_equal(hashes, twins.hashes(X))
        ranks = np.searchsorted(np.sort(firsts), first)
        assert_array_equal(numbers, np.where(first < third, ranks, -1))

        n_old, table = np.sum(firsts < third), empty_table(hashes.copy())
        assert len(insert_hashes(table._replace(hashes=table.hashes[:third]), 0)) == n_old
        table = table._replace(hashes=np.concatenate((table.hashes[:n_old], hashes[third:])))
        assert_array_equal(third + insert_hashes(table, n_old), np.sort(firsts)[n_old:])
        assert_array_equal(look_up(X, table)[1], ranks)

        rows, table = first_of_each(hashes, np.arange(len(X)))
        assert_array_equal(rows, np.sort(firsts))
        assert_array_equal(rows[look_up(X, table)[1]], first)


def test_the_marks_that_checkpoints_store():
    X = np.array([[0.0], [-0.0]])
    assert look_up(X, table_of(X[:0]))[0].view(np.uint64).tolist() == [0xE220A8397B1DCDAF] * 2


@pytest.mark.parametrize("n_parents", [0, 9])
@pytest.mark.parametrize("n_draws", [0, 150, 700, 3000])
def test_renewal_as_the_space_fills(n_draws, n_parents, rng):
    evaluated, X = sample(n_draws, BOX, 1), sample(n_parents, BOX, 2)
    neighbours, first = rng.integers(-1, 9, n_parents), sample(33, BOX, 3)
    expected, left = twins.renew(first, X, neighbours, BOX, evaluated, 4)
    assert len(left) == max(33 + len(np.unique(evaluated, axis=0)) - 280, 0)
    for form in (renew, renew.__wrapped__):
        children = first.copy()
        repeats = form(children, X, neighbours, BOX, table_of(evaluated), 4)
        assert_array_equal(children, expected)
        assert_array_equal(np.flatnonzero(repeats), left)
