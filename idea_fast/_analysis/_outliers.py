"""Values that lie far from all the rest, such as a penalty, and must not set a scale."""

import numpy as np

from idea_kernels._runtime import Floats, Mask

_MOST = 0.25  # of the rows. Any more belong to the shape of the front
_GAP, _GAP_OF_FEW = 4.0, 200.0  # in ranges of the rest; the second is shared out among the rows


def outliers(F: Floats) -> Mask:
    """Of a finite F, the entries that a gap parts from the others, several times their range."""
    marks = np.zeros(F.shape, np.bool_)
    if not (most := int(_MOST * len(F))):
        return marks
    gap, columns = max(_GAP, _GAP_OF_FEW / len(F)), np.sort(F.T / 2, axis=1)
    for k, values in enumerate(columns):
        top = _last_ordinary(values, most, gap)
        bottom = -_last_ordinary(-values[values <= top][::-1], most, gap)
        marks[:, k] = (F[:, k] / 2 > top) | (F[:, k] / 2 < bottom)
    return marks if marks.any(axis=1).sum() <= most else np.zeros(F.shape, np.bool_)


def _last_ordinary(ascending: Floats, most: int, gap: float) -> float:
    """One at the other end must not hide it, so the range leaves out those far below."""
    tail = ascending[-most - 1 :]
    inner = tail[0] - ascending[min(most, len(ascending) - len(tail))]
    start = ascending[np.searchsorted(ascending, tail[0] - 4 * gap * min(inner, 1e300))]
    ranges = tail[:-1] - (start if inner else ascending[0])
    is_last = (np.diff(tail) / gap > ranges) & (ranges > 0)
    return float(tail[is_last.argmax()] if is_last.any() else tail[-1])
