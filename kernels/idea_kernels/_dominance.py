"""The Pareto front of a set of rows."""

from numpy.typing import ArrayLike

from ._checks import as_points
from ._ranking import non_dominated_rows
from ._runtime import Mask, public


@public("boolean[::1](float64[:, ::1])")
def non_dominated(F: ArrayLike) -> Mask:
    """Return a mask of the rows that no other dominates (is nowhere greater, and somewhere less).

    Copies do not dominate one another. Up to three objectives it takes time n log n, and beyond
    them well below n squared unless objectives are many.

    >>> non_dominated([[1, 4], [2, 2], [4, 4], [2, 2]]).tolist()
    [True, True, False, True]
    """
    return non_dominated_rows(as_points("F", F))
