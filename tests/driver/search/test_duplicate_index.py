import numpy as np
from numpy.testing import assert_array_equal

from idea_fast._core.rows import Rows
from idea_fast._core.state import DuplicateIndex, Seen


def test_designs_are_forgotten_with_a_state_that_is_dropped():
    """As when Ctrl-C comes before a `tell` has ended."""
    index, X = DuplicateIndex(4), np.arange(40.0)[:, None]

    def extended(seen, rows):
        return index.extend(seen, Rows(X[rows], -X[rows], X[rows, :0]))

    kept = extended(Seen(np.empty(0, np.int64), Rows.empty(0, (0, 1, 0))), [0, 1, 0, 2])
    extended(kept, np.arange(10, 40))
    assert index.count_seen(kept, X) == 3
    extended(kept, [10, 11])
    seen = extended(kept, [2, 5, 5, 6])
    assert_array_equal(
        np.hstack(index.recall(seen, X)[:2]).T, [[0, 1, 2, 5, 6], [0, -1, -2, -5, -6]]
    )
