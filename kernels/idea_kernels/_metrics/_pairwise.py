"""Every distance between two small sets of points."""

import numpy as np

from .._runtime import Floats, helper, kernel, vectorised


@kernel
def distances(A: Floats, columns: Floats, manhattan: bool) -> Floats:
    """Return the distance from each row of A to each column: Euclidean, unless `manhattan`."""
    table = np.empty((len(A), columns.shape[1]))
    for i in range(len(A)):
        _fill_row(A[i], columns, manhattan, table[i])
    return table


@helper
@vectorised
def _fill_row(point: Floats, columns: Floats, manhattan: bool, row: Floats) -> None:
    for j in range(len(row)):
        row[j] = 0.0
    for k in range(len(point)):
        value, others = point[k], columns[k]
        for j in range(len(row)):
            gap = abs(value - others[j])
            row[j] += gap if manhattan else gap * gap
    for j in range(0 if manhattan else len(row)):
        row[j] = np.sqrt(row[j])
