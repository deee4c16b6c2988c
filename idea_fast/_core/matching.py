"""Finds which of the designs that are out each told row is, though a spreadsheet has rounded it."""

from typing import Any

import numpy as np

from idea_kernels._breeding import Box
from idea_kernels._runtime import Floats, Ints

_LAST_BITS = 1e-12  # the relative change that reading and writing text may make
_SINGLE, _SIX_DIGITS = 1.2e-7, 6e-6  # the same for single precision, and for a narrow cell
_MOST_ROUNDING = 0.05  # of a variable's range. A row that has lost more in all says too little.
_MOST_ROUNDING_OF_A_FEW = 1e-3  # or a design that was told before could pass for its sibling


def match(arg_name: str, told: Floats, X: Floats, used: Any, box: Box) -> Ints:
    """Return for each told row the index of its own design in X, allowing for rounding.

    `told` has only the `used` columns. Rows that all fit in order are taken so. Otherwise each must
    fit just one design. Whole variables cannot have been rounded.
    """
    out, ranges = X[:, used], np.where(box.integer, 0, box.xu - box.xl)[used]
    rounding = np.column_stack([_rounding(column) for column in told.T])
    most = _SIX_DIGITS
    if len(told) < len(out):
        rounding, most = np.minimum(rounding, _MOST_ROUNDING_OF_A_FEW * ranges), _SINGLE
    elif (rounding > _MOST_ROUNDING * ranges).any(axis=0).all():
        rounding = np.minimum(rounding, _MOST_ROUNDING * ranges)
    exactly = _LAST_BITS * np.abs(told)
    for slack in exactly, exactly + rounding, most * np.abs(told) + rounding:
        slack = (slack + 1e-16 * ranges) * (ranges > 0)
        if len(told) == len(out) and (np.abs(told - out) <= slack).all():
            return np.arange(len(out))
        if all(map(len, candidates := _within(told, out, slack))):
            return _one_each(arg_name, candidates, X)
    row = list(map(len, candidates)).index(0)
    raise ValueError(
        f"row {row} of {arg_name} belongs to no design that was asked for, or is told twice"
    )


def _rounding(column: Floats) -> Floats:
    """Return each value's largest rounding error, judged by the digits that its column shows."""
    with np.errstate(all="ignore"):
        leading = 10.0 ** np.floor(np.log10(np.abs(column)))
        by_digits = _last_place(np.where(leading > 0, column / leading, 0)) * leading
        loss: Floats = np.maximum(_last_place(column), by_digits) * 0.500001
    return loss


def _last_place(values: Floats) -> float:
    for decimals in range(17):
        if np.allclose(values.round(decimals), values, rtol=1e-14, atol=0):
            return 10.0**-decimals
    return 0.0


def _within(told: Floats, out: Floats, slack: Floats) -> list[Ints]:
    """Return for each told row the indices of the rows of `out` within `slack` in every column."""
    key = max(range(out.shape[1]), key=lambda k: len(np.unique(told[:, k])))
    order = np.argsort(out[:, key], kind="stable")
    starts = np.searchsorted(out[order, key], told[:, key] - slack[:, key])
    stops = np.searchsorted(out[order, key], told[:, key] + slack[:, key], "right")
    spans = (order[start:stop] for start, stop in zip(starts, stops, strict=True))
    return [
        near[(np.abs(out[near] - row) <= own).all(axis=1)]
        for row, own, near in zip(told, slack, spans, strict=True)
    ]


def _one_each(arg_name: str, candidates: list[Ints], X: Floats) -> Ints:
    """Assign each told row its own row of X among its candidates, or raise if that is unclear."""
    places, is_free = [], np.ones(len(X), np.bool_)
    for row, own in enumerate(candidates):
        if len(own) > 1 and not np.allclose(X[own], X[own[0]], rtol=2 * _LAST_BITS, atol=0):
            raise ValueError(
                f"row {row} of {arg_name} is ambiguous: it fits several designs. Give every "
                f"variable with more digits, or tell all the designs that are out at once, in the "
                f"order asked"
            )
        if not len(free := own[is_free[own]]):
            raise ValueError(f"row {row} of {arg_name} repeats the design of another row")
        places.append(free[0])
        is_free[free[0]] = False
    return np.array(places, np.int64)
