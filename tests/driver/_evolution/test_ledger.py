import numpy as np
from numpy.testing import assert_array_equal

from idea_fast._evolution._ledger import Ledger, Seen


def test_designs_are_forgotten_with_a_state_that_is_dropped():
    """As when Ctrl-C comes before a `tell` has ended."""
    ledger, X = Ledger(4), np.arange(40.0)[:, None]

    def extended(seen, rows):
        return ledger.extended(seen, X[rows], -X[rows], X[rows, :0])

    kept = extended(Seen(np.empty(0, np.int64), np.empty((0, 1))), [0, 1, 0, 2])
    extended(kept, np.arange(10, 40))
    assert ledger.n_known(kept, X) == 3
    extended(kept, [10, 11])
    seen = extended(kept, [2, 5, 5, 6])
    assert_array_equal(np.hstack(ledger.recall(seen, X)).T, [[0, 1, 2, 5, 6], [0, -1, -2, -5, -6]])
